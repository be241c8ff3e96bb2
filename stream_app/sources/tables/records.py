"""Parses a table's records: its rows or, in a wide table, the cells of its values."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from itertools import islice, pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from stream_app.events.codec import BadEvent
from stream_app.events.fields import shown
from stream_app.events.inputs import EVENT_TYPES
from stream_app.rules.doubts import widths_of
from stream_app.rules.exact import ZERO
from stream_app.sources.clock import LocalClock
from stream_app.sources.locations import LocationNames
from stream_app.sources.tables.cells import Codes
from stream_app.sources.tables.declarations import Declarations
from stream_app.sources.tables.fields import Draft, FieldParser, Fields
from stream_app.sources.tables.header import Header, Values
from stream_app.sources.tables.mapping import SEE_MAPPING, TableRule
from stream_app.sources.tables.markets import check_labels, check_market, source_of, type_of_row
from stream_app.sources.tables.notes import TableNotes
from stream_app.sources.tables.quality import Qualities
from stream_app.sources.tables.style import TableStyle
from stream_app.sources.tables.times import TimeParser
from stream_app.sources.tables.units import split_unit, units_of
from stream_app.sources.tables.vocabulary import (
    FIELD_TYPES,
    FIGURES,
    LMP_TYPES,
    SERIES_TYPES,
    TYPES_BY_TAGGED_FIELD,
    type_named,
)
from stream_app.sources.tables.zones import agreed_zone
from stream_app.tabular.rows import BadFile, SheetRow

_RECORDS_SAMPLED = 10_000
_WITHIN_THE_HOUR = {"interval_start", "trading_interval", "interval_end", "time"}
_READ_FIELDS = ("energy_mw", "reduction_mw", "load_mw")
_SIGNED = ("energy_mw", "ddp_mw")


class ParsedRecord(NamedTuple):
    """A record's events. `channel` is the field that its `tag` stands for, and `unused` the cells that no field took.

    One that `is_bad` has its subject and its time, but no figure. Unless the table foresaw that, it has a `fault`.
    `plain_parser` read it, if it is one event and its figures needed nothing more than their unit.
    """

    drafts: list[Draft]
    tag: str
    channel: str
    unused: Values
    is_bad: bool = False
    fault: BadEvent | None = None
    plain_parser: FieldParser | None = None


class RecordParser:
    """`type_name` is for records that do not give their own. It raises `BadFile` for what the sample states wrongly."""

    def __init__(
        self,
        type_name: str | None,
        header: Header,
        declarations: Declarations,
        sample: Sequence[SheetRow],
        delimiter: str | None,
        rule: TableRule,
        locations: LocationNames,
        notes: TableNotes,
    ) -> None:
        self._type = type_name
        self._header = header
        self._given = header.given
        self._declarations = declarations
        self._rule = rule
        self._locations = locations
        self._notes = notes
        records = list(islice((values for row in sample for values in header.records(row).values()), _RECORDS_SAMPLED))
        self.style = TableStyle(records, rule, delimiter)
        self.qualities = Qualities(header, sample, rule, self.style.mark)
        self._missing = Codes(rule.missing, self.style.mark)
        self._statuses = Codes(rule.statuses, self.style.mark)
        self._clocks: dict[ZoneInfo, LocalClock] = {}
        self._parsers: dict[object, FieldParser] = {}
        for values in records:
            if type_named(values.get("type", type_name or "")):
                self._field_parser(values, self._take_units(values))

    def parse(self, row: SheetRow, position: int, values: Values) -> ParsedRecord | None:
        """None for one that is of no interest. Raises `BadEvent`, or `Undecided` until the clocks are closed."""
        tag = values.get("tag", "")
        known_tag = self._header.tags.find(tag) if tag else None
        if self._rule.tags and tag and known_tag is None:
            self._notes.unmapped_tag(tag)
            return None
        channel = known_tag.field if known_tag else ""
        cell_units = self._take_units(values)
        try:
            parser = self._field_parser(values, cell_units)
        except BadFile as error:
            raise BadEvent(str(error)) from None
        if market := values.pop("market", None):
            check_market(market, parser.type)
        if parser.type == "commitment" and (source := values.get("source", market)):
            values["source"] = source_of(source)
        is_missing = self._has_a_stand_in(values)
        blanks = parser.drop_blanks(values)
        if parser.type in LMP_TYPES and not self._locate(values):
            return None
        try:
            is_bad = is_missing or self.qualities.is_bad(row, position)
        except BadEvent as error:
            if parser.type not in SERIES_TYPES:
                raise
            return self._without_figures(parser, values, tag, channel, error)
        if is_bad:
            self._notes.odd_row(row, "left out for its quality, or for a value that is listed as missing")
            return self._without_figures(parser, values, tag, channel, None)
        unused = dict(values)
        try:
            self._check_for_a_reading(parser.type, values, blanks, channel)
            _check_units(values, cell_units)
            self._spell_out_status(unused)
            drafts = self._drafts(parser, unused)
        except BadEvent as error:
            if parser.type in SERIES_TYPES and error.field in FIGURES[parser.type]:
                return self._without_figures(parser, values, tag, channel, error)
            raise
        if blanks:
            self._notes.odd_row(row, "cells such as NULL or N/A were taken as blank")
        is_plain = self.style.mark == "." and len(drafts) == 1 and not (blanks or cell_units)
        return ParsedRecord(drafts, tag, channel, unused, plain_parser=parser if is_plain else None)

    @property
    def has_stand_ins(self) -> bool:
        """Whether the mapping lists values that stand for a missing one."""
        return bool(self._rule.missing)

    def is_a_stand_in(self, text: str) -> bool:
        return self._missing.find(text) is not None

    def close_clocks(self) -> None:
        for clock in self._clocks.values():
            clock.close()

    def is_ambiguous(self, start: datetime) -> bool:
        """Whether its hour happened twice, and the table does not mark the second."""
        walls = ((clock, start.astimezone(zone).replace(tzinfo=None)) for zone, clock in self._clocks.items())
        return any(clock.is_repeated(wall) and not clock.marks_the_repeat(wall.date()) for clock, wall in walls)

    def _without_figures(
        self, parser: FieldParser, values: Values, tag: str, channel: str, fault: BadEvent | None
    ) -> ParsedRecord | None:
        if parser.type not in SERIES_TYPES and not channel:
            return None
        left = {name: text for name, text in values.items() if name not in (*FIGURES[parser.type], channel)}
        return ParsedRecord(self._drafts(parser, left), tag, channel, left, is_bad=True, fault=fault)

    def _drafts(self, parser: FieldParser, values: Values) -> list[Draft]:
        drafts = parser.drafts(values)
        if self._rule.offer_mw == "cumulative":
            drafts = [draft._replace(fields=_with_widths(draft.fields)) for draft in drafts]
        if self._rule.batteries and parser.type in ("meter", "dispatch"):
            drafts = [half for draft in drafts for half in _halves(draft, self._rule.batteries)]
        return drafts

    def _take_units(self, values: Values) -> dict[str, str]:
        """Takes the unit off each cell of the columns that have units in their cells. It is blank if there is none."""
        units = {}
        for name in self.style.names_with_units.get(values.get("tag"), ()):
            if name in values:
                values[name], unit = split_unit(values[name])
                units[name] = unit or ""
        return units

    def _has_a_stand_in(self, values: Values) -> bool:
        if not self._rule.missing:
            return False
        measured = (text for name, text in values.items() if name in TYPES_BY_TAGGED_FIELD or units_of(name))
        return any(map(self.is_a_stand_in, measured))

    def _spell_out_status(self, values: Values) -> None:
        if (text := values.pop("status", None)) is not None:
            if (code := self._statuses.find(text)) is None:
                raise BadEvent(f"{shown(text)} is an unknown code. Add it to statuses {SEE_MAPPING}", "status")
            values |= {name: str(flag) for name, flag in self._rule.statuses[code].items()}

    def _check_for_a_reading(self, type_name: str, values: Values, blanks: Values, channel: str) -> None:
        """The event's own check cannot tell which of its columns was meant to hold the reading."""
        if channel:
            wanted = [channel]
        elif type_name in ("meter", "site_read") and "retracted" not in values:
            wanted = [name for name in _READ_FIELDS if name in FIGURES[type_name] and name in self._given]
        elif type_name == "limits":
            # A forecast of NaN must not pass for a row that sets no limit.
            wanted = list(FIGURES[type_name]) if blanks.keys() & FIGURES[type_name] else []
        else:
            return
        if wanted and values.keys().isdisjoint(wanted):
            name = next((name for name in wanted if name in blanks), None)
            if name is not None:
                cure = f"Give its value, or add it to missing {SEE_MAPPING}"
                raise BadEvent(f"{shown(blanks[name])} is no reading. {cure}", name)
            raise BadEvent("is missing" if len(wanted) == 1 else f"is missing, and so is {wanted[1]}", wanted[0])

    def _field_parser(self, values: Values, cell_units: dict[str, str]) -> FieldParser:
        """It takes out the cells that say how to read the others."""
        type_text = values.pop("type", None)
        unit = values.pop("unit", None)
        zone_text = values.pop("time_zone", None)
        tag = values.pop("tag", None)
        market = values.get("market")
        key = (type_text, market, unit, zone_text, tag, *cell_units.items())
        if key not in self._parsers:
            try:
                self._parsers[key] = self._new_field_parser(
                    self._type_of(type_text, market), unit, zone_text, tag, cell_units
                )
            except ValueError as error:
                raise BadFile(str(error)) from None
        return self._parsers[key]

    def _type_of(self, text: str | None, market: str | None) -> str:
        type_name = self._type if text is None else type_named(text)
        if type_name is None and self._rule.tags:
            raise BadEvent("is missing", "tag")
        if type_name is None:
            found = "is missing" if text is None else f"{shown(text)} is unknown"
            raise BadEvent(f"{found}. Use one of {', '.join(EVENT_TYPES)}", "type")
        # A tag's values are samples, which no day-ahead type has.
        return type_name if self._rule.tags else type_of_row(type_name, market)

    def _new_field_parser(
        self, type_name: str, unit: str | None, zone_text: str | None, tag: str | None, cell_units: dict[str, str]
    ) -> FieldParser:
        check_labels(self._header.labels, type_name)
        known = self._header.tags.find(tag) if tag else None
        own = [name for name in self._given if name in FIELD_TYPES[type_name] or name.startswith(("price_", "mw_"))]
        units = self._declarations.units([known.field] if known else sorted(own), unit, cell_units, tag)
        zone = agreed_zone([], self._rule.time_zone) if self.style.gives_offsets else self._declarations.zone(zone_text)
        times = TimeParser(self._clocks.setdefault(zone.info, LocalClock(zone.info)), self.style, zone.season)
        has_only_hours = _WITHIN_THE_HOUR.isdisjoint(self._given) and not self.style.has_times("date")
        by_the_hour = type_name in SERIES_TYPES and has_only_hours and bool({"hour_start", "hour_end"} & self._given)
        return FieldParser(type_name, times, self.style.mark, units, by_the_hour)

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


