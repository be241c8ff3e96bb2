"""Numbers as people and spreadsheets write them: $1,234.50, (12.30), 1.234,5 and 1.5E-05."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal

from stream_app.events.fields import shown

# None means that nothing shows which of the two a file uses.
DecimalMark = Literal[".", ","] | None

_PLAIN = re.compile(r"-?[0-9]{1,40}(\.[0-9]{1,60})?")
_DRESSED = re.compile(r"(\(?)\s*([-+]?)\s*\$?\s*(\(?)\s*([-+]?)\s*([0-9.,][0-9., 'eE+-]*?)\s*\$?\s*(-?)(\)?)\s*\$?")
_ACCOUNTING_ZERO = re.compile(r"\$\s*-|-\s*\$")
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_DIGITS = {
    mark: re.compile(
        rf"(?=[{mark}]?[0-9])([0-9]*|[1-9][0-9]{{0,2}}([{groups} '])[0-9]{{3}}(\2[0-9]{{3}})*)"
        rf"([{mark}][0-9]*)?([eE][-+]?[0-9]{{1,3}})?"
    )
    for mark, groups in ((".", ","), (",", "."))
}
_NAMES = {".": "point", ",": "comma"}
_LONGEST = 100


class StoredNumber(str):
    """A number that a workbook holds as a number, so that its decimal mark is a point whatever the sheet shows."""


def parse_number(text: str, mark: DecimalMark = ".") -> Decimal:
    """The exact value. A `ValueError` gives the cause and the cure."""
    if isinstance(text, StoredNumber):
        mark = "."
    if (mark == "." or "." not in text) and _PLAIN.fullmatch(text):
        return Decimal(text)
    readings = _readings(text)
    if not readings:
        raise ValueError(f"{shown(text)} is not a number. Write plain digits, such as 12.5")
    if mark is None:
        if len(set(readings.values())) > 1:
            raise ValueError(
                f"{shown(text)} may be {readings['.']} or {readings[',']}. "
                'Set decimal_mark to "." or "," under [tables] in the settings file'
            )
        return next(iter(readings.values()))
    if mark not in readings:
        raise ValueError(f"{shown(text)} does not fit this file's decimal {_NAMES[mark]}. Write all its numbers alike")
    return readings[mark]


def decimal_mark(texts: Iterable[str], delimiter: str | None) -> DecimalMark:
    """The mark that a sample of a sheet's numbers shows, else the one that goes with its delimiter."""
    proofs: Counter[str] = Counter()
    doubts: Counter[str] = Counter()
    for text in texts:
        readings = {} if isinstance(text, StoredNumber) else _readings(text)
        if len(readings) == 1:
            proofs.update(readings.keys())
        elif len(set(readings.values())) > 1:
            doubts["," if "," in text else "."] += 1
    usual = "," if delimiter == ";" else "."
    if len(proofs) == 2:
        return None
    for mark, other in ((".", ","), (",", ".")):
        # One stray 5,2 must not turn every 5.200 into thousands.
        is_proved = proofs[mark] > 0 and proofs[mark] >= doubts[other]
        is_usual = mark == usual and not proofs[other] and (delimiter == "," or (doubts[mark] and not doubts[other]))
        if is_proved or is_usual:
            return "." if mark == "." else ","
    return None


def _readings(text: str) -> dict[str, Decimal]:
    """The value under each decimal mark that the text could have."""
    text = " ".join(text.translate(_LOOKALIKES).split())
    if _ACCOUNTING_ZERO.fullmatch(text):
        return dict.fromkeys(_DIGITS, Decimal(0))
    if len(text) > _LONGEST or not (match := _DRESSED.fullmatch(text)):
        return {}
    outer, sign, inner, late_sign, digits, trailing_sign, closing = match.groups()
    signs = outer + sign + inner + late_sign + trailing_sign
    if len(signs) > 1 or (signs == "(") != bool(closing):
        return {}
    minus = "-" if signs in ("-", "(") else ""
    return {
        mark: Decimal(minus + "".join(c for c in digits if c == mark or c not in "., '").replace(",", "."))
        for mark, pattern in _DIGITS.items()
        if pattern.fullmatch(digits)
    }
