"""Turns the rows of one series into events, by how long a period each row stands for."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cached_property
from itertools import groupby

from stream_app.events.codec import BadEvent
from stream_app.events.fields import eastern_text, shown
from stream_app.rules.calendar import instant_at
from stream_app.rules.exact import divide, millionths
from stream_app.sources.tables.fields import Fields
from stream_app.sources.tables.mapping import SEE_MAPPING, TableRule
from stream_app.sources.tables.notes import TableNotes
from stream_app.sources.tables.series import spacing
from stream_app.sources.tables.series.pending import Series, SeriesRow
from stream_app.sources.tables.series.samples import Sample, latest_rows, means_of
from stream_app.sources.tables.series.spacing import HOUR, INTERVAL, IRREGULAR, KNOWN_PERIODS, MINUTE, SECOND, Spacings
from stream_app.sources.tables.units import WIDE
from stream_app.sources.tables.vocabulary import FIGURES

# An event's fields, and the number of the row that it is put down to.
Numbered = tuple[int, Fields]
_PRICES = ("price", "reserve_price")


class Periods:
    """What cannot be read goes to `notes`. `otherwise` is the spacing of the table's other series, if they have one."""

    def __init__(
        self, series: Series, spacings: Spacings, otherwise: int | None, rule: TableRule, notes: TableNotes
    ) -> None:
        self._series = series
        self._spacings = spacings
        self._otherwise = otherwise
        self._rule = rule
        self._notes = notes
        self._about = {"type": series.type, **dict(series.subject)}

    @cached_property
    def has_samples(self) -> bool:
        if self._series.type in _PRICES or self._rule.spacing:
            return self._rule.spacing == "samples" and self._series.type not in _PRICES
        is_alone = self._spacings.usual is None
        return self._spacings.has_samples or (is_alone and 0 < (self._otherwise or 0) < INTERVAL)

    def events(self, in_order: Iterable[SeriesRow]) -> Iterator[Numbered]:
        for are_samples, rows in groupby(in_order, key=self._is_sample):
            if are_samples:
                yield from self._averaged(rows)
            else:
                yield from (event for row in rows for event in self.events_of_row(row))

    def events_of_row(self, row: SeriesRow) -> list[Numbered]:
        """Of a row that is no sample."""
        if row.fields is None:
            return []
        try:
            return [(row.number, self._about | fields) for fields in self._of_row(row, row.fields)]
        except BadEvent as error:
            self._notes.refuse(row.number, error)
            return []

    def _period(self, row: SeriesRow) -> int | None:
        mapped = self._rule.spacing * MINUTE if isinstance(self._rule.spacing, int) else None
        if row.length and mapped not in (None, row.length):
            cause = f"the row lasts {spacing.in_words(row.length)}, but spacing is {self._rule.spacing}"
            raise BadEvent(f"{cause}. Correct one of them")
        return row.length or mapped or self._spacings.at(row.start) or self._otherwise

    def _is_sample(self, row: SeriesRow) -> bool:
        period = row.length or self._spacings.at(row.start) or self._otherwise or 0
        return self.has_samples and (self._rule.spacing == "samples" or 0 < period < INTERVAL)

    def _of_row(self, row: SeriesRow, fields: Fields) -> list[Fields]:
        known = self._period(row)
        is_end = self._series.stamps_are_ends
        # A limit stands until the next one, however far off that is.
        period = INTERVAL if known is None or self._series.type == "limits" else known
        if known is None and row.energies and spacing.period_start(row.start, HOUR, is_end) is not None:
            cure = f"Set spacing to 5 or 60 {SEE_MAPPING}"
            raise BadEvent(f"one row of energy does not show whether it is for five minutes or an hour. {cure}")
        is_of_a_drr = "reduction_mw" in fields or "net_supply_mw" in fields
        is_hourly_meter = period == HOUR and self._series.type == "meter" and not is_of_a_drr
        if period != INTERVAL and not is_hourly_meter:
            self._check_spread(period, is_stated=bool(row.length))
        if (start := spacing.period_start(row.start, period, is_end)) is None:
            what = "a five-minute interval" if period == INTERVAL else f"a period of {spacing.in_words(period)}"
            raise BadEvent(f"{shown(row.text)} is not the {'end' if is_end else 'start'} of {what}", row.column)
        fields = fields | {name: WIDE.multiply(fields[name], HOUR // period) for name in row.energies if name in fields}
        if is_hourly_meter:
            if not row.length:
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
            is_hourly_lmp = period == HOUR and self._series.type == "price"
            cure = ". If they are day-ahead, call the file or sheet day_ahead_prices" if is_hourly_lmp else ""
            raise BadEvent(f"{apart}, and the credit is settled on five-minute prices{cure}{if_sparse}")
        if period not in KNOWN_PERIODS:
            raise BadEvent(f"{apart}, and only 5, 10, 15, 30 or 60 minutes can be read{if_sparse}")
        if not self._rule.spread:
            only = " Only a generator or a DARD can have an hourly_meter." if period == HOUR else ""
            cure = f"To give each interval its row's mean, set spread = true {SEE_MAPPING}"
            raise BadEvent(f"{apart}.{only} {cure}{if_sparse.removesuffix(f' {SEE_MAPPING}')}")

    def _averaged(self, rows: Iterable[SeriesRow]) -> Iterator[Numbered]:
        rule = self._rule
        self._notes.assume(f"its rows were averaged as samples, each holding for up to {rule.hold_seconds} seconds")
        for mean in means_of(self._samples(rows)):
            start = instant_at(mean.start)
            if mean.covered >= rule.min_coverage * INTERVAL:
                yield mean.number, self._about | mean.marks | mean.figures() | {"interval_start": start}
            else:
                why = f"samples cover less than {rule.min_coverage:.0%} of it"
                self._notes.left_out(why, f"{self._series} at {eastern_text(start)}")

    def _samples(self, rows: Iterable[SeriesRow]) -> Iterator[Sample]:
        """A spreadsheet drops the seconds that it does not show, so rows that share a minute were taken across it."""
        for _, at_one_time in groupby(rows, key=lambda row: row.start):
            *earlier, last = latest_rows(at_one_time)
            if not earlier or self._spacings.has_seconds:
                yield self._sample(last)
            elif last.energies or last.length or self._series.stamps_are_ends:
                cause = f"{shown(last.text)} is the time of several rows, which may have lost their seconds"
                self._notes.refuse(last.number, BadEvent(f"{cause}. Give the seconds, or one row", last.column))
                yield self._sample(last._replace(fields=None))
            else:
                self._notes.assume(
                    "its times have no seconds, so samples with the same time were spread over the minute"
                )
                for position, row in enumerate([*earlier, last]):
                    yield self._sample(row._replace(start=row.start + position * MINUTE // (len(earlier) + 1)))

    def _sample(self, row: SeriesRow) -> Sample:
        """A sample that is stamped at its end, or is an energy, is for one step of its series and no longer."""
        fields = row.fields or {}
        is_end = self._series.stamps_are_ends
        step = row.length or self._spacings.at(row.start) or self._otherwise or 0
        hold = step if step > 0 and (row.length or row.energies or is_end) else self._rule.hold_seconds * SECOND
        names = FIGURES[self._series.type]
        figures: dict[str, Decimal] = {} if fields.get("retracted") else {n: fields[n] for n in names if n in fields}
        for name in figures.keys() & row.energies:
            figures[name] = millionths(divide(WIDE.multiply(figures[name], HOUR), hold))
        marks = {name: value for name, value in fields.items() if name not in names}
        return Sample(row.start + INTERVAL - hold if is_end else row.start, hold, figures, marks, row.number)
