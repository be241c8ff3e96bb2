"""An interval's inputs as figures: their labels, and their values as an explanation shows them."""

from collections.abc import Mapping
from decimal import Decimal

from stream_app.core.columns import Column, by_name
from stream_app.core.working import Node, node_of
from stream_app.events.fields import shown
from stream_app.rules.exact import UNBOUNDED, divide, plain
from stream_app.rules.inputs import Inputs
from stream_app.rules.instruction import STATUSES, Instructed
from stream_app.rules.kinds import AssetKind
from stream_app.rules.metering import SiteBaseline, SiteSum, ncpc_parts
from stream_app.rules.offer import Curve, Segment
from stream_app.rules.profiles import Profiled

_NETTED = "as metered; if either part is negative, MQ when this part is positive, else 0"
_PLACE_SHOWN = Decimal("1e-9")
_WHY_FLAT = {
    "missing_telemetry": "it has no read",
    "zero_telemetry": "its telemetry averages 0",
    "variance": "its telemetry is off the meter by more than both 20% and 10 MW",
}


_INPUTS = (
    Column("ddp_mw", "NCPC DDP", "MW", "the instructions in force during the interval, as one figure", "A3"),
    Column("status", "Instruction's status", ""),
    Column("metered_mw", "Metered quantity (MQ)", "MW", provision="III.3.2.1.1"),
    Column("reduction_mw", "Energy Quantity Reduction", "MW"),
    Column("net_supply_mw", "Energy Quantity Net Supply", "MW"),
    Column("ncpc_reduction_mw", "NCPC Demand Reduction", "MW", _NETTED),
    Column("ncpc_net_supply_mw", "NCPC Net Supply", "MW", _NETTED),
    Column("energy_mwh", "Hourly revenue meter", "MWh"),
    Column("telemetry_mw", "Telemetry", "MW"),
    Column("telemetry_mean_mw", "Mean of the hour's telemetry", "MW"),
    Column("profile_factor", "Scaling factor", "", "the hourly revenue meter / the mean of the hour's telemetry"),
    Column("previous_mw", "Previous interval's read", "MW"),
    Column("ramp_from_mw", "Where the ramp starts", "MW", assumptions="A6"),
    Column("lmp", "Real-Time LMP", "$/MWh"),
    Column("tmsr_price", "TMSR price", "$/MWh"),
    Column("tmor_price", "TMOR price", "$/MWh"),
    Column("curve", "Offer curve (C)", "", assumptions="A13"),
    Column("min_mw", "Offer's minimum", "MW"),
    Column("max_mw", "Offer's maximum", "MW"),
    Column("available_mwh", "Available energy", "MWh"),
    Column("reduction_limit_mw", "Demand reduction limit (L)", "MW"),
    Column("ramp_rate", "Ramp rate", "MW/Min"),
    Column("loss_factor", "Loss factor (f)", "", provision="III.F.1(h)"),
)
_OF_A_BID = (
    Column("curve", "Bid curve (W)", "", assumptions="A13"),
    Column("min_mw", "Bid's minimum", "MW"),
    Column("max_mw", "Bid's maximum", "MW"),
)

_BASELINE = Column(
    "baseline_mw", "Baseline", "MW", "unadjusted baseline + adjustment, within the site's limits", provision="III.8.2"
)
_UNADJUSTED = Column("unadjusted_mw", "Unadjusted baseline", "MW", "the site's load at this time on earlier days")
_ADJUSTMENT = Column(
    "adjustment_mw", "Adjustment", "MW", "the mean of load − unadjusted baseline, in the 15 minutes before the call"
)


def inputs_by_name(kind: AssetKind) -> dict[str, Column]:
    return by_name(_INPUTS) | by_name(_OF_A_BID if kind.consumes else ())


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
        if offer.available_mwh is not None:
            texts["available_mwh"] = plain(offer.available_mwh)
    if (prices := inputs.reserve_prices) is not None:
        texts |= {"tmsr_price": plain(prices.tmsr), "tmor_price": plain(prices.tmor)}
    if isinstance(inputs.basis, Profiled):
        texts |= _profile_texts(inputs.basis)
    optional = {name: getattr(inputs, name) for name in ("lmp", "previous_mw", "ramp_from_mw", "ownership_share")}
    return texts | {name: plain(value) for name, value in optional.items() if value is not None}


