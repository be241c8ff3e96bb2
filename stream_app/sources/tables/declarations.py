"""What a table says about its own units, time zone and market. It is applied, or the table is refused."""

import re
from collections.abc import Collection, Mapping, Sequence

from stream_app.events.fields import shown
from stream_app.rules.calendar import EASTERN
from stream_app.sources.tables.header import Header
from stream_app.sources.tables.mapping import SEE_MAPPING, TableRule
from stream_app.sources.tables.units import UnitOfMeasure, fits, is_known, unit_in, unit_named, units_in, units_of
from stream_app.sources.tables.vocabulary import TIME_NAMES
from stream_app.sources.tables.zones import StatedZone, agreed_zone, zone_in, zone_named, zones_in
from stream_app.tabular.rows import BadFile, SheetRow

_SAYS_NOTHING = re.compile(
    r"[(\[]?(-|%|\$|hours?|hour end(ing)?|y/n|number|string|text|date|time|flag"
    r"|[dhmsy]{1,4}([-/:. ][dhmsy]{1,4})+)[)\]]?",
    re.IGNORECASE,
)
_AFTER_TIME_ZONE = re.compile(r"\b(?:time ?zone|tz)\b[\s:=;]+(?:is )?(.+?)(?=$|[;,|]|\.\s|\.$|\s\w+\s*[:=]\s)", re.I)
_INTRODUCES_A_ZONE = re.compile(r"(\btimes?(tamps)?[\s:;]+(are |is )?((given |shown )?in )?|[(\[])$", re.IGNORECASE)
# These are parts of many companies' names.
_NO_ZONE_BY_ITSELF = ("atlantic", "eastern", "central", "mountain", "pacific", "local")
_WHEN_IT_WAS_MADE = re.compile(
    r"\b(printed|prepared|issued|generated|exported|extracted|retrieved|created|updated|downloaded|run|version|as of)"
    r"\b.*:[0-9.]+( ?[ap]m)? ?\(?$",
    re.IGNORECASE,
)
_AFTER_UNITS = re.compile(r"(?:units|uom|units? of measure\w*)[\s:=;]+([a-z]\S*)", re.IGNORECASE)
_INTRODUCES_A_UNIT = re.compile(r"(\bunits?\W+|\bin |[(\[])$", re.IGNORECASE)
_PART_OF_A_FIGURE = re.compile(r"([0-9][ -]?|/ ?|\bper )$", re.IGNORECASE)
_SAYS_ENDING = re.compile(r"\b(interval|hour)[ -]ending", re.IGNORECASE)
_HOURS = re.compile(r"(?<![a-z])(h|hrs?)(?![a-z])|hour", re.IGNORECASE)


class Captions:
    """What titles and notes say. A zone or a unit is doubtful if it is unknown, or may be about something else."""

    def __init__(self, rows: Sequence[SheetRow]) -> None:
        self.zones: list[str] = []
        self.units: list[str] = []
        self.doubtful_zones: list[str] = []
        self.doubtful_units: list[str] = []
        texts = ["; ".join(filter(None, row.cells))[:500] for row in rows]
        self.says_ending = any(map(_SAYS_ENDING.search, texts))
        for text in texts:
            self._find_zones(text)
            self._find_units(text)

    @property
    def words(self) -> set[str]:
        return {*self.zones, *self.units, *self.doubtful_zones, *self.doubtful_units}

    def _find_zones(self, text: str) -> None:
        if stated := _AFTER_TIME_ZONE.search(text):
            self._add_zone(stated[1], is_stated=True)
            return
        for match in zones_in(text):
            before = text[: match.start()]
            is_stated = bool(_INTRODUCES_A_ZONE.search(before))
            is_a_name = match[0].lower() in _NO_ZONE_BY_ITSELF and (not is_stated or before.endswith("("))
            if not is_a_name and not _WHEN_IT_WAS_MADE.search(before):
                self._add_zone(match[0], is_stated)

    def _add_zone(self, text: str, is_stated: bool) -> None:
        try:
            zone = zone_named(text)
        except ValueError:
            self.doubtful_zones.append(text)
            return
        if zone and is_stated:
            self.zones.append(text)
        elif zone and zone.info.key != EASTERN.key:
            self.doubtful_zones.append(text)

    def _find_units(self, text: str) -> None:
        if (stated := _AFTER_UNITS.fullmatch(text)) and not is_known(stated[1]):
            self.doubtful_units.append(stated[1])
        for match in units_in(text):
            before = text[: match.start()]
            if _INTRODUCES_A_UNIT.search(before) and is_known(match[0]):
                self.units.append(match[0])
            elif not _PART_OF_A_FIGURE.search(before):
                self.doubtful_units.append(match[0])


