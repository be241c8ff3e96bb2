"""The Economic Dispatch Point: the output that would have paid the asset best (Tariff I.2.2; A5, A6)."""

from decimal import Decimal

from stream_app.rules.choices import Rules
from stream_app.rules.exact import mw
from stream_app.rules.inputs import Inputs
from stream_app.rules.kinds import AssetKind
from stream_app.rules.offer import Curve, consumption_at, output_at

MINUTES_PER_INTERVAL = Decimal(5)


def ramp_start(inputs: Inputs, ddp_mw: Decimal) -> Decimal:
    """The output from which the asset could have ramped during this interval."""
    if inputs.ramp_from_mw is not None:
        return inputs.ramp_from_mw
    if inputs.previous_mw is not None:
        return inputs.previous_mw
    return ddp_mw if inputs.read is None else max(inputs.read.quantity_mw, ddp_mw)


def best_output(kind: AssetKind, lmp: Decimal, curve: Curve, ddp_mw: Decimal) -> Decimal:
    """Where the curve meets the LMP, before any limit. In a tie, the point nearest the instruction."""
    return consumption_at(lmp, curve, ddp_mw) if kind.consumes else output_at(lmp, curve, ddp_mw)


def economic_dispatch_point(inputs: Inputs, rules: Rules) -> Decimal | None:
    """The ISO's figure if it has given one, else ours, or None if an input is missing."""
    if inputs.given.edp_mw is not None:
        return inputs.given.edp_mw
    return _best_within_reach(inputs, rules.edp_ramp_limit, rules.edp_ramp_limit and rules.edp_ramp_down)


def free_point(inputs: Inputs, rules: Rules) -> Decimal | None:
    """Our Economic Dispatch Point as it would be if the asset could ramp down at once."""
    return _best_within_reach(inputs, rules.edp_ramp_limit, is_limited_down=False)


def _best_within_reach(inputs: Inputs, is_limited_up: bool, is_limited_down: bool) -> Decimal | None:
    offer = inputs.offer
    if offer is None or inputs.lmp is None or inputs.instructed is None:
        return None
    ddp_mw = inputs.instructed.ddp_mw
    start_mw = ramp_start(inputs, ddp_mw)
    reach_mw = MINUTES_PER_INTERVAL * offer.ramp_mw_per_minute
    edp_mw = best_output(inputs.kind, inputs.lmp, offer.curve, ddp_mw)
    if is_limited_up:
        edp_mw = min(edp_mw, start_mw + reach_mw)
    if is_limited_down:
        edp_mw = max(edp_mw, start_mw - reach_mw)
    return mw(min(max(edp_mw, offer.min_mw), offer.max_mw))
