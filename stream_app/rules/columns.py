"""Every report column, declared once: the ISO's label, its unit, and the assumptions behind it.

A column that is arithmetic on other figures has its formula in `formulas`. Any other that we work out has a `method`
here, in which MQ is the metered quantity, DDP the NCPC DDP and EDP the Economic Dispatch Point.
"""

from functools import cache
from typing import NamedTuple

from stream_app.rules.kinds import AssetKind


class Column(NamedTuple):
    """`name` is the field that holds the value, here and in messages. `unit` goes in a report's second H row."""

    name: str
    label: str
    unit: str
    method: str = ""
    assumptions: str = ""


_EDP = "Economic Dispatch Point"

# fmt: off
_DECLARED = (
    Column("trading_interval", "Trading Interval", "String", "the interval's beginning, Eastern", "A1"),
    Column("hour_end", "Hour End", "Hour End"),
    Column("trading_hour", "Trading Interval", "String", "the hour's Hour End label"),
    Column("asset_id", "Asset ID", "Number"),
    Column("asset_name", "Asset Name", "String"),
    Column("subaccount_id", "Subaccount ID", "String"),
    Column("subaccount_name", "Subaccount Name", "String"),
    Column("location_type", "Settlement Location Type", "String"),
    Column("location_id", "Settlement Location ID", "Number"),
    Column("location_name", "Settlement Location Name", "String"),

    Column("code", "Dispatch LOC Ineligible Code", "Number", "the lowest code that applies", "A4 A18"),
    Column("edp_mw", f"Dispatch LOC {_EDP}", "MW",
           "where the offer meets the LMP, kept within the ramp's reach, then between the offer's limits", "A5 A6 A13"),
    Column("edp_reduction_mw", f"{_EDP} Demand Reduction MW", "MW", assumptions="A7"),
    Column("edp_net_supply_mw", f"{_EDP} Net Supply MW", "MW", assumptions="A7"),
    Column("edp_bid", f"{_EDP} Energy Bid", "$", assumptions="A13 A16"),
    Column("edp_cost", f"{_EDP} Energy Cost", "$", assumptions="A8 A13"),
    Column("edp_revenue", f"{_EDP} Energy Revenue", "$"),
    Column("edp_profit", f"{_EDP} Energy Profit", "$"),
    Column("tmsr_mw", f"{_EDP} TMSR", "MW", assumptions="A19"),
    Column("tmsr_reduction_mw", f"{_EDP} TMSR Demand Reduction MW", "MW", assumptions="A7"),
    Column("tmsr_net_supply_mw", f"{_EDP} TMSR Net Supply MW", "MW", assumptions="A7"),
    Column("tmor_mw", f"{_EDP} TMOR", "MW", assumptions="A19"),
    Column("tmor_reduction_mw", f"{_EDP} TMOR Demand Reduction MW", "MW", assumptions="A7"),
    Column("tmor_net_supply_mw", f"{_EDP} TMOR Net Supply MW", "MW", assumptions="A7"),
    Column("reserve_revenue", f"{_EDP} Reserve Revenue", "$"),
    Column("actual_mw", "Dispatch LOC Actual Output", "MW", assumptions="A3"),
    Column("actual_reduction_mw", "Dispatch LOC Actual Output Demand Reduction MW", "MW", assumptions="A7"),
    Column("actual_net_supply_mw", "Dispatch LOC Actual Output Net Supply MW", "MW", assumptions="A7"),
    Column("actual_bid", "Consumption Energy Bid", "$", assumptions="A13 A16"),
    Column("actual_cost", "Actual Output Energy Cost", "$", assumptions="A8 A13"),
    Column("actual_revenue", "Actual Output Energy Revenue", "$"),
    Column("actual_profit", "Actual Output Energy Profit", "$"),
    Column("reserve_credit", "Real-Time Reserve Credit", "$",
           "the ISO's figure; until then, the reserve revenue at MQ, or at 0 MW if MQ is below that", "A9 A19"),
    Column("initial_credit", "Initial Dispatch LOC", "$", assumptions="A10"),
    Column("rrp_credit", "Rapid Response Pricing Opportunity Cost NCPC Credit", "$", "the ISO's figure; until then, 0"),
    Column("adjusted_credit", "Adjusted Dispatch LOC", "$"),
    Column("ownership_share", "Ownership Share", "%"),
    Column("participant_share", "Participant Share of Dispatch LOC", "$"),

    Column("commitment_source", "Commitment Source", "String"),
    Column("committed_at", "Commitment Timestamp", "Date", "`committed_at` in Eastern time", "A11"),
    Column("commitment_fast_start", "Fast Start at Commitment", "Flag"),
    Column("commitment_reason", "Commitment Reason", "String"),
    Column("lscpr_regions", "Commitment LSCPR Region(s)", "String", "the ids, joined by commas", "A11"),
    Column("commitment_min_time_hours", "Commitment Minimum Reduction Time", "Number"),
    Column("commitment_min_between_hours", "Commitment Minimum Time Between Reductions", "Number"),
    Column("commitment_min_mw", "Commitment Minimum Reduction", "MW"),

    Column("min_time_hours", "Real-Time Minimum Reduction Time", "Number", "from the hour's offer", "A11"),
    Column("ncpc_min_mw", "NCPC Minimum Reduction", "MW", "the offer's minimum, or the commitment's if lower", "A11"),
    Column("fast_start", "Real-Time Fast Start Demand Response Resource", "Flag", "from the hour's offer", "A11"),
    Column("ddp_mw", "NCPC DDP", "MW", "the instructions in force during the interval, as one figure", "A3"),
    Column("reduction_mw", "Energy Quantity Reduction", "MW"),
    Column("net_supply_mw", "Energy Quantity Net Supply", "MW"),
    Column("ncpc_reduction_mw", "NCPC Demand Reduction", "MW",
           "as metered; if either part is negative, MQ when this part is positive, else 0"),
    Column("ncpc_net_supply_mw", "NCPC Net Supply", "MW",
           "as metered; if either part is negative, MQ when this part is positive, else 0"),
    Column("dispatch_edp_mw", _EDP, "MW", "the EDP, whatever the row's code", "A5 A6"),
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
           "the distance from MQ to DDP if above both 5 MW and 5% of DDP, for an online DRR in an hour that cleared "
           "day-ahead and in which it was outside its tolerance; else 0", "A11"),
    Column("loss_factor", "Pool Distribution Loss Factor", "Number", "the fraction, as given", "A11"),

    Column("settlement_period_type", "Settlement Period Type", "String",
           "Trading Interval for a fast-start commitment with daily starts to spare, else Net Period", "A12"),
    Column("day_ahead_min_mw", "Day-Ahead Minimum Reduction", "MW"),
    Column("day_ahead_min_time_hours", "Day-Ahead Minimum Reduction Time", "Number"),
    Column("day_ahead_min_between_hours", "Day-Ahead Minimum Time Between Reductions", "Number"),
    Column("cleared_mw", "Day-Ahead Cleared MW", "MW"),
    Column("cleared_tmsr_mw", "DA TMSR Cleared MW", "MW"),
    Column("cleared_tmnsr_mw", "DA TMNSR Cleared MW", "MW"),
    Column("cleared_tmor_mw", "DA TMOR Cleared MW", "MW"),
    Column("cleared_eir_mw", "DA EIR Cleared MW", "MW"),
)
# A DARD's report calls these by other names.
_OF_DEMAND = (
    Column("edp_mw", f"Dispatch LOC {_EDP}", "MW",
           "where the bid falls to the LMP, kept within the ramp's reach, then between the bid's limits", "A5 A6 A13"),
    Column("edp_cost", f"{_EDP} Energy Cost", "$"),
    Column("edp_profit", f"{_EDP} Energy Savings", "$"),
    Column("reserve_revenue", f"{_EDP} Reserve Profit", "$"),
    Column("actual_mw", "Dispatch LOC Consumption", "MW", assumptions="A3"),
    Column("actual_cost", "Consumption Energy Cost", "$"),
    Column("actual_profit", "Consumption Energy Savings", "$"),
    Column("reserve_credit", "Real-Time Reserve Credit", "$",
           "the ISO's figure; until then, the reserve profit at MQ, or at 0 MW if MQ is below that", "A9 A19"),
    Column("curve", "Bid curve (W)", "", assumptions="A13"),
    Column("min_mw", "Bid's minimum", "MW"),
    Column("max_mw", "Bid's maximum", "MW"),
)
# fmt: on

