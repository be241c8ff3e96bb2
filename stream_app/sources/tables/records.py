"""Parses a table's records: its rows or, in a wide file, its tags' cells."""

from collections.abc import Sequence
from datetime import datetime
from itertools import chain, islice
from typing import NamedTuple
from zoneinfo import ZoneInfo

from stream_app.events.codec import BadEvent
from stream_app.events.fields import shown
from stream_app.events.inputs import EVENT_TYPES
from stream_app.rules.calendar import EASTERN
from stream_app.sources.clock import Clock
from stream_app.sources.locations import LocationNames
from stream_app.sources.tables.adapting import Adapter
from stream_app.sources.tables.habits import Habits
from stream_app.sources.tables.header import SEE_MAPPING, Header, Values
from stream_app.sources.tables.layout import Layout, Parsed
from stream_app.sources.tables.mapping import TableRule
from stream_app.sources.tables.notes import Notes
from stream_app.sources.tables.statements import Statements, check_market
from stream_app.sources.tables.times import Times
from stream_app.sources.tables.vocabulary import FIELD_TYPES, FIGURES, SERIES_TYPES, type_named
from stream_app.sources.tables.zones import Zone
from stream_app.tabular.rows import BadFile, Row

_RECORDS_SAMPLED = 10_000
_WITHIN_THE_HOUR = {"interval_start", "trading_interval", "interval_end", "time"}
_READ_FIELDS = ("energy_mw", "reduction_mw", "load_mw")


class Record(NamedTuple):
    """`channel` is the field of a tag's record, and `unused` the cells that no field took.

    One that `is_bad` has its subject and its time, but no figure. Unless the mapping foresaw that, it has a `fault`.
    """

    events: list[Parsed]
    channel: str
    unused: Values
    is_bad: bool = False
    fault: BadEvent | None = None


