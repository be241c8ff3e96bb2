"""Turns the rows of one series into events, by how long a period each row stands for."""

from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from functools import cached_property
from itertools import groupby

from stream_app.events.codec import BadEvent
from stream_app.events.fields import FINEST, eastern_text, shown
from stream_app.facts.samples import Columns, Sampled, SampleRun, SampleTerms, means_of, standing, version_of
from stream_app.rules.calendar import EASTERN, instant_at
from stream_app.rules.exact import divide, millionths
from stream_app.sources.tables.fields import Fields
from stream_app.sources.tables.mapping import SEE_MAPPING, TableRule
from stream_app.sources.tables.notes import TableNotes
from stream_app.sources.tables.series import spacing
from stream_app.sources.tables.series.pending import RowsAlike, Series, SeriesRow
from stream_app.sources.tables.series.samples import NO_SOURCE, Numbered, RowSample, TableSamples, latest_rows, runs_of
from stream_app.sources.tables.series.spacing import HOUR, INTERVAL, IRREGULAR, KNOWN_PERIODS, MINUTE, SECOND, Spacings
from stream_app.sources.tables.units import WIDE
from stream_app.sources.tables.vocabulary import FIGURES

_READS = ("meter", "site_read")
# These do not say that a row is for an interval.
_BARE_TIMES = ("time", "date")
_PRICES = ("price", "reserve_price")


