"""Gathers a table's series, and gives their events once all the rows have been seen."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import groupby, islice

from stream_app.events.codec import BadEvent
from stream_app.events.fields import eastern_text, shown
from stream_app.events.limits import NUMBER_BOUND
from stream_app.rules.calendar import DAY, midnight
from stream_app.sources.tables.header import SEE_MAPPING
from stream_app.sources.tables.layout import Parsed
from stream_app.sources.tables.mapping import TableRule
from stream_app.sources.tables.notes import Notes
from stream_app.sources.tables.series.joining import Numbered, instructions_from, joined_by_time
from stream_app.sources.tables.series.pending import MICROSECOND, Entry, Pending, Series, microseconds
from stream_app.sources.tables.series.periods import Periods
from stream_app.sources.tables.series.spacing import HOUR, INTERVAL, Spacings, day_of, spacings_of
from stream_app.sources.tables.vocabulary import FIGURES
from stream_app.tabular.rows import BadFile

_SUBJECTS = {"price": ("location_id",), "reserve_price": ("reserve_zone_id",), "site_read": ("asset_id", "site_id")}
_ROWS_COMPARED = 2000


class SeriesReader:
    def __init__(self, rule: TableRule, notes: Notes) -> None:
        self._rule, self._notes, self._pending = rule, notes, Pending()
        self._last_starts: dict[Series, int] = {}

    def close(self) -> None:
        self._pending.close()

    def add(self, number: int, parsed: Parsed, channel: str, others: Mapping[str, str], is_bad: bool) -> None:
        """Raises `BadEvent`. A bad row gives no event, but it shows the spacing, and ends the sample before it."""
        fields, when = dict(parsed.fields), parsed.when
        type_name = fields.pop("type")
        time_field = "at" if type_name == "dispatch" else "interval_start"
        names = _SUBJECTS.get(type_name, ("asset_id",))
        if when is None or any(name not in fields for name in names):
            raise BadEvent("is missing", next(name for name in (*names, time_field) if name not in fields))
        for name in FIGURES[type_name]:
            if isinstance(figure := fields.get(name), Decimal) and figure.copy_abs() >= NUMBER_BOUND:
                raise BadEvent(f"{shown(figure)} is too large: the limit is below {NUMBER_BOUND:,}", name)
        series = Series(type_name, tuple([(name, fields.pop(name)) for name in names]), channel, when.is_end)
        start = self._start(series, microseconds(fields.pop(time_field)))
        length = when.length // MICROSECOND if when.length else None
        entry = Entry(
            start, number, length, None if is_bad else fields, parsed.energies, when.text, when.column, dict(others)
        )
        self._pending.add(series, entry)

    def events(self) -> Iterator[Numbered]:
        """Raises `BadFile` before it gives any. Rows that stand by themselves keep the order of the table."""
        self._pending.finish()
        spacings = {series: self._spacings(series) for series in self._pending.series if series.type != "dispatch"}
        usual: defaultdict[str, Counter[int | None]] = defaultdict(Counter)
        for series, found in spacings.items():
            usual[series.type][found.usual] += found.usual is not None
        periods = {
            series: Periods(series, found, usual[series.type].most_common(1)[0][0], self._rule, self._notes)
            for series, found in spacings.items()
        }
        plain = [series for series, of_it in periods.items() if not series.channel and not of_it.has_samples]
        for series, entry in self._pending.as_written(plain):
            yield from periods[series].events_of_row(entry)
        by_subject: defaultdict[object, list[Series]] = defaultdict(list)
        for series in self._pending.series:
            if series.channel:
                by_subject[series.type, series.subject].append(series)
            elif periods[series].has_samples:
                yield from periods[series].events(self._pending.by_time(series))
        for channels in by_subject.values():
            yield from self._joined(channels, periods)

    def _start(self, series: Series, start: int) -> int:
        """Some exports keep a day's date on the stamp of 0:00 that ends it."""
        if series.stamps_are_ends:
            is_midnight = start % HOUR == HOUR - INTERVAL and day_of(start) != day_of(start + INTERVAL)
            if is_midnight and day_of(last := self._last_starts.get(series, start)) == day_of(start + INTERVAL):
                end = microseconds(midnight(day_of(last) + DAY)) - INTERVAL
                start = end if end - last <= HOUR else start
            self._last_starts[series] = start
        return start

    def _spacings(self, series: Series) -> Spacings:
        repeated: Counter[bool] = Counter()

        def starts() -> Iterator[int]:
            for start, rows in self._pending.starts(series):
                repeated[rows > 1] += 1
                yield start

        spacings = spacings_of(starts(), series.stamps_are_ends)
        if repeated[True] >= repeated[False]:
            self._refuse_if_several_meters(series)
        return spacings

    def _refuse_if_several_meters(self, series: Series) -> None:
        """A row that comes again is a correction. Where most do, and a column tells them apart, they are not."""
        for _, group in groupby(islice(self._pending.by_time(series), _ROWS_COMPARED), key=lambda entry: entry.start):
            first, *rest = group
            for other in rest:
                marks = [[(entry.fields or {}).get(name) for name in ("final", "as_of")] for entry in (first, other)]
                labels = [
                    label for label in first.others if other.others.get(label, "") not in ("", first.others[label])
                ]
                if labels and marks[0] == marks[1]:
                    raise BadFile(
                        f"rows {first.number} and {other.number} are for the same time and {series}, and the column "
                        f"{shown(labels[0])} tells them apart. Give a DRR's sites as site_read rows, with site_id, "
                        f"load_mw and baseline_mw, or add such rows up. "
                        f"If they are corrections, ignore the column {SEE_MAPPING}"
                    )

    def _joined(self, channels: list[Series], periods: Mapping[Series, Periods]) -> Iterator[Numbered]:
        entries = {series: self._pending.by_time(series) for series in channels}
        if channels[0].type == "dispatch":
            events = instructions_from({series.channel: entries[series] for series in channels})
        else:
            events = joined_by_time({series.channel: periods[series].events(entries[series]) for series in channels})
        for (number, fields), lacking in events:
            if lacking:
                time = eastern_text(fields.get("at") or fields.get("interval_start") or fields["hour_start"])
                self._notes.left_out(f"the tag for {lacking[0]} has no value", f"{channels[0]} at {time}")
            else:
                yield number, {"type": channels[0].type, **dict(channels[0].subject)} | fields
