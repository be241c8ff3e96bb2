"""The Dispatch Lost Opportunity Cost credit of one asset in one interval."""

from decimal import Decimal
from typing import NamedTuple

from stream_app.rules.codes import output_codes, status_codes
from stream_app.rules.dispatch_point import economic_dispatch_point
from stream_app.rules.earnings import (
    energy_cost,
    energy_profit,
    energy_revenue,
    estimated_reserve_credit,
    reduction_in_reserves,
    reserve_revenue,
    reserves_at,
)
from stream_app.rules.exact import ZERO_DOLLARS, cents
from stream_app.rules.inputs import Inputs, missing_inputs
from stream_app.rules.metering import Metered, ncpc_parts
from stream_app.rules.readings import Rules

_PERCENT = Decimal("0.01")


class Credit(NamedTuple):
    """The figures of a credit row, in the order of the ISO's columns. None is NULL."""

    code: int | None = None
    edp_mw: Decimal | None = None
    edp_reduction_mw: Decimal | None = None
    edp_net_supply_mw: Decimal | None = None
    edp_cost: Decimal | None = None
    edp_revenue: Decimal | None = None
    edp_profit: Decimal | None = None
    tmsr_mw: Decimal | None = None
    tmsr_reduction_mw: Decimal | None = None
    tmsr_net_supply_mw: Decimal | None = None
    tmor_mw: Decimal | None = None
    tmor_reduction_mw: Decimal | None = None
    tmor_net_supply_mw: Decimal | None = None
    reserve_revenue: Decimal | None = None
    actual_mw: Decimal | None = None
    actual_reduction_mw: Decimal | None = None
    actual_net_supply_mw: Decimal | None = None
    actual_cost: Decimal | None = None
    actual_revenue: Decimal | None = None
    actual_profit: Decimal | None = None
    reserve_credit: Decimal | None = None
    initial_credit: Decimal | None = None
    rrp_credit: Decimal | None = None
    adjusted_credit: Decimal | None = None
    participant_share: Decimal | None = None

    @property
    def owed(self) -> Decimal | None:
        """What counts in a total: a generator's Participant Share, a DRR's Adjusted Dispatch LOC. None in a gap."""
        return self.adjusted_credit if self.participant_share is None else self.participant_share


GAP = Credit()
DRR_FIGURES = tuple(name for name in Credit._fields if name != "participant_share")
GENERATOR_FIGURES = tuple(name for name in Credit._fields if not name.endswith(("_reduction_mw", "_net_supply_mw")))


def settle_interval(inputs: Inputs, rules: Rules) -> tuple[Credit, tuple[str, ...]]:
    """The row's figures and, if it is a gap, the inputs that it lacks."""
    if inputs.instructed is not None and (codes := status_codes(inputs.is_drr, inputs.instructed, inputs.read)):
        share = None if inputs.is_drr else ZERO_DOLLARS
        return Credit(codes[0], initial_credit=ZERO_DOLLARS, adjusted_credit=ZERO_DOLLARS, participant_share=share), ()
    credit = work_out(inputs, rules)
    return (GAP, missing_inputs(inputs)) if credit is None else (credit, ())


def work_out(inputs: Inputs, rules: Rules) -> Credit | None:
    """Every working column, as if no status code applied. None if an input is missing."""
    is_drr, instructed, read, _, offer, lmp, prices, given, loss_factor, ownership_share = inputs
    if instructed is None or read is None or offer is None or lmp is None or prices is None:
        return None
    edp_mw = economic_dispatch_point(inputs, rules)
    assert edp_mw is not None
    limit_mw = offer.reduction_limit_mw

    edp_reduction_mw = min(edp_mw, limit_mw)
    edp_cost = energy_cost(edp_mw, edp_reduction_mw, offer.curve, loss_factor)
    edp_revenue = energy_revenue(edp_mw, edp_reduction_mw, lmp, loss_factor)
    edp_profit = energy_profit(edp_revenue, edp_cost)

    tmsr_mw, tmor_mw = reserves_at(edp_mw, offer)
    tmsr_reduction_mw, tmor_reduction_mw = reduction_in_reserves(edp_mw, tmsr_mw, tmor_mw, limit_mw)
    edp_reserve_revenue = reserve_revenue(tmsr_mw, tmor_mw, tmsr_reduction_mw, tmor_reduction_mw, prices, loss_factor)

    actual_mw, actual_reduction_mw = actual_output(read, instructed.ddp_mw, limit_mw)
    actual_cost = energy_cost(actual_mw, actual_reduction_mw, offer.curve, loss_factor)
    actual_revenue = energy_revenue(actual_mw, actual_reduction_mw, lmp, loss_factor)
    actual_profit = energy_profit(actual_revenue, actual_cost)

    reserve_credit = given.reserve_credit
    if reserve_credit is None:
        reserve_credit = estimated_reserve_credit(actual_mw, offer, prices, loss_factor)
    rrp_credit = given.rrp_credit or ZERO_DOLLARS

    if codes := output_codes(edp_mw, instructed.ddp_mw, read.quantity_mw):
        initial = adjusted = ZERO_DOLLARS
    else:
        initial = initial_credit(edp_profit, edp_reserve_revenue, actual_profit, reserve_credit, rules)
        adjusted = adjusted_credit(initial, rrp_credit)

    # A generator has no demand reduction, so its report has none of the split columns.
    return Credit(
        codes[0] if codes else None,
        edp_mw,
        edp_reduction_mw if is_drr else None,
        edp_mw - edp_reduction_mw if is_drr else None,
        edp_cost,
        edp_revenue,
        edp_profit,
        tmsr_mw,
        tmsr_reduction_mw if is_drr else None,
        tmsr_mw - tmsr_reduction_mw if is_drr else None,
        tmor_mw,
        tmor_reduction_mw if is_drr else None,
        tmor_mw - tmor_reduction_mw if is_drr else None,
        edp_reserve_revenue,
        actual_mw,
        actual_reduction_mw if is_drr else None,
        actual_mw - actual_reduction_mw if is_drr else None,
        actual_cost,
        actual_revenue,
        actual_profit,
        reserve_credit,
        initial,
        rrp_credit,
        adjusted,
        None if ownership_share is None else participant_share(adjusted, ownership_share),
    )


def actual_output(read: Metered, ddp_mw: Decimal, reduction_limit_mw: Decimal) -> tuple[Decimal, Decimal]:
    """Actual Output and its demand reduction: as metered, unless the asset fell short of its instruction (A7)."""
    if read.quantity_mw >= ddp_mw:
        return read.quantity_mw, ncpc_parts(read)[0]
    return ddp_mw, min(ddp_mw, reduction_limit_mw)


def initial_credit(
    edp_profit: Decimal, edp_reserve_revenue: Decimal, actual_profit: Decimal, reserve_credit: Decimal, rules: Rules
) -> Decimal:
    """What the asset would have earned, less what it did. Adding the reserve credit would pay it twice (A10)."""
    if rules.reserve_credit_sign == "add":
        return max(ZERO_DOLLARS, edp_profit + edp_reserve_revenue - actual_profit + reserve_credit)
    return max(ZERO_DOLLARS, edp_profit + edp_reserve_revenue - (actual_profit + reserve_credit))


def adjusted_credit(initial: Decimal, rrp_credit: Decimal) -> Decimal:
    return max(ZERO_DOLLARS, initial - rrp_credit)


def participant_share(adjusted: Decimal, ownership_percent: Decimal) -> Decimal:
    return cents(adjusted * ownership_percent * _PERCENT) if adjusted else ZERO_DOLLARS
