"""A row's inputs and columns by name, as the calculation has them."""

from decimal import Decimal

from stream_app.rules.exact import UNBOUNDED, plain
from stream_app.rules.inputs import Inputs
from stream_app.rules.instruction import Instructed
from stream_app.rules.metering import ncpc_parts
from stream_app.rules.offer import Curve, Segment

_STATUSES = Instructed._fields[1:]


def input_texts(inputs: Inputs) -> dict[str, str]:
    """Each input in words or digits. One that is missing is left out."""
    texts = {"loss_factor": plain(inputs.loss_factor)}
    if (instructed := inputs.instructed) is not None:
        texts |= {"ddp_mw": str(instructed.ddp_mw), "status": _status_text(instructed)}
    if (read := inputs.read) is not None:
        texts |= {"metered_mw": str(read.quantity_mw), "ncpc_reduction_mw": str(ncpc_parts(read)[0])}
        texts |= {"reduction_mw": str(read.reduction_mw), "net_supply_mw": str(read.net_supply_mw)}
    if (offer := inputs.offer) is not None:
        texts |= {"min_mw": plain(offer.min_mw), "max_mw": plain(offer.max_mw), "curve": _curve_text(offer.curve)}
        texts |= {"ramp_rate": plain(offer.ramp_mw_per_minute), "reduction_limit_mw": _limit(offer.reduction_limit_mw)}
    if (prices := inputs.reserve_prices) is not None:
        texts |= {"tmsr_price": plain(prices.tmsr), "tmor_price": plain(prices.tmor)}
    optional = {name: getattr(inputs, name) for name in ("lmp", "previous_mw", "ramp_from_mw", "ownership_share")}
    return texts | {name: plain(value) for name, value in optional.items() if value is not None}


def _limit(limit_mw: Decimal) -> str:
    return "∞" if limit_mw == UNBOUNDED else plain(limit_mw)


def _status_text(instructed: Instructed) -> str:
    return ", ".join(status.replace("_", " ") for status in _STATUSES if getattr(instructed, status))


def _curve_text(curve: Curve) -> str:
    return ", ".join(map(_segment_text, curve))


def _segment_text(segment: Segment) -> str:
    start_mw, end_mw, start_price, end_price, _ = segment
    price = f"${plain(end_price)}" if start_price == end_price else f"${plain(start_price)} to ${plain(end_price)}"
    return f"{price} beyond" if end_mw == UNBOUNDED else f"{price} for {plain(start_mw)}–{plain(end_mw)} MW"
