"""A row of a report, be it the ISO's or ours, and where two such rows differ."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from stream_app.core.layout import Layout
from stream_app.rules.calendar import Interval
from stream_app.rules.codes import STATUS_CODES
from stream_app.rules.exact import ZERO_DOLLARS, cents
from stream_app.rules.kinds import AssetKind


@dataclass(slots=True)
class StatementRow:
    """`values` is by column name, unrounded, with None for NULL. An hourly row has its hour's first interval.

    `has_working` says that a credit's row shows how it was reached. An ineligible one may leave that blank, or zero.
    """

    line: int
    layout: Layout
    asset_id: int
    interval: Interval
    values: dict[str, Any]
    code: int | None = field(init=False)
    owed: Decimal | None = field(init=False)
    has_working: bool = field(init=False)

    def __post_init__(self) -> None:
        self.code = self.values.get("code")
        self.owed = owed_by(self.values.get(self.layout.owed_column or ""), self.code)
        self.has_working = self._shows_its_working()

    @property
    def kind(self) -> AssetKind:
        return self.layout.kind

    @property
    def key(self) -> tuple[int, int]:
        return self.asset_id, self.interval.number

    @property
    def label(self) -> str:
        """Its Trading Interval."""
        return self.interval.hour_end if self.layout.is_hourly else self.interval.label

    @property
    def is_blank(self) -> bool:
        """Whether it has no code and no figures, as a gap has."""
        return self.owed is None and all(self.values.get(name) is None for name in self.layout.figures)

    def label_of(self, name: str) -> str:
        return self.layout.named[name].label

    def text_of(self, name: str) -> str:
        return self.layout.named[name].text_of(self.values[name])

    def stated(self, name: str) -> Decimal | None:
        """A figure, which is 0 where the report may leave 0 blank."""
        figure: Decimal | None = self.values.get(name)
        if figure is None and name in self.layout.named and self.layout.named[name].blank_is_zero:
            return ZERO_DOLLARS
        return figure

    def _shows_its_working(self) -> bool:
        if self.code in STATUS_CODES or not self.layout.essentials:
            return False
        for name in self.layout.essentials:
            if self.values.get(name) is None:
                return False
        return self.code is None or any(map(self.values.get, self.layout.working))


def owed_by(credit: Decimal | None, code: int | None) -> Decimal | None:
    """What a credit's row counts for in a total. None in a gap; but a blank beside a code is no credit."""
    if credit is None:
        return None if code is None else ZERO_DOLLARS
    return cents(credit) if credit else ZERO_DOLLARS


def differing(one: StatementRow, other: StatementRow, tolerance: Decimal) -> Iterator[str]:
    """The columns that both rows have, and that differ. An ineligible row need not show its working."""
    hides_working = any(row.code is not None and not row.has_working for row in (one, other))
    for name, value in one.values.items():
        column = one.layout.named[name]
        if name not in other.values or column.agree(value, other.values[name], tolerance):
            continue
        if column.role == "working" and hides_working:
            continue
        both_pay_nothing = one.code and other.code and not value and not other.values[name]
        if not (column.role == "credit" and both_pay_nothing):
            yield name


def first_differing(one: StatementRow, other: StatementRow, tolerance: Decimal) -> tuple[int, str]:
    """Of two rows that owe different amounts, the first step of the calculation that differs, and its column."""
    names = list(differing(one, other, tolerance)) or [one.layout.figures[0]]
    # A status code is decided before anything is worked out.
    if "code" in names and (one.code in STATUS_CODES or other.code in STATUS_CODES):
        return -1, "code"
    name = min(names, key=one.layout.step_of)
    return one.layout.step_of(name), name
