"""A cell's saved value as text. Dates and times are written as in ISO 8601."""

import re
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple
from xml.etree.ElementTree import Element

from stream_app.tabular.numbers import StoredNumber

DAY_ZERO_OF_1900 = datetime.fromisoformat("1899-12-30")
DAY_ZERO_OF_1904 = datetime.fromisoformat("1904-01-01")
_SECONDS_A_DAY = 86_400
# No date that dloc reads is so early, and no time of day or duration so long.
_DAYS_OF_A_DURATION = 366
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|[\\_*].|\[(?!(?:h+|m+|s+)\])[^]]*\]|standard')
_ESCAPED = re.compile(r"_x((?![Dd][89A-Fa-f])[0-9A-Fa-f]{4})_")
# The formats that a workbook names by number alone. From 27 to 36 and from 50 to 58 they are East Asian.
_BUILT_IN_FORMATS = {
    **dict.fromkeys([9, 10], "0%"),
    **dict.fromkeys([*range(14, 18), *range(27, 32), 36, *range(50, 59)], "m/d/yy"),
    **dict.fromkeys([*range(18, 22), *range(32, 36), 45, 47], "h:mm"),
    22: "m/d/yy h:mm",
    46: "[h]:mm",
}


class _Format(NamedTuple):
    is_percent: bool = False
    is_date_or_time: bool = False
    shows_year: bool = False
    shows_hour: bool = False


_GENERAL = _Format()


class Values:
    """Of a workbook's styles it reads only the number formats, so that no oddity in the others matters."""

    def __init__(self, strings: Iterable[Element], styles: Iterable[Element], day_zero: datetime) -> None:
        self._strings = [_string(element) for element in strings]
        self._day_zero = day_zero
        lists = {element.tag: element for element in styles}
        codes = _BUILT_IN_FORMATS | {
            int(code.attrib["numFmtId"]): code.get("formatCode", "") for code in lists.get("numFmts", ())
        }
        self._formats = {
            str(position): _format(codes.get(int(style.get("numFmtId") or 0), ""))
            for position, style in enumerate(lists.get("cellXfs", ()))
        }

    def text(self, cell: Element) -> str:
        kind = cell.get("t") or "n"
        if kind == "inlineStr" and (inline := cell.find("is")) is not None:
            return _string(inline)
        saved = (cell.findtext("v") or "").strip()
        if not saved:
            return ""
        if kind == "s":
            if not saved.isdecimal():
                raise ValueError(saved)
            return self._strings[int(saved)]
        if kind == "b":
            return {"0": "FALSE", "1": "TRUE"}.get(saved, saved.upper())
        if kind not in ("n", "d"):
            return _unescaped(saved)
        shown_as = self._formats.get(cell.get("s", "0"), _GENERAL)
        try:
            return _written_date(saved, shown_as) if kind == "d" else self._number(float(saved), shown_as)
        except (ValueError, OverflowError):
            return saved

    def _number(self, value: float, shown_as: _Format) -> str:
        if shown_as.is_date_or_time and value >= 0:
            return _date_or_time(self._day_zero, value * _SECONDS_A_DAY, shown_as)
        # Excel keeps 15 digits. Any more are noise from binary arithmetic.
        number = Decimal(f"{value:.15g}")
        return StoredNumber(f"{number.scaleb(2):f}%" if shown_as.is_percent else f"{number:f}")


@lru_cache(maxsize=1024)
def _format(code: str) -> _Format:
    marks = _LITERAL_IN_FORMAT.sub("", code.lower()).partition(";")[0]
    return _Format("%" in marks, any(mark in marks for mark in "ymdhs"), "y" in marks, "h" in marks)


def _date_or_time(day_zero: datetime, seconds: float, shown_as: _Format) -> str:
    """A time of 24:00 is stored as a whole day, which is also the first date."""
    whole = int(seconds + 0.5)
    if whole < _SECONDS_A_DAY * (1 if shown_as.shows_year else _DAYS_OF_A_DURATION):
        return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
    moment = day_zero + timedelta(seconds=whole)
    return moment.isoformat(" ") if shown_as.shows_hour or moment.time() != time() else moment.date().isoformat()


def _written_date(text: str, shown_as: _Format) -> str:
    """Strict Open XML writes dates out, and a time alone either by itself or on the first day of its date system."""
    moment = datetime.fromisoformat(f"1904-01-01T{text.lstrip('T')}" if ":" in text[:4] else text)
    if moment.tzinfo is not None:
        return text
    # Excel counts a 29 February 1900, so its earliest days are one later than the calendar's.
    is_early = DAY_ZERO_OF_1900.date() < moment.date() and moment.year < DAY_ZERO_OF_1904.year
    day_zero = DAY_ZERO_OF_1900 + timedelta(is_early) if moment < DAY_ZERO_OF_1904 else DAY_ZERO_OF_1904
    return _date_or_time(day_zero, (moment - day_zero).total_seconds(), shown_as)


def _string(element: Element) -> str:
    """Its runs of text joined, without the guides to pronunciation."""
    runs = (child.text if child.tag == "t" else child.findtext("t") for child in element if child.tag in ("t", "r"))
    return _unescaped("".join(filter(None, runs)))


def _unescaped(text: str) -> str:
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text).strip()
