"""The one derived column of the day-ahead report (A12)."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from stream_app.rules.exact import ZERO


def daily_starts(cleared_mw_by_hour: Sequence[Decimal]) -> int:
    """The hours that clear after one that did not. Yesterday's last hour does not count."""
    return sum(before <= ZERO < cleared for before, cleared in pairwise([ZERO, *cleared_mw_by_hour]))


def settlement_period_type(fast_start: bool, starts: int, max_daily_starts: int | None) -> str:
    has_starts_left = max_daily_starts is None or starts < max_daily_starts
    return "Trading Interval" if fast_start and has_starts_left else "Net Period"