# The inputs that formulas use and that no credit report shows.
_INPUTS = (
    Column("metered_mw", "Metered quantity (MQ)", "MW"),
    Column("energy_mwh", "Hourly revenue meter", "MWh"),
    Column("telemetry_mw", "Telemetry", "MW"),
    Column("telemetry_mean_mw", "Mean of the hour's telemetry", "MW"),
    Column("available_mwh", "Available energy", "MWh"),
    Column("profile_factor", "Scaling factor", "", "the hourly revenue meter / the mean of the hour's telemetry"),
    Column("previous_mw", "Previous interval's read", "MW"),
    Column("ramp_from_mw", "Where the ramp starts", "MW", assumptions="A6"),
    Column("lmp", "Real-Time LMP", "$/MWh"),
    Column("tmsr_price", "TMSR price", "$/MWh"),
    Column("tmor_price", "TMOR price", "$/MWh"),
    Column("curve", "Offer curve (C)", "", assumptions="A13"),
    Column("min_mw", "Offer's minimum", "MW"),
    Column("max_mw", "Offer's maximum", "MW"),
    Column("reduction_limit_mw", "Demand reduction limit (L)", "MW"),
    Column("ramp_rate", "Ramp rate", "MW/Min"),
    Column("loss_factor", "Loss factor (f)", ""),
    Column("status", "Instruction's status", ""),
)

COLUMNS = {column.name: column for column in _DECLARED}


@cache
def columns_of(kind: AssetKind) -> dict[str, Column]:
    """Every column by name, as the reports of this kind of asset have it."""
    return COLUMNS | {column.name: column for column in _OF_DEMAND if kind.consumes and column.name in COLUMNS}


@cache
def figures_by_name(kind: AssetKind) -> dict[str, Column]:
    """The same, and the inputs."""
    return COLUMNS | {column.name: column for column in (*_INPUTS, *(_OF_DEMAND if kind.consumes else ()))}
