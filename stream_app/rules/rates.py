"""An output's cost and revenue as exact rates in dollars an hour, for the credits that round only their differences.

A DARD's are both below zero: what its consumption is worth to it, and what that consumption costs.
"""

from dataclasses import dataclass
from decimal import Decimal

from stream_app.rules.calendar import INTERVALS_PER_HOUR
from stream_app.rules.choices import Rules
from stream_app.rules.exact import ONE, ZERO, cents, divide
from stream_app.rules.inputs import Inputs
from stream_app.rules.offer import Curve, cost_up_to


@dataclass(slots=True)
class Rate:
    """`dollars` an hour over a positive `divisor`. Under a sloped offer, the quotient need not be a finite decimal."""

    dollars: Decimal
    divisor: Decimal = ONE

    def __add__(self, other: "Rate") -> "Rate":
        return Rate(self.dollars * other.divisor + other.dollars * self.divisor, self.divisor * other.divisor)

    def __sub__(self, other: "Rate") -> "Rate":
        return Rate(self.dollars * other.divisor - other.dollars * self.divisor, self.divisor * other.divisor)

    def __neg__(self) -> "Rate":
        return Rate(-self.dollars, self.divisor)

    def __lt__(self, other: "Rate") -> bool:
        return self.dollars * other.divisor < other.dollars * self.divisor

    def for_an_hour(self) -> Decimal:
        return cents(self.dollars if self.divisor == ONE else divide(self.dollars, self.divisor))

    def for_an_interval(self) -> Decimal:
        return cents(divide(self.dollars, INTERVALS_PER_HOUR * self.divisor))


NO_RATE = Rate(ZERO)


def area_under(curve: Curve, output_mw: Decimal) -> Rate:
    return Rate(*cost_up_to(output_mw, curve))


def cost_with_losses(
    output_mw: Decimal, reduction_mw: Decimal, curve: Curve, loss_factor: Decimal, rules: Rules
) -> Rate:
    """C(x) + f × C(d), or pro rata C(x) × (1 + f × d / x) (A8)."""
    cost = area_under(curve, output_mw)
    if not loss_factor or not output_mw:
        return cost
    if rules.loss_on_cost == "pro_rata":
        return Rate(cost.dollars * (output_mw + loss_factor * reduction_mw), cost.divisor * output_mw)
    of_the_reduction = area_under(curve, reduction_mw)
    return cost + Rate(loss_factor * of_the_reduction.dollars, of_the_reduction.divisor)


def cost_of(output_mw: Decimal, inputs: Inputs, rules: Rules, curve: Curve | None = None) -> Rate:
    """On the interval's offer, or on another `curve` within that offer's demand reduction limit."""
    assert inputs.offer is not None
    reduction_mw = min(output_mw, inputs.offer.reduction_limit_mw)
    cost = cost_with_losses(output_mw, reduction_mw, curve or inputs.offer.curve, inputs.loss_factor, rules)
    return -cost if inputs.kind.consumes else cost


def revenue_of(output_mw: Decimal, inputs: Inputs) -> Rate:
    assert inputs.offer is not None and inputs.lmp is not None
    reduction_mw = min(output_mw, inputs.offer.reduction_limit_mw)
    revenue = inputs.lmp * (output_mw + inputs.loss_factor * reduction_mw)
    return Rate(-revenue if inputs.kind.consumes else revenue)