def read_working(basis: Profiled | SiteSum, texts: Mapping[str, str]) -> tuple[str, str, list[str]]:
    """For a read that was not sent as it stands: its method, its working and the figures under it."""
    if isinstance(basis, SiteSum):
        working = f"sites with a read and a baseline: {basis.counted:,}"
        if basis.absent:
            names = ", ".join(basis.first_absent) + (", …" if basis.absent > len(basis.first_absent) else "")
            working += f"; listed sites without: {basis.absent:,} ({names})"
        if basis.made > len(basis.first_made):
            working += (
                f"; baselines made from history: {basis.made:,}, of which the first {len(basis.first_made)} follow"
            )
        if basis.lacking:
            working += f"; called sites with no baseline: {basis.lacking:,} ({'; '.join(basis.first_lacking)})"
        return (
            "the sum over its sites of baseline − load",
            working,
            ["reduction_mw", "net_supply_mw"] if basis.counted else [],
        )
    if basis.flat is None and basis.telemetry_mw is None:
        return "the hourly revenue meter", "the interval has no read", ["energy_mwh"]
    if basis.flat is None:
        working = f"{texts['telemetry_mw']} × {texts['profile_factor']}"
        return "telemetry × the hour's scaling factor", working, ["telemetry_mw", "profile_factor"]
    figures = [name for name in ("energy_mwh", "telemetry_mean_mw") if name in texts]
    return "the hourly revenue meter, spread evenly", f"the hour is flat: {_WHY_FLAT[basis.flat]}", figures


def baseline_node(made: SiteBaseline) -> Node:
    """How one site's baseline came from its history."""
    unadjusted = node_of(_UNADJUSTED, plain(made.unadjusted_mw))
    unadjusted["working"] = f"the mean of {', '.join(map(str, made.days))}"
    node = node_of(_BASELINE, plain(made.baseline_mw))
    node["label"] += f" of site {shown(made.site_id)}"
    node["working"] = f"{plain(made.unadjusted_mw)} + {plain(made.adjustment_mw)}; its load is {plain(made.load_mw)} MW"
    node["children"] = [unadjusted, node_of(_ADJUSTMENT, plain(made.adjustment_mw))]
    return node


def _profile_texts(basis: Profiled) -> dict[str, str]:
    """The mean and the factor are not rounded in the calculation. Here they are cut to nine places."""
    figures = {"energy_mwh": basis.energy_mwh, "telemetry_mw": basis.telemetry_mw}
    if (sum_mw := basis.telemetry_sum_mw) is not None:
        figures["telemetry_mean_mw"] = divide(sum_mw, basis.reads)
        figures["profile_factor"] = divide(basis.reads * basis.energy_mwh, sum_mw) if sum_mw else None
    cut = {name: (figure, figure - figure % _PLACE_SHOWN) for name, figure in figures.items() if figure is not None}
    return {name: plain(short) + ("" if short == figure else "…") for name, (figure, short) in cut.items()}


def _limit(limit_mw: Decimal) -> str:
    return "∞" if limit_mw == UNBOUNDED else plain(limit_mw)


def _status_text(instructed: Instructed) -> str:
    return ", ".join(status.replace("_", " ") for status in STATUSES if getattr(instructed, status))


def _curve_text(curve: Curve) -> str:
    return ", ".join(map(_segment_text, curve))


def _segment_text(segment: Segment) -> str:
    start_mw, end_mw, start_price, end_price, _ = segment
    price = f"${plain(end_price)}" if start_price == end_price else f"${plain(start_price)} to ${plain(end_price)}"
    return f"{price} beyond" if end_mw == UNBOUNDED else f"{price} for {plain(start_mw)}–{plain(end_mw)} MW"
