"""Samples of telemetry, averaged over time into five-minute reads. Times are in microseconds since 1970.

A sample holds until the next one of its channel, and for at most its own `hold_seconds`. So an interval's read rests
only on the samples inside it and on the last one before it, however they were split or ordered.
"""

import heapq
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from itertools import chain, groupby, pairwise
from operator import add, mul, sub
from statistics import median_low
from typing import Any, NamedTuple, cast

from stream_app.events.facts import Fact, Origin
from stream_app.events.identities import ALWAYS, AssetSample, ReadInterval, SiteInterval
from stream_app.events.inputs import SAMPLED_FIGURES, Meter, Sample, SiteRead
from stream_app.rules.calendar import INTERVAL, MICROSECOND, instant_at, microseconds
from stream_app.rules.exact import ZERO, divide, exact_arithmetic, millionths

_INTERVAL = INTERVAL // MICROSECOND
_SECOND = 1_000_000
WRONG_STEP = (
    "its samples are energies or are stamped at their ends, and their files do not show one step between them. "
    'Set spacing = "samples" and step_seconds in their mapping'
)
# By figure. A table's numbers stay the text of a decimal until they are added up.
Columns = dict[str, Sequence[Decimal | str]]


class Sampled(NamedTuple):
    """What is sampled: an asset, or one of its sites."""

    asset_id: int
    site_id: str | None

    def __str__(self) -> str:
        return f"asset {self.asset_id}" + ("" if self.site_id is None else f", site {self.site_id}")


class SampleTerms(NamedTuple):
    """What a sample says beside its time and its figures. `hold` is in microseconds."""

    hold: int = 0
    min_coverage: Decimal = ZERO
    final: bool = False
    retracted: bool = False
    as_of: datetime | None = None
    origin: str | None = None
    load_is_negative: bool = False
    other_channels: tuple[str, ...] = ()
    lone_row: bool = False
    step_is_guessed: bool = False
    undoes: str | None = None


class SampleRun(NamedTuple):
    """Samples of one channel, from one source and on the same terms, as columns. `times` rise strictly.

    Bad and retracted samples have no `figures`. `source` is their origin, but for each one's place in `positions`.
    """

    times: Sequence[int]
    figures: Columns
    positions: Sequence[int]
    terms: SampleTerms
    source: Origin

    def part(self, first: int, end: int) -> "SampleRun":
        figures = {name: column[first:end] for name, column in self.figures.items()}
        return SampleRun(self.times[first:end], figures, self.positions[first:end], self.terms, self.source)

    def origin_of(self, index: int) -> Origin:
        return Origin(self.source.arrival, self.source.partition, self.positions[index], self.source.place)


class Averaged(NamedTuple):
    """An interval that samples reach. It has a `read`, or else `lack` says why not. `origin` is the last to arrive."""

    sampled: Sampled
    start: datetime
    read: Meter | SiteRead | None
    lack: str
    origin: Origin
    final: bool
    step_is_guessed: bool

    def no_read(self) -> ReadInterval:
        """Says that the interval has samples and no mean of them, so that a lone row is not taken as its read."""
        retraction = no_mean(self.sampled, self.start)
        return replace(retraction, lone_row=True, step_is_guessed=self.step_is_guessed, final=self.final)


def no_mean(sampled: Sampled, start: datetime) -> ReadInterval:
    """The retraction of an interval's mean."""
    fields: dict[str, Any] = {"asset_id": sampled.asset_id, "interval_start": start}
    if sampled.site_id is None:
        return ReadInterval(type="meter", mean_of_samples=True, retracted=True, **fields)
    return SiteInterval(type="site_read", site_id=sampled.site_id, mean_of_samples=True, retracted=True, **fields)


# It is told the time, the loser and the winner, where only their order of arrival decides between two values.
TieListener = Callable[[int, Origin, Origin], None]