class RecordParser:
    """`type_name` is for records that do not give their own. It raises `BadFile` for what the sample states wrongly."""

    def __init__(
        self,
        type_name: str | None,
        header: Header,
        statements: Statements,
        sample: Sequence[Row],
        delimiter: str | None,
        rule: TableRule,
        locations: LocationNames,
        notes: Notes,
    ) -> None:
        self._type, self._header, self._statements, self._locations = type_name, header, statements, locations
        records = list(islice(chain.from_iterable(map(header.records, sample)), _RECORDS_SAMPLED))
        self._rule, self._notes, self._given = rule, notes, header.given
        self.habits = Habits(records, rule, delimiter)
        self._adapter, self._has_offsets = Adapter(rule, self.habits.mark), self.habits.always_gives_offsets()
        self._clocks: dict[ZoneInfo, Clock] = {}
        self._layouts: dict[tuple[str | None, ...], Layout] = {}
        for values in records:
            if type_named(values.get("type", type_name or "")):
                self._layout(values)

    def parse(self, row: Row, values: Values) -> Record | None:
        """None for one that is of no interest. Raises `BadEvent`, or `Undecided` until the clocks are closed."""
        tag = self._header.tags.find(values["tag"]) if "tag" in values else None
        if self._rule.tags and tag is None and "tag" in values:
            self._notes.unmapped_tag(values["tag"])
            return None
        try:
            layout = self._layout(values)
        except BadFile as error:
            raise BadEvent(str(error)) from None
        channel = tag.field if tag else ""
        if market := values.pop("market", None):
            check_market(market, layout.type)
        is_bad = self._adapter.is_declared_bad(values)
        blanks = layout.drop_blanks(values)
        if layout.type == "price" and not self._locate(values):
            return None
        if is_bad:
            self._notes.odd_row(row, "left out for its quality, or for a value that is listed as missing")
            return self._without_figures(layout, values, channel, None)
        try:
            self._check_for_a_reading(layout.type, values, blanks, channel)
            self._adapter.spell_out_status(unused := dict(values))
            events = [each for parsed in layout.events(unused) for each in self._adapter.adapted(parsed)]
        except BadEvent as error:
            if error.field in FIGURES.get(layout.type, ()) and layout.type in SERIES_TYPES:
                return self._without_figures(layout, values, channel, error)
            raise
        if blanks:
            self._notes.odd_row(row, "cells such as NULL or N/A were taken as blank")
        return Record(events, channel, unused)

    def close_clocks(self) -> None:
        for clock in self._clocks.values():
            clock.close()

    def is_ambiguous(self, start: datetime) -> bool:
        """Whether its hour happened twice, and the table does not mark the second."""
        walls = ((clock, start.astimezone(zone).replace(tzinfo=None)) for zone, clock in self._clocks.items())
        return any(clock.is_repeated(wall) and not clock.marks_the_repeat(wall.date()) for clock, wall in walls)

    def _without_figures(self, layout: Layout, values: Values, channel: str, fault: BadEvent | None) -> Record | None:
        if layout.type not in SERIES_TYPES and not channel:
            return None
        left = {name: text for name, text in values.items() if name not in (*FIGURES[layout.type], channel)}
        events = [each for parsed in layout.events(left) for each in self._adapter.adapted(parsed)]
        return Record(events, channel, left, is_bad=True, fault=fault)

    def _check_for_a_reading(self, type_name: str, values: Values, blanks: Values, channel: str) -> None:
        """The event's own check cannot tell which of its columns was meant to hold the reading."""
        if channel:
            wanted = [channel]
        elif type_name in ("meter", "site_read") and "retracted" not in values:
            wanted = [name for name in _READ_FIELDS if name in FIGURES[type_name] and name in self._given]
        else:
            return
        if wanted and values.keys().isdisjoint(wanted):
            name = next((name for name in wanted if name in blanks), None)
            if name is not None:
                cure = f"Give its value, or add it to missing {SEE_MAPPING}"
                raise BadEvent(f"{shown(blanks[name])} is no reading. {cure}", name)
            raise BadEvent("is missing" if len(wanted) == 1 else f"is missing, and so is {wanted[1]}", wanted[0])

    def _layout(self, values: Values) -> Layout:
        """It takes out the cells that say how to read the others."""
        key = values.pop("type", None), values.pop("unit", None), values.pop("time_zone", None), values.pop("tag", None)
        if key not in self._layouts:
            self._layouts[key] = self._new_layout(*key)
        return self._layouts[key]

    def _new_layout(self, text: str | None, unit: str | None, zone_text: str | None, tag: str | None) -> Layout:
        type_name = self._type if text is None else type_named(text)
        if type_name is None and self._rule.tags:
            raise BadEvent("is missing", "tag")
        if type_name is None:
            found = "is missing" if text is None else f"{shown(text)} is unknown"
            raise BadEvent(f"{found}. Use one of {', '.join(EVENT_TYPES)}", "type")
        known = self._header.tags.find(tag) if tag else None
        own = [name for name in self._given if name in FIELD_TYPES[type_name] or name.startswith(("price_", "mw_"))]
        units = self._statements.units([known.field] if known else own, unit, tag)
        zone = (
            Zone(ZoneInfo(self._rule.time_zone or EASTERN.key))
            if self._has_offsets
            else self._statements.zone(zone_text)
        )
        times = Times(self._clocks.setdefault(zone.info, Clock(zone.info)), self.habits, zone.season)
        has_only_hours = _WITHIN_THE_HOUR.isdisjoint(self._given) and not self.habits.has_times("date")
        by_the_hour = type_name in SERIES_TYPES and has_only_hours and bool({"hour_start", "hour_end"} & self._given)
        return Layout(type_name, times, self.habits.mark, units, by_the_hour)

    def _locate(self, values: Values) -> bool:
        """False for a price at a named place that is of no interest."""
        name = values.pop("location_name", None)
        if name is None or "location_id" in values:
            return True
        try:
            location_id = name if name.isdecimal() else self._locations.id_of(name)
        except ValueError as error:
            raise BadEvent(str(error), "location_name") from None
        if location_id is None:
            self._notes.unnamed_place(name)
        else:
            values["location_id"] = str(location_id)
        return location_id is not None
