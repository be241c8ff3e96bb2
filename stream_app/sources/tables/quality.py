"""The columns in which a table marks its own values as good or bad."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from stream_app.events.codec import BadEvent
from stream_app.events.fields import shown
from stream_app.sources.tables.cells import FLAGS, Codes
from stream_app.sources.tables.header import WHOLE_ROW, Header
from stream_app.sources.tables.mapping import SEE_MAPPING, TableRule
from stream_app.tabular.numbers import DecimalMark
from stream_app.tabular.rows import SheetRow, key_of

# A label may begin with that of the column which it is about. pandas numbers the labels that come again.
_LABEL = re.compile(
    r"(?P<about>.*?)(?:(?P<quality>(?:data|opc)?quality(?:code|flag)?|validity)|(?P<status>status(?:code)?|flag|state)"
    r"|(?:is)?(?:(?P<bad>bad|invalid|questionable|suspect)|(?P<good>good|valid)))[0-9]*"
)
# 192 is OPC's code for a good value. Other numbers are good to some historians and bad to others.
_GOOD = re.compile(r"good.*|ok|valid|normal|actual|192")
_BAD = re.compile(
    r"(bad|uncertain|questionable|suspect|invalid|stale|comm?s?fail).*|missing|nodata|error|deleted|void|cancell?ed"
)


class _QualityColumn(NamedTuple):
    """`about` is the position of the column that it speaks of. `sense` says how to read it."""

    position: int
    about: int
    sense: str


class Qualities:
    """A column is read by the mapping's codes, else by the words that historians use. Any other value is refused."""

    def __init__(self, header: Header, sample: Sequence[SheetRow], rule: TableRule, mark: DecimalMark) -> None:
        self._header = header
        self._lists_the_bad = bool(rule.quality and rule.quality.bad)
        self._listed = Codes(rule.quality.bad or rule.quality.good if rule.quality else (), mark)
        self._keys = [key_of(label) for label in header.row.cells]
        self._columns: list[_QualityColumn] = []
        for position in header.unknown():
            self._consider(position, sample, key_of(rule.quality.column) if rule.quality else None)
        self.positions = {column.position for column in self._columns if column.sense != "status"}

    def is_bad(self, row: SheetRow, position: int) -> bool:
        """Whether the row, or its cell in a wide table, is marked bad. Raises `BadEvent` for an unknown mark."""
        for column in self._columns:
            if column.about in (WHOLE_ROW, position) and self._says_bad(column, row.cell(column.position)):
                return True
        return False

    def _consider(self, position: int, sample: Sequence[SheetRow], mapped: str | None) -> None:
        label = _LABEL.fullmatch(self._keys[position][:200])
        prefix = label["about"] if label else ""
        if self._keys[position] == mapped:
            sense = "mapped"
        elif label and (label["quality"] or not prefix or prefix in self._keys):
            sense = str(label.lastgroup)
        else:
            return
        # A status may be about anything, unless its values show that it is a quality.
        if sense == "status" and any(key_of(row.cell(position)) in ("good", "bad") for row in sample):
            sense = "quality"
        about = self._column_spoken_of(position, prefix)
        if about in self._header.names or about in self._header.value_columns or about == WHOLE_ROW:
            self._columns.append(_QualityColumn(position, WHOLE_ROW if about in self._header.names else about, sense))

    def _column_spoken_of(self, position: int, prefix: str) -> int:
        """The column that the label names. Where a label comes again and again, each follows its own value."""
        if prefix and prefix in self._keys:
            return self._keys.index(prefix)
        stems = [key.rstrip("0123456789") for key in self._keys]
        if stems.count(stems[position]) == 1:
            return WHOLE_ROW
        values = [at for at in range(position) if not _LABEL.fullmatch(self._keys[at][:200])]
        return values[-1] if values else WHOLE_ROW

    def _says_bad(self, column: _QualityColumn, text: str) -> bool:
        if column.sense == "mapped":
            return (self._listed.find(text) is not None) == self._lists_the_bad
        if not text:
            return False
        if column.sense in ("good", "bad") and text.casefold() in FLAGS:
            return FLAGS[text.casefold()] == (column.sense == "bad")
        if _BAD.fullmatch(key_of(text)):
            return True
        if column.sense == "status" or _GOOD.fullmatch(key_of(text)):
            return False
        cure = f"List the column's good or bad values as quality, or ignore it, {SEE_MAPPING}"
        label = self._header.row.cells[column.position]
        raise BadEvent(f"{shown(text)} is a quality that dloc does not know. {cure}", shown(label)[1:-1])
