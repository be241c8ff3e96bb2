"""Finds a table's header below its titles, and with it the type of its rows."""

from collections.abc import Sequence
from decimal import Decimal
from pathlib import PurePath

from stream_app.events.fields import shown
from stream_app.events.inputs import EVENT_TYPES
from stream_app.sources.tables import vocabulary
from stream_app.sources.tables.mapping import TableRule
from stream_app.tabular.numbers import Stored
from stream_app.tabular.rows import BadFile, Row, key_of

_ROWS_SEARCHED = 50
_SEE_MAPPING = "under [tables] in the settings file"


class Header:
    """`names` has our name for each column that we know, by position, and `labels` the file's label for each name."""

    def __init__(self, row: Row, rule: TableRule) -> None:
        self.row = row
        self._rule = rule
        theirs = {key_of(label): name for label, name in rule.columns.items()}
        self._unwanted = set(map(key_of, rule.ignore))
        keys = [key_of(label) for label in row.cells]
        mapped = {position: theirs[key] for position, key in enumerate(keys) if key in theirs}
        self.names = mapped | {
            position: name
            for position, key in enumerate(keys)
            if key not in theirs and key not in self._unwanted
            if (name := vocabulary.name_of(row.cells[position])) and name not in mapped.values()
        }
        self.labels = {name: row.cells[position] for position, name in self.names.items()}
        self._constants = {
            name: Stored(value) if isinstance(value, Decimal) else str(value) for name, value in rule.values.items()
        }

    @property
    def given(self) -> set[str]:
        return {*self.labels, *self._constants}

    def values(self, row: Row) -> dict[str, str]:
        """The cells that are not blank, by our names."""
        cells = row.cells
        return self._constants | {name: cells[at] for at, name in self.names.items() if at < len(cells) and cells[at]}

    def unknown(self) -> dict[int, str]:
        """The columns that we cannot read and were not told to ignore."""
        cells = enumerate(self.row.cells)
        return {at: label for at, label in cells if at not in self.names and key_of(label) not in self._unwanted}

    def complete_types(self) -> list[str]:
        return [name for name in vocabulary.types_shown_by(self.given) if not vocabulary.lacking(name, self.given)]

    def settle_type(self, sample: Sequence[Row], file: str, sheet: str | None) -> str | None:
        """The type of rows that do not give their own, or None if each must. Raises `BadFile` if none can be read."""
        self._check_columns()
        types = {vocabulary.type_named(text) for text in {self.values(row).get("type", "") for row in sample}} - {None}
        if types:
            return self._rule.type
        # A column called Type that says something else, such as "Actual", is none of ours.
        self.names = {position: name for position, name in self.names.items() if name != "type"}
        self.labels.pop("type", None)

        complete = self.complete_types()
        named = vocabulary.type_suggested_by(sheet or "") or vocabulary.type_suggested_by(PurePath(file).name)
        if self._rule.type is None and len(complete) > 1 and named not in complete:
            raise BadFile(f"its columns fit both {complete[0]} and {complete[1]}. Add a column called type")
        shown_types = complete or vocabulary.types_shown_by(self.given)
        nearest = min(
            shown_types, key=lambda name: (name != named, len(vocabulary.lacking(name, self.given))), default=None
        )
        type_name = self._rule.type or nearest or named
        if type_name is None:
            raise BadFile(f"its columns show no type of event. Add a column called type: {', '.join(EVENT_TYPES)}")
        missing = vocabulary.lacking(type_name, self.given)
        if missing and "retracted" not in self.given:
            others = ", ".join(map(shown, list(self.unknown().values())[:8]))
            cure = f"Rename or map its other columns ({others})" if others else "Add it, or give its value"
            raise BadFile(
                f"a table of {type_name} events needs a column for {', '.join(missing)}. {cure} {_SEE_MAPPING}"
            )
        return type_name

    def _check_columns(self) -> None:
        for position, name in self.names.items():
            if position != (first := next(at for at, other in self.names.items() if other == name)):
                both = f"{shown(self.row.cells[first])} and {shown(self.row.cells[position])}"
                raise BadFile(f"two columns, {both}, both mean {name}. Remove one, or ignore it {_SEE_MAPPING}")
        keys = set(map(key_of, self.row.cells))
        for label in self._rule.columns:
            if key_of(label) not in keys:
                raise BadFile(f"it has no column {shown(label)}, which its rule {_SEE_MAPPING} names")
        for name in self._rule.units.keys() - self.given:
            raise BadFile(f"it has no column for {name}, whose unit its rule {_SEE_MAPPING} gives")


def find_header(rows: Sequence[Row], rule: TableRule) -> Header | None:
    """The first row that names all that some type needs, else the one that names most."""
    headers = [header for row in rows[:_ROWS_SEARCHED] if (header := Header(row, rule)).names]
    whole = (header for header in headers if header.complete_types())
    return next(whole, None) or max(headers, key=lambda header: len(header.labels), default=None)