def reads_from(samples: Iterable[Fact]) -> list[Averaged]:
    """The intervals that some `sample` events and their retractions reach, by subject and then by time."""
    runs: defaultdict[Sampled, defaultdict[str, list[SampleRun]]] = defaultdict(lambda: defaultdict(list))
    for fact in samples:
        sample = cast(AssetSample, fact.event)
        runs[Sampled(sample.asset_id, sample.site_id)][sample.channel or ""].append(run_of(fact))
    found: list[Averaged] = []
    for sampled in sorted(runs, key=lambda each: (each.asset_id, each.site_id or "")):
        in_order = {channel: sorted(own, key=lambda run: run.times[0]) for channel, own in runs[sampled].items()}
        found += averaged(sampled, {channel: standing(own) for channel, own in in_order.items()})
    return found


def run_of(fact: Fact) -> SampleRun:
    """One `sample` event, or its retraction."""
    sample = fact.event
    times = [microseconds(sample.when)]
    if not isinstance(sample, Sample):
        terms = SampleTerms(final=sample.final, retracted=True, as_of=sample.as_of, undoes=sample.undoes)
        return SampleRun(times, {}, [fact.origin.position], terms, fact.origin)
    terms = SampleTerms(
        hold=int(sample.hold_seconds * _SECOND),
        min_coverage=sample.min_coverage,
        final=sample.final,
        as_of=sample.as_of,
        origin=sample.origin,
        load_is_negative=sample.load_is_negative,
        other_channels=sample.other_channels,
        lone_row=sample.lone_row,
        step_is_guessed=sample.step_is_guessed,
        undoes=sample.undoes,
    )
    given = {name: getattr(sample, name) for name in SAMPLED_FIGURES if sample.good}
    figures: Columns = {name: [mw] for name, mw in given.items() if mw is not None}
    return SampleRun(times, figures, [fact.origin.position], terms, fact.origin)


def standing(runs: Iterable[SampleRun], on_tie: TieListener | None = None) -> Iterator[SampleRun]:
    """The winning version of each sample, unless that is a retraction. `runs` are in the order of their first times."""
    for overlapping in _overlapping(runs):
        winners = overlapping if len(overlapping) == 1 else _winners(overlapping, on_tie)
        yield from (run for run in winners if not run.terms.retracted)


def averaged(sampled: Sampled, channels: dict[str, Iterator[SampleRun]]) -> Iterator[Averaged]:
    """`channels` has the `standing` samples of each channel. Those that name none are under the empty text."""
    of_each = [means_of(name, _without_reads(channels[name])) for name in sorted(channels)]
    means = heapq.merge(*of_each, key=lambda mean: mean.start)
    for _, of_interval in groupby(means, key=lambda mean: mean.start):
        yield _joined(sampled, list(of_interval))


def _without_reads(runs: Iterator[SampleRun]) -> Iterator[SampleRun]:
    """A lone row is a read, and no sample, unless another sample that is as final reaches its interval."""
    before = None
    for run, after in pairwise(chain(runs, [None])):
        assert run is not None
        if not run.terms.lone_row or _reaches(before, run) or _reaches(after, run):
            yield run
        before = run


def _reaches(other: SampleRun | None, lone: SampleRun) -> bool:
    if other is None or other.terms.final < lone.terms.final:
        return False
    start = lone.times[0] - lone.times[0] % _INTERVAL
    hold = 1 if other.terms.lone_row else other.terms.hold
    return other.times[0] < start + _INTERVAL and other.times[-1] + hold > start


def _overlapping(runs: Iterable[SampleRun]) -> Iterator[list[SampleRun]]:
    group: list[SampleRun] = []
    last = 0
    for run in runs:
        if group and run.times[0] > last:
            yield group
            group = []
        group.append(run)
        last = max(last, run.times[-1])
    if group:
        yield group


class _SampleVersion(NamedTuple):
    """They sort by time, and then as any fact's versions do. `number` is that of its run."""

    time: int
    is_something: bool
    final: bool
    as_of: datetime
    origin: Origin
    number: int
    place: int


