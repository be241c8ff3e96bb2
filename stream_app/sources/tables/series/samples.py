"""Samples that are seconds or a minute apart, averaged over time into five-minute reads."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain, pairwise
from typing import NamedTuple

from stream_app.events.identities import ALWAYS
from stream_app.rules.exact import ZERO, divide, millionths
from stream_app.sources.tables.fields import Fields
from stream_app.sources.tables.series.pending import SeriesRow
from stream_app.sources.tables.series.spacing import INTERVAL
from stream_app.sources.tables.units import WIDE


class Sample(NamedTuple):
    """It holds from `start` until the next, for at most `hold` microseconds. One with no `figures` holds nothing."""

    start: int
    hold: int
    figures: dict[str, Decimal]
    marks: Fields
    number: int


@dataclass
class Mean:
    """One interval. `number` is the row of its last sample, and `covered` the microseconds that have a sample."""

    start: int
    number: int = 0
    covered: int = 0
    marks: Fields = field(default_factory=dict)
    _sums: dict[str, tuple[Decimal, int]] = field(default_factory=dict)

    def add(self, sample: Sample, duration: int) -> None:
        if sample.marks != self.marks:
            self.marks = _weaker(self.marks, sample.marks) if self.covered else sample.marks
        self.number = max(self.number, sample.number)
        self.covered += duration
        for name, figure in sample.figures.items():
            total, time = self._sums.get(name, (ZERO, 0))
            self._sums[name] = WIDE.fma(figure, duration, total), time + duration

    def figures(self) -> dict[str, Decimal]:
        """A figure that some samples lack is left out, but a blank net supply is 0, as it is in any row."""
        whole = {n: total for n, (total, time) in self._sums.items() if time == self.covered or n == "net_supply_mw"}
        return {name: millionths(divide(total, self.covered)) for name, total in whole.items()}


def means_of(samples: Iterable[Sample]) -> Iterator[Mean]:
    """`samples` are in the order of their times."""
    mean: Mean | None = None
    for sample, following in pairwise(chain(samples, [None])):
        assert sample is not None
        start = sample.start
        end = start + sample.hold
        end = end if following is None else min(end, following.start)
        while sample.figures and start < end:
            if mean is None or start >= mean.start + INTERVAL:
                if mean is not None:
                    yield mean
                mean = Mean(start - start % INTERVAL)
            until = min(end, mean.start + INTERVAL)
            mean.add(sample, until - start)
            start = until
    if mean is not None:
        yield mean


def latest_rows(at_one_time: Iterable[SeriesRow]) -> list[SeriesRow]:
    """The run of rows that corrects the others. Rows are one run if they follow each other and are of one version."""
    runs: list[list[SeriesRow]] = []
    for row in at_one_time:
        if runs and row.is_repeat and _are_of_one_version(runs[-1][-1], row):
            runs[-1].append(row)
        else:
            runs.append([row])
    return runs[0] if len(runs) == 1 else max(reversed(runs), key=lambda run: max(map(rank_of, run)))


def rank_of(row: SeriesRow) -> tuple[object, ...]:
    fields = row.fields or {}
    return fields.get("final", False), fields.get("as_of", ALWAYS)


def _are_of_one_version(one: SeriesRow, other: SeriesRow) -> bool:
    """A bad row does not say of which version it is."""
    if one.fields is None or other.fields is None:
        return True
    return rank_of(one) == rank_of(other) and one.fields.get("retracted") == other.fields.get("retracted")


def _weaker(one: Fields, other: Fields) -> Fields:
    """A mean is final only if all its samples are, and it was issued with the last of them."""
    marks = one | other | {"final": one.get("final", False) and other.get("final", False)}
    return marks | {"as_of": max(one["as_of"], other["as_of"])} if "as_of" in one and "as_of" in other else marks
