"""A quick way through a report that is just as it was issued. Anything else takes the careful one."""

import csv
import re
from typing import NamedTuple

_FIRST_ROW = b'\r\n"D",'
_TRAILER = re.compile(rb'\r\n"T","([0-9]{1,9}) lines"\s*')


class IssuedText(NamedTuple):
    """A report in two parts: `skeleton` has only its first D row, and `body` all of them, from `first_line`."""

    skeleton: bytes
    body: bytes
    row_count: int
    first_line: int

    def has_one_first_cell(self) -> bool:
        first_cell = b",".join(self.body[:1000].split(b",", 2)[:2])
        return self.body.count(b"\n" + first_cell + b",") == self.row_count - 1

    def rows(self, width: int) -> list[list[str]] | None:
        """Each with its mark first. None unless every one is on one line, and has just that many cells."""
        try:
            rows = list(csv.reader(self.body.decode().split("\r\n"), strict=True, skipinitialspace=True))
        except (csv.Error, UnicodeDecodeError):
            return None
        return rows if len(rows) == self.row_count and set(map(len, rows)) == {width} else None


def as_issued(report: bytes) -> IssuedText | None:
    start = report.find(_FIRST_ROW)
    end = report.rfind(b'\r\n"T",')
    if not 0 < start < end or (trailer := _TRAILER.fullmatch(report, end)) is None:
        return None
    count = report.count(_FIRST_ROW, start, end)
    if not count == int(trailer[1]) == report.count(b"\n", start, end):
        return None
    skeleton = report[: report.index(b"\r\n", start + 2)] + b'\r\n"T","1 lines"\r\n'
    return IssuedText(skeleton, report[start + 2 : end], count, report.count(b"\n", 0, start) + 2)
