"""The figures of Dispatch LOC, and the reports that print them.

A figure that is arithmetic on others has its formula in `formulas`. Any other has a method here.
"""

from dataclasses import replace
from functools import cache, partial

from stream_app.core.columns import ASSET, OWNERSHIP_SHARE, REPORT_DESCRIPTION, SUBACCOUNT, TIME, Column, by_name
from stream_app.core.input_texts import inputs_by_name
from stream_app.core.layout import Layout
from stream_app.rules.kinds import DARD, DRR, GENERATOR, AssetKind

NAME = "dloc"
DISPATCH_POINT = "Tariff I.2.2"
RESERVES = "III.1.7.19"
MAXIMUM_NET_REVENUE = "III.F.2.2.5.1"
ACTUAL_NET_REVENUE = "III.F.2.2.5.2"
CREDIT = "III.F.2.2.5.3"

_EDP = "Economic Dispatch Point"
_working = partial(Column, role="working")
_at_the_edp = partial(_working, provision=MAXIMUM_NET_REVENUE)
_at_actual = partial(_working, provision=ACTUAL_NET_REVENUE)
_split = partial(_working, unit="MW", assumptions="A7")

# fmt: off
FIGURES = (
    Column("code", "Dispatch LOC Ineligible Code", "Number", "the lowest code that applies", "A4 A18"),
    _working("edp_mw", f"Dispatch LOC {_EDP}", "MW",
             "where the offer meets the LMP, kept within the ramp's reach, then between the offer's limits",
             "A5 A6 A13", DISPATCH_POINT),
    _split("edp_reduction_mw", f"{_EDP} Demand Reduction MW"),
    _split("edp_net_supply_mw", f"{_EDP} Net Supply MW"),
    _at_the_edp("edp_bid", f"{_EDP} Energy Bid", "$", assumptions="A13 A16"),
    _at_the_edp("edp_cost", f"{_EDP} Energy Cost", "$", assumptions="A8 A13"),
    _at_the_edp("edp_revenue", f"{_EDP} Energy Revenue", "$"),
    _at_the_edp("edp_profit", f"{_EDP} Energy Profit", "$"),
    _working("tmsr_mw", f"{_EDP} TMSR", "MW", assumptions="A19", provision=RESERVES),
    _split("tmsr_reduction_mw", f"{_EDP} TMSR Demand Reduction MW"),
    _split("tmsr_net_supply_mw", f"{_EDP} TMSR Net Supply MW"),
    _working("tmor_mw", f"{_EDP} TMOR", "MW", assumptions="A19", provision=RESERVES),
    _split("tmor_reduction_mw", f"{_EDP} TMOR Demand Reduction MW"),
    _split("tmor_net_supply_mw", f"{_EDP} TMOR Net Supply MW"),
    _at_the_edp("reserve_revenue", f"{_EDP} Reserve Revenue", "$"),
    _working("actual_mw", "Dispatch LOC Actual Output", "MW", assumptions="A3", provision=REPORT_DESCRIPTION),
    _split("actual_reduction_mw", "Dispatch LOC Actual Output Demand Reduction MW"),
    _split("actual_net_supply_mw", "Dispatch LOC Actual Output Net Supply MW"),
    _at_actual("actual_bid", "Consumption Energy Bid", "$", assumptions="A13 A16"),
    _at_actual("actual_cost", "Actual Output Energy Cost", "$", assumptions="A8 A13"),
    _at_actual("actual_revenue", "Actual Output Energy Revenue", "$"),
    _at_actual("actual_profit", "Actual Output Energy Profit", "$"),
    _at_actual("reserve_credit", "Real-Time Reserve Credit", "$",
               "the ISO's figure; until then, the reserve revenue at MQ, or at 0 MW if MQ is below that", "A9 A19",
               blank_is_zero=True),
    Column("initial_credit", "Initial Dispatch LOC", "$", assumptions="A10", provision=CREDIT, role="credit"),
    _working("rrp_credit", "Rapid Response Pricing Opportunity Cost NCPC Credit", "$",
             "the ISO's figure; until then, 0", provision=CREDIT, blank_is_zero=True),
    Column("adjusted_credit", "Adjusted Dispatch LOC", "$", provision=CREDIT, role="credit"),
    OWNERSHIP_SHARE,
    Column("participant_share", "Participant Share of Dispatch LOC", "$", provision=REPORT_DESCRIPTION, role="credit"),
)

