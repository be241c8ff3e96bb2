"""What a table says about its own units, time zone and market. It is applied, or the table is refused."""

import re
from collections.abc import Collection, Sequence

from stream_app.events.codec import BadEvent
from stream_app.events.fields import shown
from stream_app.sources.tables.header import Header
from stream_app.sources.tables.mapping import TableRule
from stream_app.sources.tables.units import Unit, fits, unit_in, unit_named, units_of
from stream_app.sources.tables.vocabulary import TIME_NAMES
from stream_app.sources.tables.zones import Zone, agreed_zone, zone_in
from stream_app.tabular.rows import BadFile, Row, key_of

_SAYS_NOTHING = re.compile(
    r"[(\[]?(-|%|\$|hours?|hour end(ing)?|y/n|number|string|text|date|time|flag"
    r"|[dhmsy]{1,4}([-/:. ][dhmsy]{1,4})+)[)\]]?",
    re.IGNORECASE,
)
_ZONE_IN_A_TITLE = re.compile(
    r"\b(?:time ?zone\W+(?:is )?|times?(?:tamps)? (?:are |is )?(?:in |given in )?)(\S+)", re.I
)
_UNIT_IN_A_TITLE = re.compile(r"\b(?:units?\W+|in )(\S+)", re.IGNORECASE)
_FIVE_MINUTE_MARKET = re.compile(r"(isone|nepool)|((realtime|rt)(market|m|d|lmp)?)?((5|five)m(in(ute)?s?)?)?")
_DAY_AHEAD = re.compile(r"day.?ahead|(?<![a-z])da(m|hr|lmp)?(?![a-z])", re.IGNORECASE)
_LONGER = re.compile(r"hour|(?<![a-z])(rt)?hr|15", re.IGNORECASE)


class Statements:
    """`units_row` is the number of the row of units, if there is one. Every fault is a `BadFile`."""

    def __init__(self, header: Header, titles: Sequence[Row], first: Row | None, rule: TableRule) -> None:
        self._header, self._rule = header, rule
        self.units_row = first.number if first is not None and self._is_units_row(first) else None
        below = first.cells if first is not None and self.units_row else []
        self._below = {at: text for at, text in enumerate(below) if text and not _SAYS_NOTHING.fullmatch(text)}
        self._title_zones = [zone for row in titles for zone in _zones_in_title(row)]
        self._title_units = [unit for row in titles for unit in _units_in_title(row)]
        label = header.labels.get("lmp", "")
        if _DAY_AHEAD.search(label) or _LONGER.search(label.lower().replace("mwh", "")):
            raise BadFile(f"{shown(label)} is another market. Give five-minute real-time prices")

    def zone(self, in_the_row: str | None) -> Zone:
        times = [at for at, name in self._header.names.items() if name in TIME_NAMES]
        labels = [zone_in(self._header.row.cells[at]) for at in times]
        stated = [*self._title_zones, *labels, *map(self._below.get, times), in_the_row]
        try:
            return agreed_zone(list(filter(None, stated)), self._rule.time_zone)
        except ValueError as error:
            raise BadFile(str(error)) from None

    def units(self, names: Collection[str], in_the_row: str | None, tag: str | None) -> dict[str, Unit]:
        """Of those of the columns that are not in the units of an event. A row's own unit is for all that it fits."""
        measured = [name for name in names if units_of(name)]
        fitting = [name for name in measured if fits(in_the_row or "", name)] or measured
        try:
            units = {name: self._unit(name, in_the_row if name in fitting else None, tag) for name in measured}
        except ValueError as error:
            raise BadFile(str(error)) from None
        return {name: unit for name, unit in units.items() if unit is not None}

    def _unit(self, name: str, in_the_row: str | None, tag: str | None) -> Unit | None:
        at = self._header.position_of(name, tag)
        label = self._header.row.cell(at)
        # Our own name for a column says what the field is, and not what this file has put in it.
        own = [None if label.lower() == name else unit_in(label), unit_in(tag or ""), self._below.get(at), in_the_row]
        stated = list(filter(None, own)) or [text for text in self._title_units if fits(text, name)]
        mapped = self._header.mapped_unit(name, tag)
        units = {text: unit_named(text, name) for text in [*stated, *([mapped] if mapped else [])]}
        if other := next((text for text in units if units[text] != units[stated[0]]), None) if stated else None:
            whose = "its mapping says" if other == mapped else "also that it is in"
            raise ValueError(f"it says that {name} is in {stated[0]}, but {whose} {other}. Correct one of them")
        return next(iter(units.values()), self._header.implied_units.get(name))

    def _is_units_row(self, row: Row) -> bool:
        cells = [cell for cell in row.cells if cell]
        if any(cell[0].isdigit() for cell in cells):
            return False
        is_known = [bool(_SAYS_NOTHING.fullmatch(c) or c.strip("()[] ") in (unit_in(c), zone_in(c))) for c in cells]
        return any(is_known) and all(known or len(cell) < 20 for cell, known in zip(cells, is_known, strict=True))


def states_something(title: Row) -> bool:
    return bool(_zones_in_title(title) or _units_in_title(title))


def _zones_in_title(title: Row) -> list[str]:
    return [zone for word in _ZONE_IN_A_TITLE.findall(" ".join(title.cells)) if (zone := zone_in(word))]


def _units_in_title(title: Row) -> list[str]:
    return [unit for word in _UNIT_IN_A_TITLE.findall(" ".join(title.cells)) if (unit := unit_in(word))]


def check_market(text: str, type_name: str) -> None:
    """Only a price has to be of a market that dloc knows. Awards and commitments may well be day-ahead."""
    is_price = type_name in ("price", "reserve_price")
    if type_name in ("day_ahead_award", "commitment", "asset") or _FIVE_MINUTE_MARKET.fullmatch(key_of(text)):
        return
    if _DAY_AHEAD.search(text) or (is_price and _LONGER.search(text)):
        wanted = "five-minute real-time prices" if is_price else "the real-time market's rows"
        raise BadEvent(f"{shown(text)} is another market. Give {wanted}", "market")
    if is_price:
        cure = "If these are five-minute real-time prices, ignore the column under [tables] in the settings file"
        raise BadEvent(f"{shown(text)} is a market that dloc does not know. {cure}", "market")
