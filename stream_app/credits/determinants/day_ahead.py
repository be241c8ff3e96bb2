"""A DRR's lines in the day-ahead report: one for each hour with an award (III.F.2.1.7; A12)."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from stream_app.core.credit import Needed
from stream_app.core.line import Line
from stream_app.credits.determinants.columns import DAY_AHEAD, commitment_columns, mw_or_null
from stream_app.facts.asset_day import AssetDay
from stream_app.rules.calendar import HOUR, INTERVALS_PER_HOUR, Interval
from stream_app.rules.exact import ZERO, mw


def work_out(day: AssetDay, _intervals: Sequence[Interval], _needed: Needed) -> list[Line]:
    hours = day.facts.day.intervals[::INTERVALS_PER_HOUR]
    awards = [day.award(hour.start) for hour in hours]
    starts = daily_starts([award.cleared_mw if award else ZERO for award in awards])
    lines = []
    for hour, award in zip(hours, awards, strict=True):
        if award is None:
            continue
        commitment = day.commitment(hour.start, hour.start + HOUR)
        fast_start = commitment is not None and commitment.fast_start
        values = commitment_columns(commitment) | {
            "settlement_period_type": settlement_period_type(fast_start, starts, award.max_daily_starts),
            "day_ahead_min_mw": mw_or_null(award.min_reduction_mw),
            "day_ahead_min_time_hours": award.min_reduction_time_hours,
            "day_ahead_min_between_hours": award.min_time_between_reductions_hours,
            "cleared_mw": mw(award.cleared_mw),
            "cleared_tmsr_mw": mw(award.tmsr_mw),
            "cleared_tmnsr_mw": mw(award.tmnsr_mw),
            "cleared_tmor_mw": mw(award.tmor_mw),
            "cleared_eir_mw": mw(award.eir_mw),
        }
        lines.append(Line(interval=hour, end=hour.start + HOUR, figures=DAY_AHEAD.figures_from(values)))
    return lines


def daily_starts(cleared_mw_by_hour: Sequence[Decimal]) -> int:
    """The hours that clear after one that did not. Yesterday's last hour does not count."""
    return sum(before <= ZERO < cleared for before, cleared in pairwise([ZERO, *cleared_mw_by_hour]))


def settlement_period_type(fast_start: bool, starts: int, max_daily_starts: int | None) -> str:
    has_starts_left = max_daily_starts is None or starts < max_daily_starts
    return "Trading Interval" if fast_start and has_starts_left else "Net Period"
