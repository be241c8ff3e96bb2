"""What an asset earns at a given output, from energy and from reserves (III.F.2.2.5.1, III.F.1(h); A7, A8)."""

from decimal import Decimal

from stream_app.rules.exact import ONE, UNBOUNDED, ZERO_DOLLARS, ZERO_MW, cents, divide, mw
from stream_app.rules.inputs import ReservePrices
from stream_app.rules.offer import Curve, Offer, cost_up_to
from stream_app.rules.readings import Rules

INTERVALS_PER_HOUR = Decimal(12)
_TEN_MINUTES = Decimal(10)
_THIRTY_MINUTES = Decimal(30)


def energy_cost(output_mw: Decimal, reduction_mw: Decimal, curve: Curve, loss_factor: Decimal, rules: Rules) -> Decimal:
    """C(x) + f × C(d), or pro rata C(x) × (1 + f × d / x), in dollars an hour."""
    cost, divisor = cost_up_to(output_mw, curve)
    if loss_factor and rules.loss_on_cost == "pro_rata":
        if not output_mw:
            return ZERO_DOLLARS
        cost, divisor = cost * (output_mw + loss_factor * reduction_mw), divisor * output_mw
    elif loss_factor:
        reduction_cost, reduction_divisor = cost_up_to(reduction_mw, curve)
        if divisor is reduction_divisor is ONE:
            return cents(cost + loss_factor * reduction_cost)
        cost = cost * reduction_divisor + loss_factor * reduction_cost * divisor
        divisor *= reduction_divisor
    return cents(cost if divisor is ONE else divide(cost, divisor))


def energy_revenue(output_mw: Decimal, reduction_mw: Decimal, lmp: Decimal, loss_factor: Decimal) -> Decimal:
    """LMP × (x + f × d), in dollars an hour."""
    return cents(lmp * (output_mw + loss_factor * reduction_mw if loss_factor else output_mw))


def energy_profit(revenue: Decimal, cost: Decimal) -> Decimal:
    return cents(divide(revenue - cost, INTERVALS_PER_HOUR))


def reserves_at(output_mw: Decimal, offer: Offer) -> tuple[Decimal, Decimal]:
    """TMSR and TMOR: what more the asset could deliver in ten minutes, and beyond that in thirty."""
    headroom_mw = offer.max_mw - output_mw
    if headroom_mw <= ZERO_MW:
        return ZERO_MW, ZERO_MW
    tmsr_mw = mw(min(headroom_mw, _TEN_MINUTES * offer.ramp_mw_per_minute))
    return tmsr_mw, mw(min(headroom_mw, _THIRTY_MINUTES * offer.ramp_mw_per_minute)) - tmsr_mw


def reduction_in_reserves(
    output_mw: Decimal, tmsr_mw: Decimal, tmor_mw: Decimal, reduction_limit_mw: Decimal
) -> tuple[Decimal, Decimal]:
    """How much of TMSR and of TMOR is demand reduction, once energy has taken its part of the limit."""
    if reduction_limit_mw is UNBOUNDED:
        return tmsr_mw, tmor_mw
    left_mw = reduction_limit_mw - output_mw
    if left_mw <= ZERO_MW:
        return ZERO_MW, ZERO_MW
    tmsr_reduction_mw = min(tmsr_mw, left_mw)
    return tmsr_reduction_mw, min(tmor_mw, left_mw - tmsr_reduction_mw)


def reserve_revenue(
    tmsr_mw: Decimal,
    tmor_mw: Decimal,
    tmsr_reduction_mw: Decimal,
    tmor_reduction_mw: Decimal,
    prices: ReservePrices,
    loss_factor: Decimal,
) -> Decimal:
    if not (tmsr_mw or tmor_mw) or not (prices.tmsr or prices.tmor):
        return ZERO_DOLLARS
    tmsr_revenue = prices.tmsr * (tmsr_mw + loss_factor * tmsr_reduction_mw)
    tmor_revenue = prices.tmor * (tmor_mw + loss_factor * tmor_reduction_mw)
    return cents(divide(tmsr_revenue + tmor_revenue, INTERVALS_PER_HOUR))


def estimated_reserve_credit(actual_mw: Decimal, offer: Offer, prices: ReservePrices, loss_factor: Decimal) -> Decimal:
    """The reserve revenue at Actual Output (A9). Taking it as 0 would overstate the credit."""
    if not (prices.tmsr or prices.tmor):
        return ZERO_DOLLARS
    tmsr_mw, tmor_mw = reserves_at(actual_mw, offer)
    tmsr_reduction_mw, tmor_reduction_mw = reduction_in_reserves(actual_mw, tmsr_mw, tmor_mw, offer.reduction_limit_mw)
    return reserve_revenue(tmsr_mw, tmor_mw, tmsr_reduction_mw, tmor_reduction_mw, prices, loss_factor)
