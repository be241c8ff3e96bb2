"""Reads the rows under a header."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain
from typing import NamedTuple

from stream_app.events.codec import BadEvent, dump_event, event_from
from stream_app.events.facts import Origin
from stream_app.rules.calendar import EASTERN
from stream_app.sources.clock import Undecided
from stream_app.sources.items import Incoming, Item, Refusal
from stream_app.sources.locations import LocationNames
from stream_app.sources.tables.header import Header
from stream_app.sources.tables.layout import Fields, Parsed
from stream_app.sources.tables.mapping import TableRule
from stream_app.sources.tables.notes import Notes
from stream_app.sources.tables.owners import with_co_owners
from stream_app.sources.tables.records import Record, RecordParser
from stream_app.sources.tables.series.reader import SeriesReader
from stream_app.sources.tables.shape import Shape
from stream_app.sources.tables.statements import Statements, states_something
from stream_app.sources.tables.vocabulary import SERIES_TYPES
from stream_app.tabular.rows import BadFile, Row, Sheet

_OF_A_VERSION = ("type", "asset_id", "site_id", "location_id", "reserve_zone_id", "final", "as_of")


class Source(NamedTuple):
    """The file that a table is in, and what the job says about it."""

    name: str
    arrival: int
    rule: TableRule
    stamps: Fields
    locations: LocationNames


class Table:
    """Most rows give their events at once. Series and asset records wait for the end, as one row bears on another."""

    def __init__(
        self, sheet: Sheet, header: Header, titles: Sequence[Row], sample: Sequence[Row], source: Source
    ) -> None:
        type_name, rule = header.settle_type(sample, source.name, sheet.name), source.rule
        self._header, self._source, self._labels = header, source, header.labels
        self._title, self._place = sheet.title(source.name), sheet.place(source.name)
        self._unknown = {at: label for at, label in header.unknown().items() if label and "Unnamed" not in label}
        self._notes = Notes(header, self._title, self._place)
        statements = Statements(header, titles, sample[0] if sample else None, rule)
        self._units_row = statements.units_row
        sample = [row for row in sample if row.number != self._units_row]
        self._shape = Shape(header, sample, rule, self._notes)
        self._parser = RecordParser(
            type_name, header, statements, sample, sheet.delimiter, rule, source.locations, self._notes
        )
        self._assets: list[tuple[int, Fields]] = []

    def read(self, rows: Iterable[Row]) -> Iterator[Item]:
        with closing(SeriesReader(self._source.rule, self._notes)) as series:
            waiting: list[Row] = []
            try:
                for row in self._of_data(rows):
                    try:
                        yield from self._take(row, self._records(row), series)
                    except Undecided:
                        waiting.append(row)
            except BadFile as error:
                yield Refusal(self._title, str(error))
            try:
                yield from self._take_waiting(waiting, series)
                for number, fields in chain(with_co_owners(self._assets), series.events()):
                    yield from self._checked(number, fields)
            except BadFile as error:
                yield Refusal(self._title, str(error))
        yield from self._notes.items(self._parser.habits.assumed)

    def _of_data(self, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            if row.number < self._header.row.number:
                self._notes.title_row(row, states_something(row))
            elif row.number == self._units_row:
                self._notes.odd_row(row, "read as a row of units")
            elif row.number > self._header.row.number:
                yield row

    def _records(self, row: Row) -> list[Record]:
        records: list[Record] = []
        faults: list[tuple[BadEvent, str | None]] = []
        try:
            self._shape.check(row)
        except BadEvent as error:
            faults.append((error, None))
        for values in [] if faults else self._header.records(row):
            tag = values.get("tag") if self._header.tag_columns else None
            try:
                record = self._parser.parse(row, values)
                records += [record] if record else []
                faults += [(record.fault, tag)] if record and record.fault else []
            except BadEvent as error:
                faults.append((error, tag))
        if faults and self._shape.is_no_data(row):
            return []
        # In a wide file, a bad time is one fault of the row and not one of each tag.
        for fault, tag in {str(fault): (fault, tag) for fault, tag in reversed(faults)}.values():
            self._notes.refuse(row.number, fault, {fault.field or "": tag} | self._labels if tag else None)
        return records

    def _take(self, row: Row, records: list[Record], series: SeriesReader) -> Iterator[Incoming]:
        for record in records:
            try:
                for parsed in record.events:
                    yield from self._take_event(row, record, parsed, series)
            except BadEvent as error:
                if not self._shape.is_no_data(row):
                    self._notes.refuse(row.number, error)
            else:
                if not record.is_bad:
                    self._notes.row_read(row, record.events[0].fields, record.unused)

    def _take_event(self, row: Row, record: Record, parsed: Parsed, series: SeriesReader) -> Iterator[Incoming]:
        fields = self._source.stamps | parsed.fields
        if record.channel or fields["type"] in SERIES_TYPES:
            others = {self._labels.get(name, name): text for name, text in record.unused.items()}
            others |= {label: row.cell(at) for at, label in self._unknown.items() if not record.channel}
            series.add(row.number, parsed._replace(fields=fields), record.channel, others, record.is_bad)
        elif fields["type"] == "asset":
            if "asset_id" not in fields:
                raise BadEvent("is missing", "asset_id")
            self._assets.append((row.number, fields))
        else:
            yield self._incoming(row.number, fields)

    def _take_waiting(self, rows: list[Row], series: SeriesReader) -> Iterator[Incoming]:
        """Rows on a day that the clocks change can be read once the table's spelling of its hours is known.

        Where a table has no X, the same label twice is both repeated hours, and no correction.
        """
        self._parser.close_clocks()
        parsed = [(row, self._records(row)) for row in rows]
        versions = Counter(
            _version(record, each) for _, records in parsed for record in records for each in record.events
        )
        for row, records in parsed:
            twice = [
                each.when.start
                for record in records
                for each in record.events
                if each.when and versions[_version(record, each)] > 1
            ]
            if start := next(filter(self._parser.is_ambiguous, twice), None):
                cause = (
                    "happened twice that day, and is in the table twice. Add an X to the second, as in 02X or 01:30X"
                )
                self._notes.refuse(row.number, BadEvent(f"{start.astimezone(EASTERN):%Y-%m-%d %H:%M} {cause}"))
            else:
                yield from self._take(row, records, series)

    def _checked(self, number: int, fields: Fields | BadEvent) -> Iterator[Incoming]:
        try:
            if isinstance(fields, BadEvent):
                raise fields
            yield self._incoming(number, fields)
        except BadEvent as error:
            self._notes.refuse(number, error)

    def _incoming(self, number: int, fields: Fields) -> Incoming:
        event = event_from(fields)
        return Incoming(event, Origin(self._source.arrival, 0, number, self._place), dump_event(event))


def _version(record: Record, parsed: Parsed) -> object:
    return *map(parsed.fields.get, _OF_A_VERSION), record.channel, parsed.when and parsed.when.start
