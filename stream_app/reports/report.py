"""A whole report: merged from its assets' extracts, and framed as the ISO frames its files."""

import hashlib
import re
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cached_property
from itertools import chain
from typing import NamedTuple
from urllib.parse import quote, unquote

from stream_app.credits.registry import LAYOUTS
from stream_app.events.outputs import Status, status_of
from stream_app.reports.extracts import Extract, ReportKey
from stream_app.rules.choices import DEFAULT_RULES, Rules
from stream_app.rules.exact import ZERO_DOLLARS, exact_arithmetic
from stream_app.tables.text import quoted

_FILE_NAME = re.compile(r"(SD_[A-Z0-9]+)_([0-9]{9})_([0-9]{8})00_([0-9]{14})(?:_([\w.%~-]+))?\.CSV", re.ASCII)
_END = "\r\n"
TRUED_UP = "Trued up to the ISO's reports"
# What file systems allow.
_LONGEST_NAME = 255
# No percent escape begins like this.
_PACKED = "%u"


class FileName(NamedTuple):
    key: ReportKey
    day: date
    version: datetime

    def __str__(self) -> str:
        report, customer_id, subaccount_id = self.key
        stem = f"{report}_{customer_id:09}_{self.day:%Y%m%d}00_{self.version.astimezone(UTC):%Y%m%d%H%M%S}"
        name = f"{stem}_{quote(subaccount_id, safe='')}.CSV" if subaccount_id else f"{stem}.CSV"
        return name if len(name) <= _LONGEST_NAME else f"{stem}_{_packed(subaccount_id)}.CSV"

    @classmethod
    def parse(cls, name: str) -> "FileName | None":
        """None unless this is the name of one of the reports, with no path in it."""
        match = _FILE_NAME.fullmatch(name)
        if match is None or match[1] not in LAYOUTS:
            return None
        try:
            day = date.fromisoformat(match[3])
            version = datetime.strptime(f"{match[4]}Z", "%Y%m%d%H%M%S%z")
            return cls(ReportKey(match[1], int(match[2]), _unpacked(match[5] or "")), day, version)
        except (ValueError, OverflowError):
            return None


def _packed(subaccount_id: str) -> str:
    """Four characters for each of the id's, where escapes would take up to twelve."""
    return _PACKED + urlsafe_b64encode(b"".join(ord(letter).to_bytes(3) for letter in subaccount_id)).decode()


def _unpacked(suffix: str) -> str:
    if not suffix.startswith(_PACKED):
        return unquote(suffix)
    packed = urlsafe_b64decode(suffix.removeprefix(_PACKED))
    return "".join(chr(int.from_bytes(packed[start : start + 3])) for start in range(0, len(packed), 3))


def sha256_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True)
class Report:
    """With no lines, it is the version that withdraws an earlier one."""

    key: ReportKey
    day: date
    customer_name: str
    lines: tuple[str, ...] = ()
    total: Decimal = ZERO_DOLLARS
    gaps: int = 0
    status: Status = "final"
    rules: Rules = DEFAULT_RULES
    doubts: int = 0
    is_trued_up: bool = False

    @property
    def credit(self) -> Decimal | None:
        return self.total if LAYOUTS[self.key.report].holds_credit else None

    def text(self, version: datetime) -> str:
        head = (
            LAYOUTS[self.key.report].title,
            str(FileName(self.key, self.day, version)),
            self.customer_name,
            f"Date: {self.day:%m/%d/%Y} and Version: {version.astimezone(UTC):%m/%d/%Y %H:%M:%S} GMT",
        )
        return "".join(f'"C",{quoted(line)}{_END}' for line in head) + self._body

    @cached_property
    def digest(self) -> str:
        """The same for two versions that differ only in their stamp."""
        return sha256_of(f"{self.customer_name}{_END}{self._body}")

    @cached_property
    def _body(self) -> str:
        columns = LAYOUTS[self.key.report].columns_on(self.day)
        gaps = f" ({self.gaps} {'gap' if self.gaps == 1 else 'gaps'})" if self.status == "incomplete" else ""
        rules = "" if self.rules == DEFAULT_RULES else f". Rules: {self.rules}"
        doubts = f". Rows in doubt: {self.doubts}" if self.doubts else ""
        true_up = f". {TRUED_UP}" if self.is_trued_up else ""
        status = f"Status: {self.status}{gaps}{doubts}{true_up}{rules}"
        notice = f'"C","Shadow settlement by dloc, not issued by ISO New England. {status}"'
        labels = ",".join(['"H"', *[quoted(column.label) for column in columns]])
        units = ",".join(['"H"', *[quoted(column.unit) for column in columns]])
        return _END.join((notice, labels, units, *self.lines, f'"T","{len(self.lines)} lines"', ""))


def merge(extracts: Iterable[Extract], day: date, rules: Rules) -> list[Report]:
    """A report for each key, even one that has no rows."""
    by_key: defaultdict[ReportKey, list[Extract]] = defaultdict(list)
    for extract in sorted(extracts, key=lambda extract: extract.asset_id):
        by_key[extract.key].append(extract)
    with exact_arithmetic():
        return [_report(key, day, by_key[key], rules) for key in sorted(by_key)]


def _report(key: ReportKey, day: date, extracts: list[Extract], rules: Rules) -> Report:
    by_interval: defaultdict[int, list[str]] = defaultdict(list)
    for extract in extracts:
        for number, line in zip(extract.numbers, extract.lines, strict=True):
            by_interval[number].append(line)
    gaps = sum(extract.gaps for extract in extracts)
    is_lacking = gaps > 0 or any(extract.cut_short for extract in extracts)
    return Report(
        key,
        day,
        next((extract for extract in extracts if extract.lines), extracts[0]).customer_name,
        lines=tuple(chain.from_iterable(by_interval[number] for number in sorted(by_interval))),
        total=sum((extract.total for extract in extracts), ZERO_DOLLARS),
        gaps=gaps,
        status=status_of(is_lacking=is_lacking, is_final=all(extract.final for extract in extracts)),
        rules=rules,
        doubts=sum(extract.doubts for extract in extracts),
    )
