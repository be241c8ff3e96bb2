"""A sheet's rows, with merged cells spread out and formulas that were never calculated marked."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple
from xml.etree.ElementTree import Element

from stream_app.tabular.rows import NEVER_CALCULATED, BadFile, SheetRow
from stream_app.tabular.xlsx.package import DAMAGED, Package, as_bad_file
from stream_app.tabular.xlsx.values import Values

_COLUMN = re.compile(r"[A-Za-z]{1,3}")
_DIGITS = "0123456789"
# What a program that cannot calculate saves for a formula. A zero that it was given comes as 0.0, or among others.
_PLACEHOLDERS = ("0", "")

Texts = dict[int, str]


class _Range(NamedTuple):
    """Rows count from 1 and columns from 0. Both ends are inside."""

    top: int
    left: int
    bottom: int
    right: int


class Worksheet:
    """`is_stale` says that the workbook asks to be calculated when it is opened."""

    def __init__(self, package: Package, part: str, values: Values, is_stale: bool) -> None:
        self._package, self._part, self._values, self._is_stale = package, part, values, is_stale
        self._calculated_columns: set[int] = set()

    def rows(self) -> Iterator[SheetRow]:
        with as_bad_file():
            merges = None if self._package.is_plain(self._part) else self._survey()
            number = 0
            for row in self._package.elements(self._part, "row"):
                number = int(row.get("r") or number + 1)
                texts = {column: text for column, cell in _cells(row) if (text := self._text(column, cell))}
                if texts := merges.spread(number, texts) if merges else texts:
                    yield SheetRow(number, [texts.get(column, "") for column in range(max(texts) + 1)])

    def _survey(self) -> "_Merges":
        """A first reading, since merged cells are listed after the rows."""
        ranges: list[_Range] = []
        arrays: list[tuple[_Range, Element]] = []
        columns: set[int] = set()
        for element in self._package.elements(self._part, "row", "mergeCell"):
            if element.tag == "mergeCell":
                ranges.append(_range(element.attrib["ref"]))
            for column, cell in _cells(element):
                if column not in columns and self._text(column, cell):
                    columns.add(column)
                if (formula := cell.find("f")) is None:
                    continue
                if (cell.findtext("v") or "") not in _PLACEHOLDERS or cell.get("t") in ("b", "inlineStr"):
                    self._calculated_columns.add(column)
                if formula.get("t") == "array" and ":" in formula.get("ref", ""):
                    arrays.append((_range(formula.attrib["ref"]), cell))
        # Only the first cell of an array holds its formula, and the mark on that one must cover the rest.
        ranges += [area for area, cell in arrays if self._was_never_calculated(area.left, cell)]
        return _Merges(ranges, columns)

    def _text(self, column: int, cell: Element) -> str:
        if cell.find("f") is not None and self._was_never_calculated(column, cell):
            return NEVER_CALCULATED
        return self._values.text(cell)

    def _was_never_calculated(self, column: int, cell: Element) -> bool:
        saved = cell.findtext("v")
        if not saved and (saved is None or cell.get("t") != "str"):
            return cell.find("is") is None
        return self._is_stale and column not in self._calculated_columns


class _Merges:
    """A row or a column with no value of its own only makes its neighbour larger, and stays blank."""

    def __init__(self, ranges: list[_Range], columns_with_values: set[int]) -> None:
        self._below = sorted(set(ranges), reverse=True)
        self._columns = sorted(columns_with_values)
        self._open: dict[_Range, str] = {}

    def spread(self, number: int, texts: Texts) -> Texts:
        """Rows must come from the top down. A value that a merged cell hides is dropped."""
        while self._below and self._below[-1].top <= number:
            area = self._below.pop()
            self._open[area] = texts.get(area.left, "") if area.top == number else ""
        self._open = {area: text for area, text in self._open.items() if area.bottom >= number}
        covered: Texts = {}
        for area, text in self._open.items():
            for column in self._columns[
                bisect_left(self._columns, area.left) : bisect_right(self._columns, area.right)
            ]:
                if column in covered:
                    raise BadFile(DAMAGED)
                covered[column] = text
        own = {column: text for column, text in texts.items() if column not in covered}
        own |= {area.left: text for area, text in self._open.items() if text and area.top == number}
        is_continued = any(text and area.top < number for area, text in self._open.items())
        # A cell that is alone in its row is a title or a note, and no value for each column under it.
        if not own or (len(own) == 1 and not is_continued):
            return own
        return own | {column: text for column, text in covered.items() if text}


def _cells(row: Element) -> Iterator[tuple[int, Element]]:
    """A cell that does not give its place comes next after the one before."""
    column = -1
    for cell in row.findall("c"):
        place = cell.get("r")
        column = _column(place.rstrip(_DIGITS)) if place else column + 1
        yield column, cell


@lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    if not _COLUMN.fullmatch(letters):
        raise BadFile(DAMAGED)
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _range(text: str) -> _Range:
    corners = text.replace("$", "").split(":")
    letters = [corner.rstrip(_DIGITS) for corner in corners]
    rows = [int(corner.removeprefix(column)) for corner, column in zip(corners, letters, strict=True)]
    columns = [_column(column) for column in letters]
    return _Range(min(rows), min(columns), max(rows), max(columns))
