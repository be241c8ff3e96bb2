"""Turns the rows of one series into events, by how long a period each row stands for."""

from collections.abc import Iterable, Iterator
from decimal import Context, Decimal
from functools import cached_property
from itertools import groupby

from stream_app.events.codec import BadEvent
from stream_app.events.fields import eastern_text, shown
from stream_app.rules.exact import divide, millionths
from stream_app.sources.tables.header import SEE_MAPPING
from stream_app.sources.tables.layout import Fields
from stream_app.sources.tables.mapping import TableRule
from stream_app.sources.tables.notes import Notes
from stream_app.sources.tables.series import spacing
from stream_app.sources.tables.series.joining import Numbered
from stream_app.sources.tables.series.pending import Entry, Series, instant_at
from stream_app.sources.tables.series.samples import Sample, means_of
from stream_app.sources.tables.series.spacing import HOUR, INTERVAL, IRREGULAR, KNOWN_PERIODS, MINUTE, SECOND, Spacings
from stream_app.sources.tables.vocabulary import FIGURES

_multiply = Context(prec=200).multiply
_PRICES = ("price", "reserve_price")


class Periods:
    """What cannot be read goes to `notes`. `otherwise` is the spacing of the table's other series, if they have one."""

    def __init__(
        self, series: Series, spacings: Spacings, otherwise: int | None, rule: TableRule, notes: Notes
    ) -> None:
        self._series, self._spacings, self._otherwise, self._rule, self._notes = (
            series,
            spacings,
            otherwise,
            rule,
            notes,
        )
        self._about = {"type": series.type, **dict(series.subject)}

    @cached_property
    def has_samples(self) -> bool:
        if self._series.type in _PRICES or self._rule.spacing:
            return self._rule.spacing == "samples" and self._series.type not in _PRICES
        is_alone = self._spacings.usual is None
        return self._spacings.has_samples or (is_alone and 0 < (self._otherwise or 0) < INTERVAL)

    def events(self, in_order: Iterable[Entry]) -> Iterator[Numbered]:
        for are_samples, entries in groupby(in_order, key=self._is_sample):
            if are_samples:
                yield from self._averaged(entries)
            else:
                yield from (event for entry in entries for event in self.events_of_row(entry))

    def events_of_row(self, entry: Entry) -> list[Numbered]:
        """Of a row that is no sample."""
        if entry.fields is None:
            return []
        try:
            return [(entry.number, self._about | fields) for fields in self._of_row(entry, entry.fields)]
        except BadEvent as error:
            self._notes.refuse(entry.number, error)
            return []

    def _period(self, entry: Entry) -> int | None:
        mapped = self._rule.spacing * MINUTE if isinstance(self._rule.spacing, int) else None
        if entry.length and mapped not in (None, entry.length):
            cause = f"the row lasts {spacing.in_words(entry.length)}, but spacing is {self._rule.spacing}"
            raise BadEvent(f"{cause}. Correct one of them")
        return entry.length or mapped or self._spacings.at(entry.start) or self._otherwise

    def _is_sample(self, entry: Entry) -> bool:
        period = entry.length or self._spacings.at(entry.start) or self._otherwise or 0
        return self.has_samples and (self._rule.spacing == "samples" or 0 < period < INTERVAL)

    def _of_row(self, entry: Entry, fields: Fields) -> list[Fields]:
        known, is_end = self._period(entry), self._series.stamps_are_ends
        # A limit stands until the next one, however far off that is.
        period = INTERVAL if known is None or self._series.type == "limits" else known
        if known is None and entry.energies and spacing.period_start(entry.start, HOUR, is_end) is not None:
            cure = f"Set spacing to 5 or 60 {SEE_MAPPING}"
            raise BadEvent(f"one row of energy does not show whether it is for five minutes or an hour. {cure}")
        is_of_a_drr = "reduction_mw" in fields or "net_supply_mw" in fields
        is_hourly_meter = period == HOUR and self._series.type == "meter" and not is_of_a_drr
        if period != INTERVAL and not is_hourly_meter:
            self._check_spread(period, is_stated=bool(entry.length))
        if (start := spacing.period_start(entry.start, period, is_end)) is None:
            what = "a five-minute interval" if period == INTERVAL else f"a period of {spacing.in_words(period)}"
            raise BadEvent(f"{shown(entry.text)} is not the {'end' if is_end else 'start'} of {what}", entry.column)
        fields = fields | {name: _multiply(fields[name], HOUR // period) for name in entry.energies if name in fields}
        if is_hourly_meter:
            if not entry.length:
                self._notes.assume("its rows are an hour apart, and were read as a revenue meter (hourly_meter)")
            fields["energy_mwh"] = fields.pop("energy_mw", None)
            return [fields | {"type": "hourly_meter", "hour_start": instant_at(start)}]
        return [fields | {"interval_start": instant_at(each)} for each in range(start, start + period, INTERVAL)]

    def _check_spread(self, period: int, is_stated: bool) -> None:
        if period == IRREGULAR:
            cure = f'If they are samples, set spacing = "samples" and hold_seconds {SEE_MAPPING}'
            raise BadEvent(f"the rows are at irregular times, and not at the starts of five-minute intervals. {cure}")
        apart = f"the rows are {spacing.in_words(period)} apart"
        if_sparse = "" if is_stated else f". If each row is for five minutes, set spacing = 5 {SEE_MAPPING}"
        if self._series.type in _PRICES:
            raise BadEvent(f"{apart}, and the credit is settled on five-minute prices{if_sparse}")
        if period not in KNOWN_PERIODS:
            raise BadEvent(f"{apart}, and only 5, 10, 15, 30 or 60 minutes can be read{if_sparse}")
        if not self._rule.spread:
            only = " Only a generator or a DARD can have an hourly_meter." if period == HOUR else ""
            cure = f"To give each interval its row's mean, set spread = true {SEE_MAPPING}"
            raise BadEvent(f"{apart}.{only} {cure}{if_sparse.removesuffix(f' {SEE_MAPPING}')}")

    def _averaged(self, entries: Iterable[Entry]) -> Iterator[Numbered]:
        rule, needed = self._rule, self._rule.min_coverage * INTERVAL
        self._notes.assume(f"its rows were averaged as samples, each holding for up to {rule.hold_seconds} seconds")
        for mean in means_of(map(self._sample, entries)):
            start = instant_at(mean.start)
            if mean.covered >= needed:
                yield mean.number, self._about | mean.marks | mean.figures() | {"interval_start": start}
            else:
                why = f"samples cover less than {rule.min_coverage:.0%} of it"
                self._notes.left_out(why, f"{self._series} at {eastern_text(start)}")

    def _sample(self, entry: Entry) -> Sample:
        """A sample that is stamped at its end, or is an energy, is for one step of its series and no longer."""
        fields, is_end = entry.fields or {}, self._series.stamps_are_ends
        step = entry.length or self._spacings.at(entry.start) or self._otherwise or 0
        hold = step if step > 0 and (entry.length or entry.energies or is_end) else self._rule.hold_seconds * SECOND
        names = FIGURES[self._series.type]
        figures: dict[str, Decimal] = {} if fields.get("retracted") else {n: fields[n] for n in names if n in fields}
        for name in figures.keys() & entry.energies:
            figures[name] = millionths(divide(_multiply(figures[name], HOUR), hold))
        marks = {name: value for name, value in fields.items() if name not in names}
        return Sample(entry.start + INTERVAL - hold if is_end else entry.start, hold, figures, marks, entry.number)