def _winners(runs: Sequence[SampleRun], on_tie: TieListener | None) -> Iterator[SampleRun]:
    versions = sorted(version for number, run in enumerate(runs) for version in _versions_in(run, number))
    won: list[tuple[int, int]] = []
    for time, at_one_time in groupby(versions, key=lambda version: version.time):
        rivals = list(at_one_time)
        if undos := [each.origin for each in rivals if runs[each.number].terms.undoes]:
            rivals = [each for each in rivals if each.origin >= max(undos)]
        *losers, winner = rivals
        won.append((winner.number, winner.place))
        for loser in losers:
            if on_tie and _is_a_tie(runs, loser, winner):
                on_tie(time, loser.origin, winner.origin)
    # Winners that follow each other in one run stay together.
    for (number, _), together in groupby(enumerate(won), key=lambda each: (each[1][0], each[1][1] - each[0])):
        indexes = [index for _, (_, index) in together]
        yield runs[number].part(indexes[0], indexes[-1] + 1)


def _versions_in(run: SampleRun, number: int) -> Iterator[_SampleVersion]:
    terms = run.terms
    rank = not (terms.retracted and terms.undoes), terms.final, terms.as_of or ALWAYS
    return (_SampleVersion(time, *rank, run.origin_of(place), number, place) for place, time in enumerate(run.times))


def _is_a_tie(runs: Sequence[SampleRun], loser: _SampleVersion, winner: _SampleVersion) -> bool:
    """Two lone rows tie as reads too, and are reported as such."""
    if not loser.is_something or (loser.final, loser.as_of) != (winner.final, winner.as_of):
        return False
    if runs[loser.number].terms.lone_row and runs[winner.number].terms.lone_row:
        return False
    return _said(runs[loser.number], loser.place) != _said(runs[winner.number], winner.place)


def _said(run: SampleRun, index: int) -> dict[str, Decimal]:
    return {name: Decimal(column[index]) for name, column in run.figures.items()}


@dataclass
class ChannelMean:
    """One channel's interval. `covered` is how long a good sample holds in it, and `sums` the same for each figure."""

    channel: str
    start: int
    origin: Origin
    covered: int = 0
    durations: list[int] = field(default_factory=list)
    terms: set[SampleTerms] = field(default_factory=set)
    sums: dict[str, tuple[Decimal, int]] = field(default_factory=dict)

    def add(self, run: SampleRun, durations: Sequence[int]) -> None:
        duration = sum(durations)
        self.covered += duration
        self.durations += durations
        self.terms.add(run.terms)
        self.origin = max(self.origin, run.source._replace(position=max(run.positions)))
        with exact_arithmetic():
            for name, column in run.figures.items():
                total, time = self.sums.get(name, (ZERO, 0))
                self.sums[name] = total + _weighted_sum(column, durations), time + duration

    @property
    def min_coverage(self) -> Decimal:
        return max(terms.min_coverage for terms in self.terms)

    @property
    def is_covered(self) -> bool:
        return self.covered >= self.min_coverage * _INTERVAL

    @property
    def has_a_wrong_step(self) -> bool:
        """Whether steps that were guessed from their tables differ, or make most samples overlap the next."""
        steps = {terms.hold for terms in self.terms if terms.step_is_guessed}
        # The first sample and the last may lie partly outside the interval.
        inner = self.durations[1:-1]
        return len(steps) > 1 or bool(steps and inner and 3 * median_low(inner) < 2 * max(steps))

    @property
    def too_little(self) -> str:
        return f"samples cover less than {self.min_coverage:.0%} of it"

    def figures(self) -> dict[str, Decimal]:
        """A figure that some samples lack is left out, but a blank net supply is 0, as it is in any read."""
        return {
            name: millionths(divide(total, self.covered))
            for name, (total, time) in self.sums.items()
            if time == self.covered or name == "net_supply_mw"
        }