def _check_units(values: Values, cell_units: dict[str, str]) -> None:
    """Zero is the same in every unit."""
    for name, unit in cell_units.items():
        if not unit and any(digit in values.get(name, "") for digit in "123456789"):
            raise BadEvent(f"{shown(values[name])} has no unit, though other cells of its column do. Add it", name)


def _halves(draft: Draft, batteries: dict[int, int]) -> list[Draft]:
    """A battery's signed figure, as its generator's output and its DARD's consumption."""
    fields = draft.fields
    if fields.get("asset_id") not in batteries:
        return [draft]
    signed = {name: fields[name] for name in _SIGNED if name in fields}
    giving = fields | {name: max(mw, ZERO) for name, mw in signed.items()}
    taking = fields | {name: max(mw.copy_negate(), ZERO) for name, mw in signed.items()}
    taking["asset_id"] = batteries[fields["asset_id"]]
    return [draft._replace(fields=giving), draft._replace(fields=taking)]


def _with_widths(fields: Fields) -> Fields:
    """An offer whose MW are each block's upper bound, with the blocks' widths in their place."""
    if "blocks" not in fields:
        return fields
    blocks = fields["blocks"] if isinstance(fields["blocks"], list) else [None]
    if not all(isinstance(block, dict) and isinstance(block.get("mw"), Decimal | int) for block in blocks):
        raise BadEvent("cumulative MW must be numbers. Use numbered columns, as the template does", "blocks")
    bounds_mw = [Decimal(block["mw"]) for block in fields["blocks"]]
    for number, (before_mw, bound_mw) in enumerate(pairwise([ZERO, *bounds_mw]), start=1):
        # A zero fills a block that the offer does not use.
        if bound_mw and bound_mw < before_mw:
            cause = f"{bound_mw} is below the {before_mw} before it, so these MW are not cumulative"
            raise BadEvent(f"{cause}. Correct it, or remove offer_mw {SEE_MAPPING}", f"mw_{number}")
    widths_mw = widths_of(bounds_mw)
    return fields | {"blocks": [block | {"mw": mw} for block, mw in zip(fields["blocks"], widths_mw, strict=True)]}
