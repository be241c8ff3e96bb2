"""A line of Dispatch LOC as the ISO paid it, for the credits that take it in."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

from stream_app.core.line import IntervalLine
from stream_app.core.report_row import StatementRow
from stream_app.rules.exact import cents, divide, sum_of_known


def with_the_isos_credit(
    line: IntervalLine, iso: StatementRow | None, more: Decimal, ownership_share: Decimal | None
) -> IntervalLine:
    """Its Dispatch LOC and rapid response credit come to the ISO's, with `more` for an owner that has that share."""
    figures: Any = line.figures
    paid = sum_of_known(iso.values.get(name) for name in ("adjusted_credit", "rrp_credit") if iso)
    whole = cents(paid) + cents(divide(more * 100, ownership_share or 100))
    return replace(line, figures=figures._replace(adjusted_credit=whole - (figures.rrp_credit or 0)))
