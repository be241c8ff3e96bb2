"""The figures of the commitment credit, each for the whole asset and one interval."""

from decimal import Decimal
from typing import NamedTuple

from stream_app.core.columns import Column

# The parts of a period.
STARTING = "starting"
MINIMUM_RUN = "minimum run"
REST = "rest"
STOPPING = "stopping"

_COST = "III.F.2.2.2.3"
_START_UP = "III.F.2.2.2.3.2"
_QUANTITY = "III.F.2.2.2.2"
_REVENUE = "III.F.2.2.2.4"
_CREDIT = "III.F.2.2.2.5"

# fmt: off
FIGURES = (
    Column("part", "Part of the period", "String", "starting, minimum run, rest or stopping", "A23 A25"),
    Column("reason", "NCPC Credit Type", "String", "the commitment's `reason`", "A22", "III.F.2.5"),
    Column("basis", "Why costs are left out", "String",
           "offline, negative reduction, self-scheduled or cleared day-ahead", provision="III.F.2.2.2.8"),
    Column("commitment_cost_mw", "Eligible Quantity for Commitment Cost", "MW", "min(MQ, EDP), as a rule", "A11",
           _QUANTITY),
    Column("commitment_revenue_mw", "Eligible Quantity for Commitment Revenue", "MW",
           "MQ; but at most the EDP when dispatched up or at a negative LMP", "A11", _QUANTITY),
    Column("energy_cost", "Energy Cost", "$",
           "the offer's cost of the eligible MW, for five minutes; up to the minimum, the earlier offer's if less",
           "A8 A13", _COST),
    Column("start_up_fee", "Commitment Start-Up Cost", "$", "the start's `start_up_fee`", provision=_START_UP),
    Column("adjusted_start_up_fee", "Adjusted Start-Up Cost", "$",
           "the fee, less a part for a release more than 30 minutes late", provision=_START_UP),
    Column("start_up_from", "Start-Up Amortization Begin", "String", "the start's release", "A24"),
    Column("start_up_until", "Start-Up Amortization End", "String", "the start's release for shutdown", "A24"),
    Column("start_up_intervals", "Start-Up Amortization Intervals", "Number", "those that overlap that span", "A24"),
    Column("start_up_share", "Five-Minute Start-Up Cost", "$", "an equal part of the adjusted fee", "A24", _START_UP),
    Column("no_load_cost", "No-Load Cost", "$", "the no-load fee for the time that the asset was released",
           provision="III.F.2.2.2.3.3"),
    Column("interval_cost", "Interval Cost", "$", "energy cost + start-up cost + no-load cost", provision=_COST),
    Column("energy_revenue", "Energy Revenue", "$", "the eligible MW at the LMP, for five minutes", provision=_REVENUE),
    Column("excess_revenue", "Excess Dispatch Revenue", "$", "from the dispatch credit", provision=_REVENUE),
    Column("opportunity_credits", "Opportunity Cost Credits", "$", "Dispatch LOC + the rapid response credit",
           provision=_REVENUE),
    Column("starting_revenue", "Apportioned Ramp Revenue", "$",
           "in the minimum run, an equal part of the starting intervals' revenue", "A25", _REVENUE),
    Column("interval_revenue", "Interval Revenue", "$", "the sum of the four revenues", provision=_REVENUE),
    Column("net_revenue", "Net Revenue", "$", "interval revenue − interval cost", provision=_CREDIT),
    Column("mrt_credit", "MRT Credit", "$", "the minimum run's loss, spread by its intervals' losses",
           provision=_CREDIT),
    Column("post_mrt_credit", "Post MRT Credit", "$",
           "what the rest lost after its running total's peak, spread by its intervals' losses", provision=_CREDIT),
    Column("commitment_credit", "Real-Time NCPC Commitment Credit", "$", "MRT Credit + Post MRT Credit", "A27",
           "III.F.2.4"),
)
# fmt: on


class CommitmentFigures(NamedTuple):
    """None is unknown, or has no meaning in that part of a period."""

    part: str | None = None
    reason: str | None = None
    basis: str | None = None
    commitment_cost_mw: Decimal | None = None
    commitment_revenue_mw: Decimal | None = None
    energy_cost: Decimal | None = None
    start_up_fee: Decimal | None = None
    adjusted_start_up_fee: Decimal | None = None
    start_up_from: str | None = None
    start_up_until: str | None = None
    start_up_intervals: int | None = None
    start_up_share: Decimal | None = None
    no_load_cost: Decimal | None = None
    interval_cost: Decimal | None = None
    energy_revenue: Decimal | None = None
    excess_revenue: Decimal | None = None
    opportunity_credits: Decimal | None = None
    starting_revenue: Decimal | None = None
    interval_revenue: Decimal | None = None
    net_revenue: Decimal | None = None
    mrt_credit: Decimal | None = None
    post_mrt_credit: Decimal | None = None
    commitment_credit: Decimal | None = None