# A DARD's report calls these by other names.
_OF_DEMAND = (
    _working("edp_mw", f"Dispatch LOC {_EDP}", "MW",
             "where the bid falls to the LMP, kept within the ramp's reach, then between the bid's limits",
             "A5 A6 A13", DISPATCH_POINT),
    _at_the_edp("edp_cost", f"{_EDP} Energy Cost", "$"),
    _at_the_edp("edp_profit", f"{_EDP} Energy Savings", "$"),
    _at_the_edp("reserve_revenue", f"{_EDP} Reserve Profit", "$"),
    _working("actual_mw", "Dispatch LOC Consumption", "MW", assumptions="A3", provision=REPORT_DESCRIPTION),
    _at_actual("actual_cost", "Consumption Energy Cost", "$"),
    _at_actual("actual_profit", "Consumption Energy Savings", "$"),
    _at_actual("reserve_credit", "Real-Time Reserve Credit", "$",
               "the ISO's figure; until then, the reserve profit at MQ, or at 0 MW if MQ is below that", "A9 A19",
               blank_is_zero=True),
)

_STEPS = (
    "edp_mw", "actual_mw", "tmsr_mw", "tmor_mw",
    "edp_reduction_mw", "edp_net_supply_mw", "tmsr_reduction_mw", "tmsr_net_supply_mw",
    "tmor_reduction_mw", "tmor_net_supply_mw", "actual_reduction_mw", "actual_net_supply_mw",
    "edp_bid", "actual_bid", "edp_cost", "actual_cost", "edp_revenue", "actual_revenue",
    "edp_profit", "actual_profit", "reserve_revenue", "reserve_credit", "code",
    "initial_credit", "rrp_credit", "adjusted_credit", "ownership_share", "participant_share",
)
# fmt: on


@cache
def columns_of(kind: AssetKind) -> dict[str, Column]:
    """Every figure and every input by name, as this kind of asset has it."""
    return inputs_by_name(kind) | by_name(FIGURES) | by_name(_OF_DEMAND if kind.consumes else ())


def owed_column(kind: AssetKind) -> str:
    return "participant_share" if kind.has_owners else "adjusted_credit"


def at_the_lmp(side: str, kind: AssetKind) -> str:
    """The column that holds the energy at `edp` or at `actual`, priced at the LMP."""
    return f"{side}_cost" if kind.consumes else f"{side}_revenue"


def on_the_curve(side: str, kind: AssetKind) -> str:
    """The column that holds the same energy, priced on the asset's own curve."""
    return f"{side}_bid" if kind.consumes else f"{side}_cost"


def _printed(kind: AssetKind) -> list[Column]:
    left_out = {"edp_revenue", "actual_revenue", "tmsr_mw", "tmor_mw"} if kind.consumes else {"edp_bid", "actual_bid"}
    if not kind.has_owners:
        left_out |= {"ownership_share", "participant_share"}
    if not kind.reduces_demand:
        left_out |= {name for name in _STEPS if name.endswith(("_reduction_mw", "_net_supply_mw"))}
    return [columns_of(kind)[figure.name] for figure in FIGURES if figure.name not in left_out]


def _report(code: str, of_what: str, kind: AssetKind) -> Layout:
    return Layout(
        code=code,
        title=f"Real-Time Net Commitment Period Compensation {of_what} Report",
        calculation=NAME,
        subject=f"{kind.title} credits",
        kind=kind,
        columns=(*TIME, *ASSET, *SUBACCOUNT, *_printed(kind)),
        owed_column=owed_column(kind),
        essentials=("edp_mw", "actual_mw"),
        steps=_STEPS,
    )


_OF_DRRS = _report("SD_RTNCPCDRRDLOC", "Demand Response Resource Dispatch LOC", DRR)
_OF_GENERATORS = _report("SD_RTNCPCDLOC", "Dispatch LOC", GENERATOR)
REPORTS = (
    _OF_DRRS,
    # The ISO describes both forms of the DRR report.
    replace(_OF_DRRS.twin("SD_RTNCPCDRRDLOCSUB"), is_twin=False),
    _OF_GENERATORS,
    _OF_GENERATORS.twin("SD_RTNCPCDLOCSUB"),
    _report("SD_RTNCPCDDLOC", "Dispatchable Asset Related Demand Dispatch LOC", DARD),
)
