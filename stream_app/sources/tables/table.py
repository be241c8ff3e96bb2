"""Reads the rows under a header."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

from stream_app.events.codec import BadEvent
from stream_app.events.facts import Origin
from stream_app.events.fields import shown
from stream_app.events.inputs import EVENT_TYPES
from stream_app.rules.calendar import EASTERN, date_of
from stream_app.sources.clock import Clock, Undecided
from stream_app.sources.items import Incoming, Item, Refusal, Remark, item_from
from stream_app.sources.locations import LocationNames
from stream_app.sources.tables.habits import Habits, Values
from stream_app.sources.tables.header import Header
from stream_app.sources.tables.layout import Fields, Layout
from stream_app.sources.tables.mapping import TableRule
from stream_app.sources.tables.notes import Notes
from stream_app.sources.tables.shape import Shape
from stream_app.sources.tables.times import Times
from stream_app.sources.tables.vocabulary import TIME_COLUMNS, type_named
from stream_app.tabular.rows import BadFile, Row, Sheet

_ANOTHER_MARKET = re.compile(r"day.?ahead|^dam?\b|hour|15", re.IGNORECASE)


class Source(NamedTuple):
    """The file that a table is in, and what the job says about it."""

    name: str
    arrival: int
    rule: TableRule
    stamps: Fields
    locations: LocationNames


class Table:
    def __init__(self, sheet: Sheet, header: Header, sample: Sequence[Row], source: Source) -> None:
        self._type = header.settle_type(sample, source.name, sheet.name)
        self._header = header
        self._source = source
        self._title, self._place = sheet.title(source.name), sheet.place(source.name)
        self._notes = Notes(header, self._title)
        self._shape = Shape(header, sample, source.rule, self._notes)
        self._habits = Habits([header.values(row) for row in sample], source.rule, sheet.delimiter)
        self._clock = Clock(ZoneInfo(source.rule.time_zone) if source.rule.time_zone else EASTERN)
        if any(unit.endswith("h") for unit in source.rule.units.values()) and self._has_quarter_hours():
            raise BadFile("its rows are 15 minutes or more apart, so their energy is not a five-minute interval's")
        self._layouts: dict[str | None, tuple[str, Layout]] = {}

    def read(self, rows: Iterable[Row]) -> Iterator[Item]:
        """Rows on the days that the clocks change may wait for the end, when the table's spelling of them is known."""
        waiting: list[Row] = []
        try:
            for row in rows:
                if row.number < self._header.row.number:
                    self._notes.title_row(row)
                elif row.number > self._header.row.number:
                    try:
                        yield from self._items(row)
                    except Undecided:
                        waiting.append(row)
        except BadFile as error:
            yield Refusal(self._title, str(error))
        self._clock.close()
        yield from self._unless_twice([item for row in waiting for item in self._items(row)])
        yield from self._notes.items(self._habits.assumed)

    def _items(self, row: Row) -> list[Item]:
        origin = Origin(self._source.arrival, 0, row.number, self._place)
        values = self._header.values(row)
        try:
            self._shape.check(row)
            type_name, layout = self._layout(values.pop("type", None))
            if layout.drop_blanks(values):
                self._notes.odd_row(row, "cells such as NULL or N/A were taken as blank")
            if type_name == "price" and not self._locate(values):
                return []
            events = layout.events(values)
            items: list[Item] = []
            for fields in events:
                items.append(item_from(self._source.stamps | fields, origin, self._header.labels))
                if isinstance(items[-1], Refusal):
                    return items[:-1] if self._shape.is_no_data(row) else items
        except BadEvent as error:
            label = self._header.labels.get(error.field or "", error.field)
            cause = f"{label}: {error.cause}" if label else error.cause
            return [] if self._shape.is_no_data(row) else [Refusal(str(origin), cause)]
        self._notes.row_read(row, events[0], values)
        return items

    def _layout(self, text: str | None) -> tuple[str, Layout]:
        if text not in self._layouts:
            type_name = self._type if text is None else type_named(text)
            if type_name is None:
                found = "is missing" if text is None else f"{shown(text)} is unknown"
                raise BadEvent(f"{found}. Use one of {', '.join(EVENT_TYPES)}", "type")
            layout = Layout(type_name, Times(self._clock, self._habits), self._habits.mark, self._source.rule.units)
            self._layouts[text] = type_name, layout
        return self._layouts[text]

    def _has_quarter_hours(self) -> bool:
        columns = TIME_COLUMNS.get(self._type or "", ())
        return "interval_end" in columns and any(map(self._habits.has_only_quarter_hours, columns))

    def _locate(self, values: Values) -> bool:
        """False for a price at a named place that is of no interest."""
        if _ANOTHER_MARKET.search(market := values.pop("market", "")):
            raise BadEvent(f"{shown(market)} is another market. Give five-minute real-time prices", "market")
        name = values.pop("location_name", None)
        if name is None or "location_id" in values:
            return True
        try:
            location_id = name if name.isdecimal() else self._source.locations.id_of(name)
        except ValueError as error:
            raise BadEvent(str(error), "location_name") from None
        if location_id is None:
            self._notes.unnamed_place(name)
        else:
            values["location_id"] = str(location_id)
        return location_id is not None

    def _unless_twice(self, items: list[Item]) -> Iterator[Item]:
        """Where a table has no X, the same label twice is both repeated hours, and no correction."""
        versions = Counter(map(_version, items))
        for item in items:
            if isinstance(item, Incoming) and versions[_version(item)] > 1 and self._is_in_doubt(item):
                cause = (
                    "happened twice that day, and is in the table twice. Add an X to the second, as in 02X or 01:30X"
                )
                item = Refusal(str(item.origin), f"{item.event.when.astimezone(EASTERN):%Y-%m-%d %H:%M} {cause}")
            yield item

    def _is_in_doubt(self, item: Incoming) -> bool:
        when = item.event.when
        wall = when.astimezone(EASTERN).replace(tzinfo=None)
        return self._clock.is_repeated(wall) and not self._clock.marks_the_repeat(date_of(when))


def _version(item: Item) -> object:
    if isinstance(item, Refusal | Remark):
        return None
    event = item.event
    return event.type, event.subject, event.when, event.final, event.as_of
