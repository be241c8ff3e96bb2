"""Finds a table's header below its titles, and with it the type of its rows."""

from collections.abc import Sequence
from decimal import Decimal
from pathlib import PurePath

from stream_app.events.fields import shown
from stream_app.events.inputs import EVENT_TYPES
from stream_app.sources.tables import vocabulary
from stream_app.sources.tables.mapping import TableRule
from stream_app.sources.tables.tags import Tags
from stream_app.sources.tables.units import Unit, unit_in, unit_named
from stream_app.sources.tables.zones import zone_in
from stream_app.tabular.numbers import Stored, parse_number
from stream_app.tabular.rows import BadFile, Row, key_of

# A row's cells that are not blank, by our names for their columns.
Values = dict[str, str]
SEE_MAPPING = "under [tables] in the settings file"
_ROWS_SEARCHED = 50
_NOWHERE = 1_000_000


class Header:
    """`names` has our name for each column that we know, by position, and `labels` the file's label for each name.

    In a wide file, `tag_columns` has the label of each column that is a tag's.
    """

    def __init__(self, row: Row, rule: TableRule) -> None:
        self.row, self._rule, self.tags = row, rule, Tags(rule.tags)
        self.implied_units: dict[str, Unit] = {}
        self._mapped_units: dict[str, str] = dict(rule.units)
        self._unwanted = set(map(key_of, rule.ignore))
        theirs = {key_of(label): name for label, name in rule.columns.items()}
        if rule.quality:
            theirs[key_of(rule.quality.column)] = "quality"
        keys = [key_of(label) for label in row.cells]
        mapped = {position: theirs[key] for position, key in enumerate(keys) if key in theirs}
        others = {at: row.cells[at] for at, key in enumerate(keys) if key not in theirs and key not in self._unwanted}
        named = {
            at: name for at, label in others.items() if (name := vocabulary.name_of(label)) and self._is_wanted(name)
        }
        self.names = mapped | {at: name for at, name in named.items() if name not in mapped.values()}
        unnamed = {at: label for at, label in others.items() if at not in self.names}
        self.tag_columns = {at: label for at, label in unnamed.items() if self.tags.find(label)}
        self._keep_one_of_each_time()
        self._constants = {
            name: Stored(value) if isinstance(value, Decimal) else str(value) for name, value in rule.values.items()
        }

    @property
    def labels(self) -> dict[str, str]:
        return {name: self.row.cells[position] for position, name in self.names.items()}

    @property
    def given(self) -> set[str]:
        return {*self.names.values(), *self._constants}

    @property
    def is_tagged(self) -> bool:
        return bool(self.tag_columns) or {"tag", "value"} <= self.given

    def values(self, row: Row) -> Values:
        cells = row.cells
        return self._constants | {name: cells[at] for at, name in self.names.items() if at < len(cells) and cells[at]}

    def records(self, row: Row) -> list[Values]:
        """One for a row or, in a wide file, one for each tag's cell. A tag that the mapping knows is replaced."""
        values = self.values(row)
        if self.tag_columns:
            cells = [(label, text) for at, label in self.tag_columns.items() if (text := row.cell(at))]
            return [self._untagged(values | {"tag": label, "value": text}) for label, text in cells]
        return [self._untagged(values) if "tag" in values else values]

    def position_of(self, name: str, tag: str | None) -> int:
        """Where the field's cells are. Beyond every row, if it has no column."""
        wanted, columns = (tag, self.tag_columns) if self.tag_columns else ("value" if tag else name, self.names)
        return next((at for at, other in columns.items() if other == wanted), _NOWHERE)

    def mapped_unit(self, name: str, tag: str | None) -> str | None:
        found = self.tags.find(tag) if tag else None
        return (found and found.unit) or self._mapped_units.get(name)

    def unknown(self) -> dict[int, str]:
        """The columns that we cannot read and were not told to ignore."""
        cells = ((at, label) for at, label in enumerate(self.row.cells) if at not in self.names | self.tag_columns)
        return {at: label for at, label in cells if key_of(label) not in self._unwanted}

    def complete_types(self) -> list[str]:
        return [name for name in vocabulary.types_shown_by(self.given) if not vocabulary.lacking(name, self.given)]

    def settle_type(self, sample: Sequence[Row], file: str, sheet: str | None) -> str | None:
        """The type of rows that do not give their own, or None if each must. Raises `BadFile` if none can be read."""
        self._forget_false_friends(sample)
        self._check_columns()
        if self._rule.tags:
            self._check_tags()
            return None
        if "type" in self.given:
            types = {vocabulary.type_named(self.values(row).get("type", "")) for row in sample}
            self._name_the_energy(as_hourly="hourly_meter" in types, only=len(types & {"meter", "hourly_meter"}) == 1)
            return self._rule.type
        type_name = self._rule.type or self._type_shown(sample, file, sheet)
        missing = vocabulary.lacking(type_name, self.given)
        if missing and "retracted" not in self.given:
            others = ", ".join(map(shown, list(self.unknown().values())[:8]))
            cure = f"Rename or map its other columns ({others})" if others else "Add it, or give its value"
            raise BadFile(
                f"a table of {type_name} events needs a column for {', '.join(missing)}. {cure} {SEE_MAPPING}"
            )
        self._name_the_energy(as_hourly=type_name == "hourly_meter", only=True)
        return type_name

    def _is_wanted(self, name: str) -> bool:
        """Some names are so common that they count only in a mapping that has a use for them."""
        return bool({"tag": self._rule.tags, "value": self._rule.tags, "status": self._rule.statuses}.get(name, True))

    def _untagged(self, values: Values) -> Values:
        if (tag := self.tags.find(values["tag"])) is not None:
            values |= tag.values | ({tag.field: values.pop("value")} if "value" in values else {})
        return values

    def _keep_one_of_each_time(self) -> None:
        """Some exports give each time both in UTC and as local time, which is ambiguous once a year."""
        in_utc = {
            name: at for at, name in self.names.items() if key_of(zone_in(self.row.cells[at]) or "") in ("utc", "gmt")
        }
        for at, name in list(self.names.items()):
            if name in vocabulary.TIME_NAMES and in_utc.get(name, at) != at:
                self._unwanted.add(key_of(self.row.cells[at]))
                del self.names[at]

    def _forget_false_friends(self, sample: Sequence[Row]) -> None:
        """A column called Type may say "Actual", and one called Unit may name a generator."""
        for at, name in list(self.names.items()):
            texts, is_mapped = {row.cell(at) for row in sample}, name in self._rule.columns.values()
            is_no_type = name == "type" and not any(map(vocabulary.type_named, texts))
            is_no_unit = key_of(self.row.cells[at]) == "unit" and not any(unit_in(text) == text for text in texts)
            if is_no_type or (name == "unit" and is_no_unit and not is_mapped):
                del self.names[at]

    def _type_shown(self, sample: Sequence[Row], file: str, sheet: str | None) -> str:
        complete = self.complete_types()
        named = vocabulary.type_suggested_by(sheet or "") or vocabulary.type_suggested_by(PurePath(file).name)
        if named == "bid" and "offer" in vocabulary.types_shown_by(self.given):
            # Many call a generator's offer a bid, but only an offer's prices rise.
            return "offer" if any(_prices_rise(self.values(row)) for row in sample) else "bid"
        if len(complete) > 1 and named not in complete:
            raise BadFile(f"its columns fit both {complete[0]} and {complete[1]}. Add a column called type")
        shown_types = complete or vocabulary.types_shown_by(self.given)
        nearest = min(
            shown_types, key=lambda name: (name != named, len(vocabulary.lacking(name, self.given))), default=named
        )
        if nearest is None:
            raise BadFile(f"its columns show no type of event. Add a column called type: {', '.join(EVENT_TYPES)}")
        return nearest

    def _name_the_energy(self, as_hourly: bool, only: bool) -> None:
        """If `only` one kind of meter row is in the table, its column of energy goes by that kind's field."""
        other, own = ("energy_mw", "energy_mwh") if as_hourly else ("energy_mwh", "energy_mw")
        if only and other in self.names.values() and own not in self.given:
            self.names = {at: own if name == other else name for at, name in self.names.items()}
            self.implied_units[own] = unit_named(other.removeprefix("energy_"), own)
            if other in self._mapped_units:
                self._mapped_units[own] = self._mapped_units.pop(other)

    def _check_tags(self) -> None:
        if not self.is_tagged:
            cure = "Map its columns of tags and of values to tag and value, or correct the patterns"
            raise BadFile(f"it has no column that the tags in its rule {SEE_MAPPING} fit. {cure}")
        if vocabulary.TIME_NAMES.isdisjoint(self.given):
            raise BadFile(f"it has no column for the time. Map one to time {SEE_MAPPING}")

    def _check_columns(self) -> None:
        for position, name in self.names.items():
            if position != (first := next(at for at, other in self.names.items() if other == name)):
                both = f"{shown(self.row.cells[first])} and {shown(self.row.cells[position])}"
                raise BadFile(f"two columns, {both}, both mean {name}. Remove one, or ignore it {SEE_MAPPING}")
        keys = set(map(key_of, self.row.cells))
        for label in [*self._rule.columns, *([self._rule.quality.column] if self._rule.quality else [])]:
            if key_of(label) not in keys:
                raise BadFile(f"it has no column {shown(label)}, which its rule {SEE_MAPPING} names")
        for name in self._rule.units.keys() - self.given - {tag.field for tag in self._rule.tags.values()}:
            raise BadFile(f"it has no column for {name}, whose unit its rule {SEE_MAPPING} gives")


def find_header(rows: Sequence[Row], rule: TableRule) -> Header | None:
    """The first row that names all that some type needs, else the one that names most."""
    headers = [header for row in rows[:_ROWS_SEARCHED] if (header := Header(row, rule)).names]
    whole = (header for header in headers if (header.is_tagged if rule.tags else header.complete_types()))
    return next(whole, None) or max(headers, key=lambda header: len(header.names), default=None)


def _prices_rise(values: Values) -> bool:
    try:
        return parse_number(values.get("price_1", ""), None) < parse_number(values.get("price_2", ""), None)
    except ValueError:
        return False
