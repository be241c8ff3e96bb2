"""The Dispatch Lost Opportunity Cost credit of one asset in one interval.

The rule is Market Rule 1, III.F.2.2.5. This follows the diagrams in the ISO's Real-Time NCPC Calculation Summary
from left to right. For a generator (p. 8) and a DRR (p. 25), the credit is:

    max(0, (EDP Energy Profit + EDP Reserve Revenue) − (Actual Output Energy Profit + Reserve Credit) − RRPOC Credit)

A DARD's (p. 19) has Energy Savings in place of each Energy Profit, and Consumption in place of Actual Output.
"""

from decimal import Decimal
from typing import NamedTuple

from stream_app.core.line import Shares
from stream_app.rules.choices import Rules
from stream_app.rules.codes import output_codes, status_codes
from stream_app.rules.dispatch_point import economic_dispatch_point
from stream_app.rules.earnings import (
    energy_cost,
    energy_profit,
    energy_revenue,
    reduction_in_reserves,
    reserve_revenue,
    reserve_revenue_at,
    reserves_at,
)
from stream_app.rules.exact import ZERO, ZERO_DOLLARS, ZERO_MW, cents, share_of
from stream_app.rules.inputs import Inputs, missing_inputs
from stream_app.rules.metering import Metered, generator_read, ncpc_parts
from stream_app.rules.offer import Offer


class Figures(NamedTuple):
    """The figures of a credit row, in the order of the ISO's columns. None is NULL."""

    code: int | None = None
    edp_mw: Decimal | None = None
    edp_reduction_mw: Decimal | None = None
    edp_net_supply_mw: Decimal | None = None
    edp_bid: Decimal | None = None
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
    actual_bid: Decimal | None = None
    actual_cost: Decimal | None = None
    actual_revenue: Decimal | None = None
    actual_profit: Decimal | None = None
    reserve_credit: Decimal | None = None
    initial_credit: Decimal | None = None
    rrp_credit: Decimal | None = None
    adjusted_credit: Decimal | None = None
    participant_share: Decimal | None = None


GAP = Figures()


def settle_interval(inputs: Inputs, rules: Rules) -> tuple[Figures, tuple[str, ...]]:
    """The row's figures and, if it is a gap, the inputs that it lacks."""
    if codes := status_codes(inputs):
        share = ZERO_DOLLARS if inputs.kind.has_owners else None
        return Figures(codes[0], initial_credit=ZERO_DOLLARS, adjusted_credit=ZERO_DOLLARS, participant_share=share), ()
    figures = work_out(inputs, rules)
    return (GAP, missing_inputs(inputs)) if figures is None else (figures, ())


def work_out(inputs: Inputs, rules: Rules) -> Figures | None:
    """Every working column, as if no status code applied. None if an input is missing."""
    instructed = inputs.instructed
    read = inputs.read
    offer = inputs.offer
    lmp = inputs.lmp
    if instructed is None or read is None or offer is None or lmp is None or inputs.lacks_reserve_prices:
        return None
    edp_mw = economic_dispatch_point(inputs, rules)
    assert edp_mw is not None
    if inputs.is_regulating_storage:
        read = generator_read(instructed.ddp_mw)
    of_its_kind = _credit_of_demand if inputs.kind.consumes else _credit_of_supply
    return of_its_kind(inputs, rules, edp_mw, instructed.ddp_mw, read, offer, lmp)


def _credit_of_supply(
    inputs: Inputs,
    rules: Rules,
    edp_mw: Decimal,
    ddp_mw: Decimal,
    read: Metered,
    offer: Offer,
    lmp: Decimal,
) -> Figures:
    loss_factor = inputs.loss_factor
    limit_mw = offer.reduction_limit_mw

    # Economic Dispatch Point Energy Profit
    edp_reduction_mw = min(edp_mw, limit_mw)
    edp_revenue = energy_revenue(edp_mw, edp_reduction_mw, lmp, loss_factor)
    edp_cost = energy_cost(edp_mw, edp_reduction_mw, offer.curve, loss_factor, rules)
    edp_profit = energy_profit(edp_revenue, edp_cost)

    # Economic Dispatch Point Reserve Revenue
    tmsr_mw, tmor_mw = reserves_at(edp_mw, offer, inputs)
    tmsr_reduction_mw, tmor_reduction_mw = reduction_in_reserves(edp_mw, tmsr_mw, tmor_mw, limit_mw)
    edp_reserve_revenue = reserve_revenue(
        tmsr_mw, tmor_mw, tmsr_reduction_mw, tmor_reduction_mw, inputs.reserve_prices, loss_factor
    )

    # Actual Output Energy Profit
    actual_mw, actual_reduction_mw = actual_output(read, ddp_mw, limit_mw)
    actual_revenue = energy_revenue(actual_mw, actual_reduction_mw, lmp, loss_factor)
    actual_cost = energy_cost(actual_mw, actual_reduction_mw, offer.curve, loss_factor, rules)
    actual_profit = energy_profit(actual_revenue, actual_cost)

    # The Real-Time Reserve Credit and the RRPOC Credit, which come from the ISO's other settlements
    reserve_credit = real_time_reserve_credit(read, offer, inputs)
    rrp_credit = inputs.given.rrp_credit or ZERO_DOLLARS

    # The credit, unless the asset was not held down
    if codes := output_codes(edp_mw, ddp_mw, read.quantity_mw):
        initial = adjusted = ZERO_DOLLARS
    else:
        initial = initial_credit(edp_profit, edp_reserve_revenue, actual_profit, reserve_credit)
        adjusted = adjusted_credit(initial, rrp_credit)

    is_split = inputs.kind.reduces_demand
    share = inputs.ownership_share
    return Figures(
        code=codes[0] if codes else None,
        edp_mw=edp_mw,
        edp_reduction_mw=edp_reduction_mw if is_split else None,
        edp_net_supply_mw=edp_mw - edp_reduction_mw if is_split else None,
        edp_cost=edp_cost,
        edp_revenue=edp_revenue,
        edp_profit=edp_profit,
        tmsr_mw=tmsr_mw,
        tmsr_reduction_mw=tmsr_reduction_mw if is_split else None,
        tmsr_net_supply_mw=tmsr_mw - tmsr_reduction_mw if is_split else None,
        tmor_mw=tmor_mw,
        tmor_reduction_mw=tmor_reduction_mw if is_split else None,
        tmor_net_supply_mw=tmor_mw - tmor_reduction_mw if is_split else None,
        reserve_revenue=edp_reserve_revenue,
        actual_mw=actual_mw,
        actual_reduction_mw=actual_reduction_mw if is_split else None,
        actual_net_supply_mw=actual_mw - actual_reduction_mw if is_split else None,
        actual_cost=actual_cost,
        actual_revenue=actual_revenue,
        actual_profit=actual_profit,
        reserve_credit=reserve_credit,
        initial_credit=initial,
        rrp_credit=rrp_credit,
        adjusted_credit=adjusted,
        participant_share=None if share is None else share_of(adjusted, share),
    )


