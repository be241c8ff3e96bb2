"""Dispatch Lost Opportunity Cost: the profit that an asset lost by being held below its best output (III.F.2.2.5)."""

from stream_app.core.credit import IntervalCredit
from stream_app.credits.dloc import calculation, causes, checks, columns, flat_row, formulas, lines, stated, working
from stream_app.rules.kinds import DARD, DRR, GENERATOR

DISPATCH_LOC = IntervalCredit(
    name=columns.NAME,
    title="Dispatch LOC",
    joint_title="Dispatch LOC and rapid response credit",
    includes_until="rrp_credit",
    account="Dispatch LOC revenue",
    summary_label="Dispatch Lost Opportunity Cost NCPC Credit",
    kinds=(DRR, GENERATOR, DARD),
    figures=columns.FIGURES,
    formulas=formulas.formulas_of,
    reports=columns.REPORTS,
    row_class=flat_row.Row,
    work_out=lines.work_out_day,
    calculator=lines.DayCalculator,
    line_from=lines.line_from,
    forgone=calculation.forgone,
    working=working.working_of,
    check=checks.check,
    causes=causes.CAUSES,
    attribute=causes.attribute,
    live_formulas=stated.live_formulas,
    trial=stated.trial,
    true_up=stated.iso_figures_in,
)
