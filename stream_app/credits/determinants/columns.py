"""The columns of the two reports. In their methods, MQ is the metered quantity and DDP the NCPC DDP."""

from datetime import date
from decimal import Decimal
from typing import Any

from stream_app.core.columns import ASSET, LOCATION, SUBACCOUNT, TIME, TRADING_HOUR, Column
from stream_app.core.input_texts import inputs_by_name
from stream_app.core.layout import Layout
from stream_app.events.inputs import Commitment
from stream_app.rules.calendar import EASTERN
from stream_app.rules.exact import mw
from stream_app.rules.kinds import DRR

OWN_PERIOD = "Trading Interval"
NET_PERIOD = "Net Period"
_DAY_AHEAD_RESERVES_FROM = date(2025, 3, 1)
_DISPATCHED = ("ddp_mw", "reduction_mw", "net_supply_mw", "ncpc_reduction_mw", "ncpc_net_supply_mw")

_COMMITMENT = (
    Column("commitment_source", "Commitment Source", "String"),
    Column("committed_at", "Commitment Timestamp", "Date", "`committed_at` in Eastern time", "A11"),
    Column("commitment_fast_start", "Fast Start at Commitment", "Flag"),
)
_REASON = (
    Column("commitment_reason", "Commitment Reason", "String"),
    Column("lscpr_regions", "Commitment LSCPR Region(s)", "String", "the ids, joined by commas", "A11"),
)
_COMMITTED_TIMES = (
    Column("commitment_min_time_hours", "Commitment Minimum Reduction Time", "Number"),
    Column("commitment_min_between_hours", "Commitment Minimum Time Between Reductions", "Number"),
)
_COMMITTED_MINIMUM = Column("commitment_min_mw", "Commitment Minimum Reduction", "MW")
_CLEARED_RESERVES = (
    Column("cleared_tmsr_mw", "DA TMSR Cleared MW", "MW"),
    Column("cleared_tmnsr_mw", "DA TMNSR Cleared MW", "MW"),
    Column("cleared_tmor_mw", "DA TMOR Cleared MW", "MW"),
    Column("cleared_eir_mw", "DA EIR Cleared MW", "MW"),
)

# fmt: off
REAL_TIME = Layout(
    code="SD_RTNCPCDRR5MINSUB",
    title="Real-Time NCPC Demand Response Resource Commitment and Dispatch Subaccount Report",
    calculation="real-time dispatch",
    subject="real-time dispatch",
    kind=DRR,
    by_subaccount=True,
    columns=(
        *SUBACCOUNT, *TIME, *ASSET, *LOCATION, *_COMMITMENT, *_REASON, *_COMMITTED_TIMES, _COMMITTED_MINIMUM,
        Column("min_time_hours", "Real-Time Minimum Reduction Time", "Number", "from the hour's offer", "A11"),
        Column("ncpc_min_mw", "NCPC Minimum Reduction", "MW",
               "the offer's minimum, or the commitment's if lower", "A11"),
        Column("fast_start", "Real-Time Fast Start Demand Response Resource", "Flag", "from the hour's offer", "A11"),
        *[inputs_by_name(DRR)[name] for name in _DISPATCHED],
        Column("dispatch_edp_mw", "Economic Dispatch Point", "MW", "the EDP, whatever the row's code", "A5 A6"),
        Column("commitment_cost_mw", "Eligible Quantity for Commitment Cost", "MW",
               "min(MQ, EDP); where the ramp holds the EDP up, at most the expected output or the free point", "A11"),
        Column("commitment_revenue_mw", "Eligible Quantity for Commitment Revenue", "MW",
               "that for Commitment Cost when dispatched up or at a negative LMP, else MQ", "A11"),
        Column("dispatch_cost_mw", "Eligible Quantity for Dispatch Costs", "MW",
               "min(MQ, DDP) − EDP when dispatched up, else 0", "A11"),
        Column("dispatch_revenue_mw", "Eligible Quantity for Dispatch Revenue", "MW",
               "when dispatched up, MQ − EDP, or min(MQ, DDP) − EDP at a negative LMP; else 0", "A11"),
        Column("ramp_rate", "Real-Time Ramp Rate", "MW/Min", "the offer's, else the asset's", "A11"),
        Column("ramp_constrained_down", "Ramp Constrained Down", "Flag", "DDP < previous MQ − 5 × ramp rate", "A11"),
        Column("ramp_constrained_up", "Ramp Constrained Up", "Flag", "DDP > previous MQ + 5 × ramp rate", "A11"),
        Column("audit", "Performance Audit", "Flag"),
        Column("min_gen_emergency", "Minimum Generation Emergency", "Flag"),
        Column("deviation_mw", "Not Following Dispatch Deviation", "MW",
               "the distance from MQ to DDP if above both 5 MW and 5% of DDP, for an online DRR in an hour that "
               "cleared day-ahead and in which it was outside its tolerance; else 0", "A11"),
        Column("loss_factor", "Pool Distribution Loss Factor", "Number", "the fraction, as given", "A11", "III.F.1(h)"),
    ),
    activity=("ddp_mw", "reduction_mw", "net_supply_mw"),
)

DAY_AHEAD = Layout(
    code="SD_DANCPCDRR",
    title="Day-Ahead NCPC Demand Response Resource Commitment and Dispatch Report",
    calculation="day-ahead dispatch",
    subject="day-ahead dispatch",
    kind=DRR,
    columns=(
        TRADING_HOUR, *ASSET, *LOCATION, *SUBACCOUNT, *_COMMITMENT,
        Column("settlement_period_type", "Settlement Period Type", "String",
               "Trading Interval for a fast-start commitment with daily starts to spare, else Net Period", "A12"),
        *_REASON, _COMMITTED_MINIMUM, *_COMMITTED_TIMES,
        Column("day_ahead_min_mw", "Day-Ahead Minimum Reduction", "MW"),
        Column("day_ahead_min_time_hours", "Day-Ahead Minimum Reduction Time", "Number"),
        Column("day_ahead_min_between_hours", "Day-Ahead Minimum Time Between Reductions", "Number"),
        Column("cleared_mw", "Day-Ahead Cleared MW", "MW"),
        *_CLEARED_RESERVES,
    ),
    added_on={column.name: _DAY_AHEAD_RESERVES_FROM for column in _CLEARED_RESERVES},
    activity=("cleared_mw", *[column.name for column in _CLEARED_RESERVES]),
)
# fmt: on


def commitment_columns(commitment: Commitment | None) -> dict[str, Any]:
    """Those that both reports copy from the commitment in force."""
    if commitment is None:
        return {}
    committed_at = commitment.committed_at
    return {
        "commitment_source": commitment.source,
        "committed_at": f"{committed_at.astimezone(EASTERN):%m/%d/%Y %H:%M:%S}" if committed_at else None,
        "commitment_fast_start": commitment.fast_start,
        "commitment_reason": commitment.reason,
        "lscpr_regions": ",".join(map(str, commitment.lscpr_regions)) or None,
        "commitment_min_time_hours": commitment.min_reduction_time_hours,
        "commitment_min_between_hours": commitment.min_time_between_reductions_hours,
        "commitment_min_mw": mw_or_null(commitment.min_reduction_mw),
    }


def mw_or_null(quantity: Decimal | None) -> Decimal | None:
    return None if quantity is None else mw(quantity)
