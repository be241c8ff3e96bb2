"""What calamine does not tell about a workbook, and would be wrong dollars if it went unseen.

It gives an error as a blank, a formula that was never calculated as a blank or 0, and 50% as 0.5. It also hides
whether the workbook counts its days from 1904.
"""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from urllib.parse import unquote
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from stream_app.tabular.rows import NEVER_CALCULATED, BadFile
from stream_app.tabular.xml_elements import elements_in

# A cell's row and column, both counted from 0.
CellPlace = tuple[int, int]

_PLACE = re.compile(r"\$?([A-Z]{1,3})\$?([0-9]{1,7})")
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*\]')
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%", "22": "m/d/yy h:mm"}
_MOST_CELLS_OF_AN_ARRAY = 1_048_576
# Of the older formats, only the presence of such a cell can be told, by a record of .xls or a tag of .ods.
_AN_ERROR = rb'\x05\x02\x08\x00.{7}\x01|\x06\x00...{6}\x02\x00.\x00\x00\x00\xff\xff|value-type="error"'
_A_FORMULA_WITHOUT_A_VALUE = (
    rb"\x06\x00...{6}\x03\x00\x00\x00\x00\x00\xff\xff|<table:table-cell(?![^>]*value-type=)[^>]* table:formula="
)
_ROWS_MERGED_IN_ODS = rb'number-rows-spanned="(?!1")'
_FROM_1904 = re.compile(rb'\x22\x00\x02\x00\x01\x00|<table:null-date [^>]*"1904-')
_UNSEEN = {
    re.compile(_AN_ERROR, re.DOTALL): "an error such as #DIV/0!",
    re.compile(_A_FORMULA_WITHOUT_A_VALUE, re.DOTALL): "a formula with no value",
    re.compile(_ROWS_MERGED_IN_ODS): "cells that are merged across rows",
}


@dataclass
class SheetMarkup:
    """`texts` stand in place of some cells' values. `midnights` are dates that the sheet shows with a time of day."""

    texts: dict[CellPlace, str] = field(default_factory=dict)
    percents: set[CellPlace] = field(default_factory=set)
    midnights: set[CellPlace] = field(default_factory=set)


class OlderMarkup:
    """That of an .xls workbook's bytes, or of an .ods workbook's content. One with a cell in doubt is refused whole."""

    def __init__(self, content: bytes, has_readable_merges: bool) -> None:
        for pattern, what in _UNSEEN.items():
            if pattern.search(content):
                raise BadFile(f"the workbook has {what}, which dloc can place only in .xlsx. Save it as .xlsx")
        self.is_1904 = bool(_FROM_1904.search(content))
        self.has_readable_merges = has_readable_merges

    def of_sheet(self, name: str) -> SheetMarkup:
        return SheetMarkup()


class XlsxMarkup:
    """That of an .xlsx workbook. Damage raises `BadFile`, `LookupError` or `ValueError`."""

    has_readable_merges = True

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._members = {_part_name(name): name for name in archive.namelist()}
        links = {link.get("Id"): link.attrib["Target"] for link in self._in("_rels/workbook.xml.rels", "Relationship")}
        self._parts: dict[str, str] = {}
        flags: dict[str, str] = {}
        for element in self._in("workbook.xml", "workbookPr", "calcPr", "sheet"):
            about = {name.rpartition("}")[2]: value for name, value in element.items()}
            if element.tag == "sheet":
                self._parts[about["name"]] = links[about["id"]]
            else:
                flags |= about
        self.is_1904 = flags.get("date1904") in ("1", "true")
        self._is_stale = flags.get("fullCalcOnLoad") in ("1", "true")
        self._formats = self._number_formats() if "xl/styles.xml" in self._members else {}

    def of_sheet(self, name: str) -> SheetMarkup:
        markup = SheetMarkup()
        # A program that cannot calculate saves 0 or "" for each formula, and asks to have the workbook calculated.
        placeholders: list[tuple[CellPlace, str | None]] = []
        calculated_columns: set[int] = set()
        for place, cell in self._cells(name):
            saved = cell.findtext("v")
            shown_as = self._formats.get(cell.get("s", "0"), "")
            if "%" in shown_as:
                markup.percents.add(place)
            elif "h" in shown_as and saved and ("." not in saved or saved.endswith(".0")):
                markup.midnights.add(place)
            if cell.get("t") == "e":
                markup.texts[place] = saved or "#N/A"
            if (formula := cell.find("f")) is None:
                continue
            array = formula.get("ref") if formula.get("t") == "array" else None
            if saved not in (None, "", "0") or cell.get("t") in ("b", "inlineStr"):
                calculated_columns.add(place[1])
            elif saved is None or (not saved and cell.get("t") != "str"):
                markup.texts |= _never_calculated(place, array)
            elif self._is_stale:
                placeholders.append((place, array))
        for place, array in placeholders:
            if place[1] not in calculated_columns:
                markup.texts |= _never_calculated(place, array)
        return markup

    def _cells(self, sheet: str) -> Iterator[tuple[CellPlace, Element]]:
        """A row or a cell that does not give its place comes next after the one before."""
        number = 0
        for row in self._in(self._parts[sheet], "row"):
            number = int(row.get("r") or number + 1)
            place = number - 1, -1
            for cell in row.findall("c"):
                place = _place(cell.attrib["r"]) if cell.get("r") else (number - 1, place[1] + 1)
                yield place, cell

    def _number_formats(self) -> dict[str, str]:
        """The marks in each style's format of numbers, by the style's number."""
        codes = dict(_BUILT_IN_FORMATS)
        ids: list[str] = []
        for element in self._in("styles.xml", "numFmts", "cellXfs"):
            if element.tag == "numFmts":
                codes |= {code.get("numFmtId", ""): code.get("formatCode", "") for code in element}
            else:
                ids = [style.get("numFmtId", "") for style in element]
        marks = {key: _LITERAL_IN_FORMAT.sub("", code.lower()).partition(";")[0] for key, code in codes.items()}
        return {str(number): marks.get(key, "") for number, key in enumerate(ids)}

    def _in(self, part: str, *names: str) -> Iterator[Element]:
        with self._archive.open(self._members[_part_name(posixpath.join("xl", part))]) as stream:
            yield from elements_in(stream, names)


def _part_name(name: str) -> str:
    """Excel minds neither the case of a part's name nor which way its slashes lean."""
    return posixpath.normpath(unquote(name).replace("\\", "/")).lstrip("/").lower()


def _place(text: str) -> CellPlace:
    if not (match := _PLACE.fullmatch(text.upper())):
        raise ValueError(text)
    column = 0
    for letter in match[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]) - 1, column - 1


def _never_calculated(place: CellPlace, array: str | None) -> dict[CellPlace, str]:
    """Only the first cell of an array holds its formula, and the mark must cover the rest."""
    last = _place(array.rpartition(":")[2]) if array else place
    rows = range(place[0], max(place[0], last[0]) + 1)
    columns = range(place[1], max(place[1], last[1]) + 1)
    if len(rows) * len(columns) > _MOST_CELLS_OF_AN_ARRAY:
        raise ValueError(array)
    return dict.fromkeys(product(rows, columns), NEVER_CALCULATED)
