"""The Economic Dispatch Point: the output that would have paid the asset best (A5, A6)."""

from decimal import Decimal

from stream_app.rules.exact import mw
from stream_app.rules.inputs import Inputs
from stream_app.rules.offer import output_at
from stream_app.rules.readings import Rules

MINUTES_PER_INTERVAL = Decimal(5)


def ramp_start(inputs: Inputs, ddp_mw: Decimal) -> Decimal:
    """The output from which the asset could have ramped during this interval."""
    if inputs.ramp_from_mw is not None:
        return inputs.ramp_from_mw
    if inputs.previous_mw is not None:
        return inputs.previous_mw
    return ddp_mw if inputs.read is None else max(inputs.read.quantity_mw, ddp_mw)


def economic_dispatch_point(inputs: Inputs, rules: Rules) -> Decimal | None:
    """The ISO's figure if it has given one, else ours, or None if an input is missing."""
    if inputs.given.edp_mw is not None:
        return inputs.given.edp_mw
    offer, lmp, instructed = inputs.offer, inputs.lmp, inputs.instructed
    if offer is None or lmp is None or instructed is None:
        return None
    edp_mw = output_at(lmp, offer.curve, nearest_mw=instructed.ddp_mw)
    if rules.edp_ramp_limit:
        start_mw, reach_mw = ramp_start(inputs, instructed.ddp_mw), MINUTES_PER_INTERVAL * offer.ramp_mw_per_minute
        edp_mw = min(edp_mw, start_mw + reach_mw)
        if rules.edp_ramp_down:
            edp_mw = max(edp_mw, start_mw - reach_mw)
    return mw(min(max(edp_mw, offer.min_mw), offer.max_mw))