def _credit_of_demand(
    inputs: Inputs,
    rules: Rules,
    edp_mw: Decimal,
    ddp_mw: Decimal,
    read: Metered,
    bid: Offer,
    lmp: Decimal,
) -> Figures:
    # Economic Dispatch Point Energy Savings, and its Reserve Profit
    edp_bid = energy_cost(edp_mw, ZERO, bid.curve, ZERO, rules)
    edp_cost = cents(lmp * edp_mw)
    edp_savings = energy_profit(edp_bid, edp_cost)
    reserve_profit = reserve_revenue_at(edp_mw, bid, inputs)

    # Consumption Energy Savings
    consumption_mw = max(read.quantity_mw, ddp_mw)
    consumption_bid = energy_cost(consumption_mw, ZERO, bid.curve, ZERO, rules)
    consumption_cost = cents(lmp * consumption_mw)
    consumption_savings = energy_profit(consumption_bid, consumption_cost)

    # The Real-Time Reserve Credit and the RRPOC Credit, which come from the ISO's other settlements
    reserve_credit = real_time_reserve_credit(read, bid, inputs)
    rrp_credit = inputs.given.rrp_credit or ZERO_DOLLARS

    # The credit, unless the asset was not held down
    if codes := output_codes(edp_mw, ddp_mw, read.quantity_mw):
        initial = adjusted = ZERO_DOLLARS
    else:
        initial = initial_credit(edp_savings, reserve_profit, consumption_savings, reserve_credit)
        adjusted = adjusted_credit(initial, rrp_credit)

    return Figures(
        code=codes[0] if codes else None,
        edp_mw=edp_mw,
        edp_bid=edp_bid,
        edp_cost=edp_cost,
        edp_profit=edp_savings,
        reserve_revenue=reserve_profit,
        actual_mw=consumption_mw,
        actual_bid=consumption_bid,
        actual_cost=consumption_cost,
        actual_profit=consumption_savings,
        reserve_credit=reserve_credit,
        initial_credit=initial,
        rrp_credit=rrp_credit,
        adjusted_credit=adjusted,
        participant_share=share_of(adjusted, inputs.ownership_share or ZERO),
    )


def actual_output(read: Metered, ddp_mw: Decimal, reduction_limit_mw: Decimal) -> tuple[Decimal, Decimal]:
    """Actual Output and its demand reduction: as metered, unless the asset fell short of its instruction (A7)."""
    if read.quantity_mw >= ddp_mw:
        return read.quantity_mw, ncpc_parts(read)[0]
    return ddp_mw, min(ddp_mw, reduction_limit_mw)


def real_time_reserve_credit(read: Metered, offer: Offer, inputs: Inputs) -> Decimal:
    """The ISO's figure or, until it gives one, the reserve revenue where the asset really was (III.10.1; A9)."""
    if inputs.given.reserve_credit is not None:
        return inputs.given.reserve_credit
    return reserve_revenue_at(max(ZERO_MW, read.quantity_mw), offer, inputs)


def initial_credit(
    edp_profit: Decimal, edp_reserve_revenue: Decimal, actual_profit: Decimal, reserve_credit: Decimal
) -> Decimal:
    """What the asset would have earned, less what it did, which includes its reserve credit (III.F.2.2.5.2)."""
    return max(ZERO_DOLLARS, edp_profit + edp_reserve_revenue - (actual_profit + reserve_credit))


def adjusted_credit(initial: Decimal, rrp_credit: Decimal) -> Decimal:
    return max(ZERO_DOLLARS, initial - rrp_credit)


def shares_of(figures: Figures, inputs: Inputs) -> Shares:
    """What each owner is owed, each rounded by itself. Empty in a gap."""
    adjusted = figures.adjusted_credit
    if adjusted is None:
        return ()
    first = adjusted if figures.participant_share is None else figures.participant_share
    return first, *[share_of(adjusted, share) for share in inputs.co_shares]


def forgone(inputs: Inputs, rules: Rules) -> Shares:
    """What each owner would be owed if the row had no status code. Empty if an input for that is missing."""
    without_the_code = work_out(inputs, rules)
    return () if without_the_code is None else shares_of(without_the_code, inputs)