class Periods:
    """What cannot be read goes to `notes`. `otherwise` is the spacing of the table's other series, if they have one.

    `channels` are those of all the series of its subject.
    """

    def __init__(
        self,
        series: Series,
        spacings: Spacings,
        otherwise: int | None,
        channels: Collection[str],
        rule: TableRule,
        notes: TableNotes,
    ) -> None:
        self._series = series
        self._spacings = spacings
        self._otherwise = otherwise
        self._rule = rule
        self._notes = notes
        self._about = {"type": series.type, **dict(series.subject)}
        # Energy is a whole read by itself, so its samples are the same from a tag as from a column.
        self.channel = "" if series.channel == "energy_mw" else series.channel
        self._other_channels = tuple(sorted({*channels} - {series.channel, ""})) if self.channel else ()

    @property
    def sampled(self) -> Sampled:
        subject: Fields = dict(self._series.subject)
        return Sampled(subject["asset_id"], subject.get("site_id"))

    @property
    def is_lone(self) -> bool:
        """Whether it is a read with a single time, in a table that shows no spacing."""
        return self._series.type in _READS and not (self._spacings.usual or self._otherwise or self._rule.spacing)

    def may_be_a_sample(self, row: SeriesRow) -> bool:
        """Of a lone row: whether all that it gives is a value at an instant."""
        return row.column in _BARE_TIMES and not (row.length or row.energies or self._series.stamps_are_ends)

    @cached_property
    def has_samples(self) -> bool:
        if self._series.type in _PRICES or self._rule.spacing:
            return self._rule.spacing == "samples" and self._series.type not in _PRICES
        is_alone = self._spacings.usual is None
        return self._spacings.has_samples or (is_alone and 0 < (self._otherwise or 0) < INTERVAL)

    def events(self, in_order: Iterable[SeriesRow]) -> Iterator[Numbered | TableSamples]:
        for are_samples, rows in groupby(in_order, key=self._is_sample):
            if are_samples and self._series.type in _READS:
                yield from (TableSamples(self.sampled, self.channel, run) for run in self._runs(rows))
            elif are_samples:
                yield from self._mean_limits(rows)
            else:
                yield from (event for row in rows for event in self.events_of_row(row))

    def events_of_row(self, row: SeriesRow) -> list[Numbered]:
        """Of a row that is no sample."""
        if row.is_bad:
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
        is_lone = known is None and self.is_lone
        step_is_guessed = is_lone and bool(is_end or row.energies)
        if (start := spacing.period_start(row.start, period, is_end)) is None:
            if step_is_guessed:
                self._refuse_for_its_step(row)
                return [fields | _stamp_of(row.start + INTERVAL if is_end else row.start) | {"retracted": True}]
            if is_lone:
                # The event's own check refuses it as a stray, which counts against the other reads of its interval.
                return [fields | {"interval_start": instant_at(row.start).astimezone(EASTERN)}]
            what = "a five-minute interval" if period == INTERVAL else f"a period of {spacing.in_words(period)}"
            raise BadEvent(f"{shown(row.text)} is not the {'end' if is_end else 'start'} of {what}", row.column)
        fields = fields | {name: WIDE.multiply(fields[name], HOUR // period) for name in row.energies if name in fields}
        if is_hourly_meter:
            if not row.length:
                self._notes.assume("its rows are an hour apart, and were read as a revenue meter (hourly_meter)")
            fields["energy_mwh"] = fields.pop("energy_mw", None)
            return [fields | {"type": "hourly_meter", "hour_start": instant_at(start)}]
        if period == INTERVAL and self._series.type in _READS and not fields.get("retracted"):
            read = _stamp_of(row.start) | fields
            if step_is_guessed:
                read["step_is_guessed"] = True
            return [read]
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

    def _note_averaging(self) -> None:
        hold_seconds = self._rule.hold_seconds
        self._notes.assume(f"its rows were averaged as samples, each holding for up to {hold_seconds} seconds")

    def _runs(self, rows: Iterable[SeriesRow]) -> Iterator[SampleRun]:
        self._note_averaging()
        return runs_of(self._samples(rows))

    def _mean_limits(self, rows: Iterable[SeriesRow]) -> Iterator[Numbered]:
        """No event is a sample of a limit, so a tag's are averaged within their table."""
        for mean in means_of("", standing(self._runs(rows))):
            start = instant_at(mean.start)
            if mean.is_covered:
                yield (
                    mean.origin.position,
                    self._about | version_of(mean.terms) | mean.figures() | {"interval_start": start},
                )
            else:
                self._notes.left_out(mean.too_little, f"{self._series} at {eastern_text(start)}")

    def _samples(self, rows: Iterable[SeriesRow]) -> Iterator[RowSample]:
        """A spreadsheet drops the seconds that it does not show, so rows that share a minute were taken across it."""
        for _, at_one_time in groupby(rows, key=lambda row: row.start):
            *earlier, last = latest_rows(at_one_time)
            if not earlier or self._spacings.has_seconds:
                yield self.sample_of(last)
            elif last.energies or last.length or self._series.stamps_are_ends:
                cause = f"{shown(last.text)} is the time of several rows, which may have lost their seconds"
                self._notes.refuse(last.number, BadEvent(f"{cause}. Give the seconds, or one row", last.column))
                yield self.sample_of(last._replace(is_bad=True))
            else:
                self._notes.assume(
                    "its times have no seconds, so samples with the same time were spread over the minute"
                )
                for position, row in enumerate([*earlier, last]):
                    yield self.sample_of(row._replace(start=row.start + position * MINUTE // (len(earlier) + 1)))

    def samples_alike(self, rows: RowsAlike) -> TableSamples:
        self._note_averaging()
        numbers = rows.text.split()
        figures: Columns = {}
        for position, (name, factor) in enumerate(rows.factors.items()):
            column = numbers[position :: len(rows.factors)]
            figures[name] = column if factor == 1 else [WIDE.multiply(Decimal(text), factor) for text in column]
        run = SampleRun(rows.starts, figures, rows.numbers, self.sample_of(rows.model).terms, NO_SOURCE)
        return TableSamples(self.sampled, self.channel, run)

    def sample_of(self, row: SeriesRow) -> RowSample:
        """A sample that is stamped at its end, or is an energy, is for one step of its series and no longer."""
        fields = row.fields
        is_end = self._series.stamps_are_ends
        step = row.length
        step_is_guessed = False
        if not step and (row.energies or is_end):
            step_is_guessed = self._rule.step_seconds is None
            step = self._step_shown(row) if self._rule.step_seconds is None else int(self._rule.step_seconds * SECOND)
            if not step:
                self._refuse_for_its_step(row)
                row = row._replace(is_bad=True)
        hold = step or self._rule.hold_seconds * SECOND
        terms = SampleTerms(
            hold=hold,
            min_coverage=self._rule.min_coverage,
            final=fields.get("final", False),
            retracted=fields.get("retracted", False),
            as_of=fields.get("as_of"),
            origin=fields.get("origin"),
            load_is_negative=fields.get("load_is_negative", False),
            other_channels=self._other_channels,
            step_is_guessed=step_is_guessed,
        )
        names = () if row.is_bad or terms.retracted else FIGURES[self._series.type]
        figures: dict[str, Decimal] = {name: fields[name] for name in names if name in fields}
        for name, figure in figures.items():
            if name in row.energies:
                figures[name] = millionths(divide(WIDE.multiply(figure, HOUR), hold))
            elif (shortened := WIDE.quantize(figure, FINEST)) != figure:
                figures[name] = shortened
        return RowSample(row.start + INTERVAL - (step or 0) if is_end else row.start, figures, row.number, terms)

    def _step_shown(self, row: SeriesRow) -> int | None:
        """Stamps that waver a little are still a whole number of seconds apart, in each of their files."""
        step = self._spacings.at(row.start) or self._otherwise or IRREGULAR
        whole = round(step, -6)
        return None if step == IRREGULAR else whole if 20 * abs(whole - step) < step else step

    def _refuse_for_its_step(self, row: SeriesRow) -> None:
        what = "an energy" if row.energies else "stamped at its end"
        cure = f'Set spacing = "samples" and step_seconds {SEE_MAPPING}'
        self._notes.refuse(row.number, BadEvent(f"the sample is {what}, and its table shows no step. {cure}"))


def _stamp_of(time: int) -> Fields:
    """A read's interval, and how far inside that it is stamped."""
    return {"interval_start": instant_at(time - time % INTERVAL), "seconds_late": time % INTERVAL // SECOND}
