"""The figures of the day-ahead credit, each for the whole asset and one hour.

A DARD's cost and revenue are both below zero: its bid, and what it pays for its energy.
"""

from decimal import Decimal
from typing import NamedTuple

from stream_app.core.columns import Column

NAME = "day_ahead"
_COST = "III.F.2.1.4"
_START_UP = "III.F.2.1.4.1"
_REVENUE = "III.F.2.1.5"

# fmt: off
FIGURES = (
    Column("reason", "NCPC Credit Type", "String", "the commitment's `reason`, else Economic", provision="III.F.2.5"),
    Column("is_own_period", "Settled by itself", "Flag",
           "continuous storage; or a DARD or a fast start, with daily starts to spare", "A12", "III.F.2.1.7"),
    Column("self_scheduled", "Self-scheduled", "Flag", "from the day-ahead offer or bid", provision="III.F.1(b)"),
    Column("cleared_mw", "Day-Ahead Cleared MW", "MW", provision="III.F.2.1.3"),
    Column("day_ahead_lmp", "Day-Ahead LMP", "Number"),
    Column("loss_factor", "Pool Distribution Loss Factor", "Number", provision="III.F.1(h)"),
    Column("start_up_fee", "Start-Up Cost", "$", "the start's `start_up_fee`", "A23", _START_UP),
    Column("start_up_from", "Start-Up Amortization Period Start", "String", "the start's `start`"),
    Column("start_up_share", "Amortized Start-Up Cost", "$",
           "an equal part of the fee, over the commitment's hours or its minimum run time if longer",
           provision=_START_UP),
    Column("no_load_cost", "No-Load Cost", "$", "the day-ahead offer's `no_load_fee`", provision=_COST),
    Column("cost_to_minimum", "Commitment Energy Cost", "$", "the offer's cost of the MW up to its minimum", "A13",
           _COST),
    Column("cost_above_minimum", "Dispatch Energy Cost", "$", "the offer's cost of the other MW", "A13", _COST),
    Column("energy_cost", "Final Energy Cost", "$", "the sum of those two × (1 + the loss factor)", provision=_COST),
    Column("hourly_cost", "Hourly Cost", "$", "energy cost + start-up cost + no-load cost", provision=_COST),
    Column("unadjusted_revenue", "Hourly Revenue Unadjusted", "$", "cleared MW × the day-ahead LMP",
           provision=_REVENUE),
    Column("hourly_revenue", "Hourly Revenue", "$", "that × (1 + the loss factor)", provision=_REVENUE),
    Column("net_revenue", "Net Revenue", "$", "hourly revenue − hourly cost"),
    Column("day_ahead_credit", "Day-Ahead NCPC Credit", "$", "the period's loss, spread by its hours' losses",
           "A26 A27", "III.F.2.1.6"),
)
# fmt: on


class DayAheadFigures(NamedTuple):
    """None is unknown, or a fee that the hour does not have."""

    reason: str
    is_own_period: bool
    cleared_mw: Decimal
    loss_factor: Decimal
    self_scheduled: bool | None = None
    day_ahead_lmp: Decimal | None = None
    start_up_fee: Decimal | None = None
    start_up_from: str | None = None
    start_up_share: Decimal | None = None
    no_load_cost: Decimal | None = None
    cost_to_minimum: Decimal | None = None
    cost_above_minimum: Decimal | None = None
    energy_cost: Decimal | None = None
    hourly_cost: Decimal | None = None
    unadjusted_revenue: Decimal | None = None
    hourly_revenue: Decimal | None = None
    net_revenue: Decimal | None = None
    day_ahead_credit: Decimal | None = None