def _weighted_sum(column: Sequence[Decimal | str], durations: Sequence[int]) -> Decimal:
    numbers = map(Decimal, column)
    if durations.count(durations[0]) == len(durations):
        return sum(numbers, ZERO) * durations[0]
    return sum(map(mul, numbers, durations), ZERO)


def means_of(channel: str, runs: Iterator[SampleRun]) -> Iterator[ChannelMean]:
    """Each interval in which one of a channel's `standing` samples holds."""
    mean: ChannelMean | None = None
    for run, following in pairwise(chain(runs, [None])):
        assert run is not None
        for start, part, durations in _by_interval(run, following) if run.figures else ():
            if mean is None or mean.start != start:
                if mean is not None:
                    yield mean
                mean = ChannelMean(channel, start, part.origin_of(0))
            mean.add(part, durations)
    if mean is not None:
        yield mean


def _by_interval(run: SampleRun, following: SampleRun | None) -> Iterator[tuple[int, SampleRun, list[int]]]:
    """Each interval that the run reaches, with the samples that hold in it and for how long."""
    times = list(run.times)
    hold = run.terms.hold
    ends = [*times[1:], times[-1] + hold if following is None else min(times[-1] + hold, following.times[0])]
    lengths = list(map(sub, ends, times))
    if max(lengths) > hold:
        lengths = [min(length, hold) for length in lengths]
        ends = list(map(add, times, lengths))
    for start in range(times[0] - times[0] % _INTERVAL, ends[-1], _INTERVAL):
        first = bisect_right(ends, start)
        end = bisect_left(times, start + _INTERVAL)
        if first < end:
            durations = lengths[first:end]
            durations[0] -= max(start - times[first], 0)
            durations[-1] -= max(ends[end - 1] - start - _INTERVAL, 0)
            yield start, run.part(first, end), durations


def version_of(terms: Collection[SampleTerms]) -> dict[str, Any]:
    """A mean is final only if all its samples are, and it was issued with the last of them."""
    return {
        "final": all(each.final for each in terms),
        "as_of": max((each.as_of for each in terms if each.as_of), default=None),
        "origin": max((each.origin for each in terms if each.origin), default=None),
    }


def _joined(sampled: Sampled, means: Sequence[ChannelMean]) -> Averaged:
    start = instant_at(means[0].start)
    origin = max(mean.origin for mean in means)
    all_terms = [each for mean in means for each in mean.terms]
    step_is_guessed = any(each.step_is_guessed for each in all_terms)

    def lacking(why: str) -> Averaged:
        return Averaged(sampled, start, None, why, origin, all(each.final for each in all_terms), step_is_guessed)

    if any(mean.has_a_wrong_step for mean in means):
        return lacking(WRONG_STEP)
    covered = [mean for mean in means if mean.is_covered]
    if not covered:
        return lacking(means[0].too_little)
    terms = [each for mean in covered for each in mean.terms]
    figures = {name: mw for mean in covered for name, mw in mean.figures().items()}
    needed = {mean.channel for mean in means} | {name for each in terms for name in each.other_channels}
    if absent := sorted(needed - figures.keys() - {"", "baseline_mw"}):
        return lacking(f"the tag for {absent[0]} has no value")
    if figures.keys().isdisjoint(("energy_mw", "reduction_mw", "load_mw")):
        return lacking("its samples do not all give the read's own figure")
    signs = {each.load_is_negative for each in terms}
    if len(signs) > 1:
        return lacking("its samples differ in load_is_negative")
    fields: dict[str, Any] = {"asset_id": sampled.asset_id, "interval_start": start, "mean_of_samples": True}
    fields |= figures | version_of(terms) | {"step_is_guessed": step_is_guessed}
    read: Meter | SiteRead
    if sampled.site_id is None:
        read = Meter(type="meter", load_is_negative=signs.pop(), **fields)
    else:
        read = SiteRead(type="site_read", site_id=sampled.site_id, **fields)
    return Averaged(sampled, start, read, "", origin, read.final, step_is_guessed)
