"""Rows from text with commas, semicolons, tabs or bars between the cells."""

import csv
import re
from collections import deque
from collections.abc import Iterator

from stream_app.tabular.rows import Sheet, SheetRow
from stream_app.tabular.streams import MAX_LINE_LENGTH, Content

_DELIMITERS = (",", "\t", ";", "|")
_LINES_SAMPLED = 60
_CHARACTERS_SAMPLED = 8000
_MAX_LINES_IN_A_ROW = 20
_DECLARED = re.compile(r'"?sep=([\t;,|])"?[\r\n]', re.IGNORECASE)
_UNDECODED = re.compile("[\udc80-\udcff]")
# Files joined end to end have byte-order marks inside, and old Windows programs end a file with Ctrl-Z.
PADDING = "\x00 \t\r\n\xa0\u200b\u202f\ufeff\x1a"


def delimited_sheet(content: Content) -> Sheet:
    delimiter = _delimiter_of(content.head_text)
    return Sheet(_rows(_NumberedLines(content.lines()), delimiter), delimiter=delimiter)


def _delimiter_of(head: str) -> str:
    if declared := _DECLARED.match(head):
        return declared[1]
    sample = "\n".join(head[:_CHARACTERS_SAMPLED].replace("\x00", "").splitlines()[:_LINES_SAMPLED])
    candidates = [delimiter for delimiter in _DELIMITERS if delimiter in sample] or [","]
    if len(candidates) == 1:
        return candidates[0]
    # Loading it takes a fifth of a second.
    import clevercsv

    dialect = clevercsv.Detector().detect(sample, delimiters=candidates)
    return (dialect and dialect.delimiter) or candidates[0]


class _NumberedLines:
    """Numbered lines. Those of the current row are kept, so that a quote that never closes costs one line only."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._lines = lines
        self._again: deque[str] = deque()
        self.taken: list[str] = []

    def __iter__(self) -> "_NumberedLines":
        return self

    def __next__(self) -> str:
        if len(self.taken) == _MAX_LINES_IN_A_ROW:
            raise csv.Error
        line = self._again.popleft() if self._again else self._whole_line()
        self.taken.append(line)
        if len(line) >= MAX_LINE_LENGTH:
            raise csv.Error
        return line

    def put_back_all_but_the_first(self) -> None:
        self._again.extendleft(reversed(self.taken[1:]))
        del self.taken[1:]

    def _whole_line(self) -> str:
        line = piece = next(self._lines)
        while len(piece) >= MAX_LINE_LENGTH and not piece.endswith(("\n", "\r")):
            piece = next(self._lines, "")
        return line.lstrip("\ufeff") if len(line) < MAX_LINE_LENGTH else line


def _rows(lines: _NumberedLines, delimiter: str) -> Iterator[SheetRow]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    while True:
        lines.taken.clear()
        fault = None
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error:
            lines.put_back_all_but_the_first()
            cells, fault = _loosely(lines.taken[0], delimiter)
        if not lines.taken[0].isascii() and _UNDECODED.search(lines.taken[0]):
            cells = []
            fault = "the line is in another encoding than the rest of the file. Save the file as UTF-8"
        width = len(cells)
        cells = [cell.strip(PADDING) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if fault or (cells and not (number == 1 and _DECLARED.match(lines.taken[0]))):
            yield SheetRow(number, cells, fault, lines.taken[-1].endswith(("\n", "\r")), width)
        number += len(lines.taken)


def _loosely(line: str, delimiter: str) -> tuple[list[str], str | None]:
    """Space after a closing quote breaks the rules of CSV, but its meaning is plain."""
    if len(line) >= MAX_LINE_LENGTH:
        return [], f"the line is longer than {MAX_LINE_LENGTH:,} characters"
    if line.count('"') % 2:
        return [], "a quote is opened and never closed. Close it, or remove it"
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)), None
