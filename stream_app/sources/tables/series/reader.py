"""Gathers a table's series, and gives their events once all the rows have been seen."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import groupby, islice, pairwise, repeat

from stream_app.events.codec import BadEvent
from stream_app.events.fields import eastern_text, shown
from stream_app.events.limits import NUMBER_BOUND
from stream_app.rules.calendar import DAY, MICROSECOND, instant_at, microseconds, midnight
from stream_app.sources.tables.fields import Draft, Fields
from stream_app.sources.tables.mapping import SEE_MAPPING, TableRule
from stream_app.sources.tables.notes import TableNotes
from stream_app.sources.tables.records import ParsedRecord
from stream_app.sources.tables.series.pending import PendingRows, Series, SeriesRow
from stream_app.sources.tables.series.periods import Numbered, Periods
from stream_app.sources.tables.series.samples import rank_of
from stream_app.sources.tables.series.spacing import HOUR, INTERVAL, day_of, spacings_of
from stream_app.sources.tables.vocabulary import FIGURES
from stream_app.tabular.rows import BadFile

_SUBJECTS = {"price": ("location_id",), "reserve_price": ("reserve_zone_id",), "site_read": ("asset_id", "site_id")}
_MAY_BE_ABSENT = {"baseline_mw", *FIGURES["limits"]}
_ROWS_COMPARED = 2000
# An event that is put together from several tags, with the channels that it lacks.
_Joined = tuple[Numbered, list[str]]


class SeriesReader:
    def __init__(self, rule: TableRule, notes: TableNotes) -> None:
        self._rule = rule
        self._notes = notes
        self._pending = PendingRows()
        self._last_starts: dict[Series, int] = {}
        # For each series, the first and the last time of each tag that feeds it.
        self._tag_spans: defaultdict[Series, dict[str, tuple[int, int, str]]] = defaultdict(dict)

    def close(self) -> None:
        self._pending.close()

    def add(self, number: int, draft: Draft, record: ParsedRecord, others: dict[str, str]) -> None:
        """Raises `BadEvent`. A bad row gives no event, but it shows the spacing, and ends the sample before it."""
        fields = dict(draft.fields)
        when = draft.when
        type_name = fields.pop("type")
        time_field = "at" if type_name == "dispatch" else "interval_start"
        names = _SUBJECTS.get(type_name, ("asset_id",))
        if when is None or any(name not in fields for name in names):
            raise BadEvent("is missing", next(name for name in (*names, time_field) if name not in fields))
        for name in FIGURES[type_name]:
            if isinstance(figure := fields.get(name), Decimal) and figure.copy_abs() >= NUMBER_BOUND:
                raise BadEvent(f"{shown(figure)} is too large: the limit is below {NUMBER_BOUND:,}", name)
        series = Series(type_name, tuple([(name, fields.pop(name)) for name in names]), record.channel, when.is_end)
        start = self._start(series, microseconds(fields.pop(time_field)))
        is_repeat = self._last_starts.get(series) == start
        self._last_starts[series] = start
        if record.tag:
            first, last, _ = self._tag_spans[series].get(record.tag.casefold(), (start, start, ""))
            self._tag_spans[series][record.tag.casefold()] = min(first, start), max(last, start), record.tag
        length = when.length // MICROSECOND if when.length else None
        figures = None if record.is_bad else fields
        row = SeriesRow(start, number, length, figures, draft.energies, when.text, when.column, others, is_repeat)
        self._pending.add(series, row)

    def events(self) -> Iterator[Numbered]:
        """Raises `BadFile` before it gives any. Rows that stand by themselves keep the order of the table."""
        self._pending.finish()
        for series in self._pending.series:
            self._refuse_if_several_tags(series)
            if series.type != "dispatch" and self._pending.mostly_repeats(series):
                self._refuse_if_several_meters(series)
        periods = self._periods()
        plain = [series for series, of_it in periods.items() if not series.channel and not of_it.has_samples]
        if plain:
            for series, row in self._pending.as_written(plain):
                yield from periods[series].events_of_row(row)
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
        if not series.stamps_are_ends or start % HOUR != HOUR - INTERVAL:
            return start
        last = self._last_starts.get(series, start)
        if not day_of(start) < day_of(start + INTERVAL) == day_of(last):
            return start
        end = microseconds(midnight(day_of(last) + DAY)) - INTERVAL
        return end if end - last <= HOUR else start

    def _periods(self) -> dict[Series, Periods]:
        spacings = {
            series: spacings_of(self._pending.starts(series), series.stamps_are_ends)
            for series in self._pending.series
            if series.type != "dispatch"
        }
        usual: defaultdict[str, Counter[int | None]] = defaultdict(Counter)
        for series, found in spacings.items():
            usual[series.type][found.usual] += found.usual is not None
        return {
            series: Periods(series, found, usual[series.type].most_common(1)[0][0], self._rule, self._notes)
            for series, found in spacings.items()
        }

    def _refuse_if_several_tags(self, series: Series) -> None:
        """A tag may take over from another, but two cannot feed one field at once."""
        for (_, last, one), (first, _, other) in pairwise(sorted(self._tag_spans[series].values())):
            if first <= last:
                both = (
                    f"the tags {shown(one)} and {shown(other)} both give {series.channel or 'the values'} of {series}"
                )
                raise BadFile(f"{both}. Make the patterns of its tags {SEE_MAPPING} fit only one of them")

    def _refuse_if_several_meters(self, series: Series) -> None:
        """A row that comes again is a correction. Where most do, and a column tells them apart, they are not."""
        for _, group in groupby(islice(self._pending.by_time(series), _ROWS_COMPARED), key=lambda row: row.start):
            first, *rest = group
            for other in rest:
                labels = [
                    label for label, text in first.others.items() if other.others.get(label, "") not in ("", text)
                ]
                if labels and rank_of(first) == rank_of(other):
                    raise BadFile(
                        f"rows {first.number} and {other.number} are for the same time and {series}, and the column "
                        f"{shown(labels[0])} tells them apart. Give a DRR's sites as site_read rows, with site_id, "
                        f"load_mw and baseline_mw, or add such rows up. "
                        f"If they are corrections, ignore the column {SEE_MAPPING}"
                    )

    def _joined(self, channels: list[Series], periods: Mapping[Series, Periods]) -> Iterator[Numbered]:
        rows = {series: self._pending.by_time(series) for series in channels}
        if channels[0].type == "dispatch":
            events = _instructions({series.channel: rows[series] for series in channels})
        else:
            events = _joined_by_time({series.channel: periods[series].events(rows[series]) for series in channels})
        for (number, fields), lacking in events:
            if lacking:
                time = eastern_text(fields.get("at") or fields.get("interval_start") or fields["hour_start"])
                self._notes.left_out(f"the tag for {lacking[0]} has no value", f"{channels[0]} at {time}")
            else:
                yield number, {"type": channels[0].type, **dict(channels[0].subject)} | fields


def _joined_by_time(channels: Mapping[str, Iterable[Numbered]]) -> Iterator[_Joined]:
    """One subject's events, each made of what its tags give for one time."""
    parts: defaultdict[object, dict[str, Numbered]] = defaultdict(dict)
    for channel, events in channels.items():
        for number, fields in events:
            parts[fields["type"], fields.get("interval_start") or fields["hour_start"]][channel] = number, fields
    for by_channel in parts.values():
        whole = {name: value for _, fields in by_channel.values() for name, value in fields.items()}
        whole["final"] = all(fields.get("final", False) for _, fields in by_channel.values())
        number = max(number for number, _ in by_channel.values())
        yield (number, whole), sorted(channels.keys() - by_channel.keys() - _MAY_BE_ABSENT)


def _instructions(channels: Mapping[str, Iterable[SeriesRow]]) -> Iterator[_Joined]:
    """An instruction wherever one of an asset's tags changes."""

    def start_of(change: tuple[str, SeriesRow]) -> int:
        return change[1].start

    standing: dict[str, Fields] = {}
    last_sent = None
    in_order = heapq.merge(*(zip(repeat(channel), rows) for channel, rows in channels.items()), key=start_of)
    for start, changes in groupby(in_order, key=start_of):
        number = 0
        for channel, row in changes:
            if row.fields is not None:
                standing[channel] = row.fields
                number = max(number, row.number)
        if standing and standing != last_sent:
            last_sent = dict(standing)
            fields = {name: value for part in standing.values() for name, value in part.items()}
            yield (number, fields | {"at": instant_at(start)}), sorted(channels.keys() - standing.keys())
