"""The MW on which the commitment and dispatch credits are paid (III.F.2.2.2.2, III.F.2.2.3.2, III.F.2.2.4.2; A11)."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from stream_app.rules.choices import Rules
from stream_app.rules.dispatch_point import MINUTES_PER_INTERVAL, economic_dispatch_point, free_point
from stream_app.rules.exact import ZERO, ZERO_MW, mw
from stream_app.rules.inputs import Inputs
from stream_app.rules.instruction import Instructed


class EligibleQuantities(NamedTuple):
    """None is unknown."""

    commitment_cost_mw: Decimal | None = None
    commitment_revenue_mw: Decimal | None = None
    dispatch_cost_mw: Decimal | None = None
    dispatch_revenue_mw: Decimal | None = None


class HeldUp(NamedTuple):
    """The ramp keeps the EDP above the free point. `expected_mw` is how far down the asset should have come."""

    expected_mw: Decimal
    free_mw: Decimal


def through_a_day(rows: Iterable[tuple[int, Inputs]], rules: Rules) -> Iterator[EligibleQuantities]:
    """The quantities of each of an asset's rows, which come in order and with their intervals' numbers."""
    expected_by_number: dict[int, Decimal] = {}
    for number, inputs in rows:
        edp_mw = economic_dispatch_point(inputs, rules)
        held_up = _held_up(inputs, rules, edp_mw, expected_by_number.get(number - 1))
        if held_up is not None:
            expected_by_number[number] = held_up.expected_mw
        yield eligible_quantities(inputs, edp_mw, held_up)


def eligible_quantities(inputs: Inputs, edp_mw: Decimal | None, held_up: HeldUp | None) -> EligibleQuantities:
    kind = inputs.kind
    instructed = inputs.instructed
    if instructed is None or inputs.read is None:
        return EligibleQuantities()
    metered_mw = inputs.read.quantity_mw
    if instructed.offline:
        return EligibleQuantities(ZERO_MW, ZERO_MW if kind.consumes else max(ZERO_MW, metered_mw), ZERO_MW, ZERO_MW)
    if edp_mw is None or inputs.lmp is None:
        return EligibleQuantities()

    output_mw = instructed.ddp_mw if inputs.is_regulating_storage else metered_mw
    is_dispatched_up = min(output_mw, instructed.ddp_mw) > edp_mw and _can_be_dispatched_up(inputs, instructed)

    cost_mw = min(metered_mw, edp_mw)
    if held_up is not None and not kind.consumes:
        cost_mw = min(cost_mw, max(held_up.expected_mw, held_up.free_mw))

    if kind.consumes:
        revenue_mw = cost_mw
    elif not is_dispatched_up and inputs.lmp >= ZERO:
        revenue_mw = metered_mw
    elif kind.reduces_demand:
        revenue_mw = cost_mw
    else:
        revenue_mw = min(metered_mw, edp_mw)

    dispatch_cost_mw = min(output_mw, instructed.ddp_mw) - edp_mw if is_dispatched_up else ZERO_MW
    earns_on_all_of_it = is_dispatched_up and inputs.lmp >= ZERO and not kind.consumes
    dispatch_revenue_mw = output_mw - edp_mw if earns_on_all_of_it else dispatch_cost_mw
    return EligibleQuantities(max(ZERO_MW, cost_mw), max(ZERO_MW, revenue_mw), dispatch_cost_mw, dispatch_revenue_mw)


def _can_be_dispatched_up(inputs: Inputs, instructed: Instructed) -> bool:
    if instructed.audit or instructed.not_dispatchable or instructed.do_not_exceed:
        return False
    return not instructed.regulating or inputs.kind.reduces_demand or inputs.continuous_storage


def _held_up(inputs: Inputs, rules: Rules, edp_mw: Decimal | None, expected_before_mw: Decimal | None) -> HeldUp | None:
    """An EDP that the ISO gave is never held up."""
    if edp_mw is None or inputs.given.edp_mw is not None or inputs.offer is None or inputs.instructed is None:
        return None
    free_mw = free_point(inputs, rules)
    if free_mw is None or edp_mw <= free_mw:
        return None
    reached_mw = edp_mw
    if expected_before_mw is not None:
        reached_mw = mw(expected_before_mw - MINUTES_PER_INTERVAL * inputs.offer.ramp_mw_per_minute)
    return HeldUp(max(inputs.instructed.ddp_mw, reached_mw), free_mw)
