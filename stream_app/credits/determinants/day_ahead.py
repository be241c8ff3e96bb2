"""A DRR's lines in the day-ahead report: one for each hour with an award (III.F.2.1.7; A12)."""

from collections.abc import Sequence

from stream_app.core.credit import Needed
from stream_app.core.line import Line
from stream_app.credits.determinants.columns import DAY_AHEAD, NET_PERIOD, OWN_PERIOD, commitment_columns, mw_or_null
from stream_app.facts.asset_day import AssetDay
from stream_app.rules.calendar import HOUR, INTERVALS_PER_HOUR, Interval
from stream_app.rules.exact import mw


def work_out(day: AssetDay, _intervals: Sequence[Interval], _needed: Needed) -> list[Line]:
    hours = day.facts.day.intervals[::INTERVALS_PER_HOUR]
    awards = [day.award(hour.start) for hour in hours]
    lines = []
    for hour, award in zip(hours, awards, strict=True):
        if award is None:
            continue
        commitment = day.commitment(hour.start, hour.start + HOUR)
        is_own_period = commitment is not None and commitment.fast_start and day.has_starts_to_spare(award)
        values = commitment_columns(commitment) | {
            "settlement_period_type": OWN_PERIOD if is_own_period else NET_PERIOD,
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
