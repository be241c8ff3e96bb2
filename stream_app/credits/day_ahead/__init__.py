"""The day-ahead credit: the fees and the losses of a schedule in the day-ahead market (III.F.2.1)."""

from stream_app.core.credit import Credit
from stream_app.credits.day_ahead import columns, lines
from stream_app.rules.kinds import DARD, DRR, GENERATOR

DAY_AHEAD = Credit(
    name=columns.NAME,
    title="Day-ahead credit",
    account="Day-ahead credit revenue",
    kinds=(DRR, GENERATOR, DARD),
    figures=columns.FIGURES,
    reports=(),
    work_out=lines.work_out,
    needs_reads=False,
    is_settled_by_period=True,
    occasion="day_ahead_award",
    would_need="day-ahead awards, offers and LMPs",
    is_accrued_as_estimate=False,
)
