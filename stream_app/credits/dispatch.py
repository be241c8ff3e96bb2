"""The dispatch credit: what an asset lost by running above its Economic Dispatch Point as instructed (III.F.2.2.3).

A DARD's is in III.F.2.2.4.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from stream_app.core.columns import Column
from stream_app.core.credit import Credit, Needed, rows_in
from stream_app.core.line import IntervalLine, Line, shared_among_owners
from stream_app.facts.asset_day import AssetDay
from stream_app.rules.calendar import Interval
from stream_app.rules.dispatch_point import economic_dispatch_point
from stream_app.rules.eligible_quantities import eligible_quantities
from stream_app.rules.exact import ZERO_DOLLARS, loss_in
from stream_app.rules.inputs import missing_inputs
from stream_app.rules.kinds import DARD, DRR, GENERATOR
from stream_app.rules.rates import cost_of, revenue_of

MINIMUM_GENERATION_EMERGENCY = "MGE"

# fmt: off
FIGURES = (
    Column("reason", "NCPC Credit Type", "String",
           "the instruction's `reason`, or MGE in a Minimum Generation Emergency", provision="III.F.2.5"),
    Column("dispatch_edp_mw", "Economic Dispatch Point", "MW", "the EDP, whatever the row's code", "A5 A6"),
    Column("dispatch_cost_mw", "Eligible Quantity for Dispatch Costs", "MW", "min(MQ, DDP) − EDP", "A11",
           "III.F.2.2.3.2"),
    Column("dispatch_revenue_mw", "Eligible Quantity for Dispatch Revenue", "MW",
           "MQ − EDP; but min(MQ, DDP) − EDP at a negative LMP, and for a DARD", "A11", "III.F.2.2.3.2"),
    Column("dispatch_cost", "Dispatch Cost", "$",
           "the offer's cost of the eligible MW above the EDP, for five minutes", "A8 A13", "III.F.2.2.3.3"),
    Column("dispatch_revenue", "Dispatch Revenue", "$", "the eligible MW at the LMP, for five minutes",
           provision="III.F.2.2.3.4"),
    Column("excess_revenue", "Excess Dispatch Revenue", "$",
           "revenue − cost, but not below 0, and 0 for a DARD. It lowers the commitment credit",
           provision="III.F.2.2.2.4"),
    Column("dispatch_credit", "Real-Time NCPC Dispatch Credit", "$", "cost − revenue, but not below 0", "A27",
           "III.F.2.2.3.5"),
)
# fmt: on


class DispatchFigures(NamedTuple):
    reason: str | None = None
    dispatch_edp_mw: Decimal | None = None
    dispatch_cost_mw: Decimal | None = None
    dispatch_revenue_mw: Decimal | None = None
    dispatch_cost: Decimal | None = None
    dispatch_revenue: Decimal | None = None
    excess_revenue: Decimal | None = None
    dispatch_credit: Decimal | None = None


def work_out(day: AssetDay, _: Sequence[Interval], needed: Needed) -> list[Line]:
    """There is a line where the asset was dispatched up, and where that cannot be told."""
    if not day.asset.is_made_whole:
        return []
    return [line for row in rows_in(needed) if (line := _line(day, row)) is not None]


def _line(day: AssetDay, row: IntervalLine) -> Line | None:
    inputs = row.inputs
    if row.code is None and row.has_working:
        # It was held below its Economic Dispatch Point.
        return None
    edp_mw = economic_dispatch_point(inputs, day.rules)
    _, _, cost_mw, revenue_mw = eligible_quantities(inputs, edp_mw, held_up=None)
    if cost_mw is not None and not cost_mw:
        return None
    if cost_mw is None or revenue_mw is None or edp_mw is None or inputs.offer is None:
        missing = missing_inputs(inputs, reserves=False)
        return Line(interval=row.interval, end=row.end, figures=DispatchFigures(), final=False, missing=missing)

    cost = (cost_of(edp_mw + cost_mw, inputs, day.rules) - cost_of(edp_mw, inputs, day.rules)).for_an_interval()
    revenue = (revenue_of(edp_mw + revenue_mw, inputs) - revenue_of(edp_mw, inputs)).for_an_interval()
    credit = loss_in(revenue - cost)
    excess = ZERO_DOLLARS if inputs.kind.consumes else loss_in(cost - revenue)

    final = inputs.final
    return Line(
        interval=row.interval,
        end=row.end,
        figures=DispatchFigures(_reason(day, row), edp_mw, cost_mw, revenue_mw, cost, revenue, excess, credit),
        owed=shared_among_owners(credit, day.asset),
        final=final.read and final.price and final.edp and not row.doubts,
        estimates=("edp_mw",) if inputs.given.edp_mw is None else (),
        doubts=row.doubts,
    )


def _reason(day: AssetDay, row: IntervalLine) -> str:
    if any(period.start < row.end and row.start < period.end for period in day.emergencies()):
        return MINIMUM_GENERATION_EMERGENCY
    return day.timeline.reason_during(row.interval)


DISPATCH = Credit(
    name="dispatch",
    title="Dispatch credit",
    account="Dispatch credit revenue",
    kinds=(DRR, GENERATOR, DARD),
    needs=("dloc",),
    figures=FIGURES,
    reports=(),
    work_out=work_out,
)