class Declarations:
    """The zone and the units of a table's columns. `units_row` is the number of its row of units, if it has one."""

    def __init__(self, header: Header, captions: Captions, first: SheetRow | None, rule: TableRule) -> None:
        self._header = header
        self._captions = captions
        self._rule = rule
        self.units_row: int | None = None
        self._below: dict[int, str] = {}
        if first is not None and _is_units_row(first):
            self.units_row = first.number
            self._below = {at: text for at, text in enumerate(first.cells) if not _SAYS_NOTHING.fullmatch(text)}
        if captions.says_ending and "time" in header.given and not rule.stamps:
            raise BadFile(f'its title says that times end their periods. Set stamps to "end" or "start" {SEE_MAPPING}')

    def assumptions(self) -> list[str]:
        """Raises `BadFile` if a minimum run time is in another unit than hours."""
        at = self._header.position_of("min_run_time_hours", None)
        label = self._header.row.cell(at)
        if (unit := self._below.get(at)) and not _HOURS.search(unit):
            raise BadFile(f"{shown(label)} is in {shown(unit)}. Convert it to hours")
        return [f"took {shown(label)} to be in hours"] if label and not _HOURS.search(label) else []

    def zone(self, in_the_row: str | None) -> StatedZone:
        """A `ValueError` gives the cause and the cure."""
        times = [at for at, name in self._header.names.items() if name in TIME_NAMES]
        in_labels = [zone_in(self._header.row.cells[at]) for at in times]
        stated = list(filter(None, [*self._captions.zones, *in_labels, *map(self._below.get, times), in_the_row]))
        if self._captions.doubtful_zones and not self._rule.time_zone and not any(map(zone_named, stated)):
            cause = f"a title or a note says {shown(self._captions.doubtful_zones[0])}, which may be its times' zone"
            raise ValueError(f"{cause}. Set time_zone {SEE_MAPPING}")
        return agreed_zone(stated, self._rule.time_zone)

    def units(
        self, names: Collection[str], in_the_row: str | None, in_cells: Mapping[str, str], tag: str | None
    ) -> dict[str, UnitOfMeasure]:
        """The unit of each column that states one. A row's own unit is for all that it fits. Raises `ValueError`."""
        measured = [name for name in names if units_of(name)]
        fitting = [name for name in measured if fits(in_the_row or "", name)] or measured
        units = {}
        for name in measured:
            if unit := self._unit(name, [in_the_row if name in fitting else None, in_cells.get(name)], tag):
                units[name] = unit
        return units

    def _unit(self, name: str, in_the_row: list[str | None], tag: str | None) -> UnitOfMeasure | None:
        at = self._header.position_of(name, tag)
        label = self._header.row.cell(at)
        # Our own name for a column says what the field is, and not what this file has put in it.
        in_the_label = None if label.lower() == name else unit_in(label)
        stated = list(filter(None, [in_the_label, unit_in(tag or ""), self._below.get(at), *in_the_row]))
        stated = stated or [text for text in self._captions.units if fits(text, name)]
        mapped = self._header.mapped_unit(name, tag)
        texts = [*stated, mapped] if mapped else stated
        if not texts:
            self._check_that_none_is_needed(name)
            return self._header.implied_units.get(name)
        first, *others = texts
        unit = unit_named(first, name)
        for other in others:
            if unit_named(other, name) != unit:
                whose = "its mapping says" if other == mapped else "also that it is in"
                raise ValueError(f"it says that {name} is in {first}, but {whose} {other}. Correct one of them")
        return unit

    def _check_that_none_is_needed(self, name: str) -> None:
        cure = f"Put the unit in its label, or set units {SEE_MAPPING}"
        for text in self._captions.doubtful_units:
            if not is_known(text) or (fits(text, name) and not _is_its_own_unit(text, name)):
                raise ValueError(f"a title or a note says {shown(text)}, which may be the unit of {name}. {cure}")
        if name == self._header.field_by_time and name.endswith("_mw"):
            raise ValueError(f"it does not say whether its cells are power or energy. Set units {SEE_MAPPING}")


def _is_its_own_unit(text: str, name: str) -> bool:
    unit = unit_named(text, name)
    return unit.factor == 1 and (not unit.is_energy or name.endswith("_mwh"))


def _is_units_row(row: SheetRow) -> bool:
    cells = [cell for cell in row.cells if cell]
    if any(cell[0].isdigit() for cell in cells):
        return False
    unknown = [c for c in cells if not _SAYS_NOTHING.fullmatch(c) and c.strip("()[] ") not in (unit_in(c), zone_in(c))]
    return len(unknown) < len(cells) and all(len(cell) < 20 for cell in unknown)
