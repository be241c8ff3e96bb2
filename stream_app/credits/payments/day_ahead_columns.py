"""The sections of SD_DANCPCPYMT, by revision 5 of the ISO's description.

A figure has one name in all three sections of credits. One that begins with `alone` is of an hour that is settled by
itself, and one that begins with `period` is of the whole Settlement Period.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from stream_app.core.columns import ASSET, OWNERSHIP_SHARE, SUBACCOUNT, Column
from stream_app.core.layout import ReportSection
from stream_app.core.sections import SECTION_HOUR, part_of, sectioned_layout
from stream_app.rules.kinds import DARD, DRR, GENERATOR

CREDIT = "day_ahead"
_NULL = "not modelled: NULL"
_SHARE = "Participant Share Day-Ahead NCPC Credit"
_RECORD = (*ASSET, *SUBACCOUNT)
_START = Column("period_start", "Settlement Period Start", "String", "the period's first hour")
_END = Column("period_end", "Settlement Period End", "String", "the period's last hour")
_TYPE = Column("credit_type", "NCPC Credit Type", "String", "the commitment's reason")
_AMORTIZED_FROM = Column("amortized_from", "Start-Up Amortization Period Start for Settlement Period", "String")
_REQUIRED = ("trading_hour", "asset_id", "hourly_share")


def _dollars(name: str, label: str, method: str = "") -> Column:
    return Column(name, label, "$", method)


def _hourly_credit(fast: str) -> tuple[Column, ...]:
    return (
        _dollars("alone_shortfall", f"{fast} NCPC Credit", "Hourly Cost − Hourly Revenue"),
        Column("alone_codes", f"{fast} NCPC Credit Adjustment Code(s)", "String", "9 if that is below 0"),
        _dollars("alone_credit", f"{fast} Final NCPC Credit", "the credit, but not below 0"),
    )


def _period_credit(slow: str) -> tuple[Column, ...]:
    period = "for Settlement Period"
    return (
        _dollars("period_cost", f"{slow} Total Hourly Cost {period}", "the sum of the period's Hourly Costs"),
        _dollars("period_revenue", f"{slow} Total Hourly Revenue {period}", "the sum of the period's Hourly Revenues"),
        _dollars("period_shortfall", f"{slow} NCPC Credit {period}", "the period's cost − its revenue"),
        Column("period_codes", f"{slow} NCPC Credit {period} Adjustment Code(s)", "String", "9 if that is below 0"),
        _dollars("period_credit", f"{slow} Final NCPC Credit {period}", "the period's credit, but not below 0"),
        _dollars("hourly_loss", f"{slow} Negative Net Revenue", "Hourly Cost − Hourly Revenue, but not below 0"),
        _dollars("period_loss", f"{slow} Total Negative Net Revenue {period}", "the sum of those in the period"),
        _dollars("allocated_credit", f"{slow} Day-Ahead NCPC Credit", "the period's credit, spread by those losses"),
    )


# fmt: off
PERIODS = ReportSection("Settlement Period Summary", (
    *_RECORD, _START, _END,
    _dollars("period_credit", "Day-Ahead NCPC Asset Credit", "the sum of the period's credits"),
    OWNERSHIP_SHARE,
    _dollars("period_share", _SHARE, "Asset Credit × Ownership Share, rounded in each hour"),
))
GENERATORS = ReportSection("Generator Credits", (
    SECTION_HOUR, *_RECORD,
    Column("fast_start_generator", "Fast Start Generator", "String", "always NULL"),
    _START,
    Column("mitigation_type", "Mitigation Type", "String", _NULL),
    Column("start_up_ineligible_code", "Start-Up Cost Ineligible Code for Settlement Period", "Number", _NULL),
    _dollars("offered_start_up", "Commitment Start-Up Cost for Settlement Period", "the commitment's start-up fee"),
    Column("start_up_codes", "Start-Up Cost Adjustment Code(s) for Settlement Period", "String", _NULL),
    _dollars("adjusted_start_up", "Final Start-Up Cost for Settlement Period", "that cost less any adjustments"),
    _AMORTIZED_FROM,
    _dollars("amortized_start_up", "Amortized Start-Up Cost", "the hour's equal part of it"),
    Column("no_load_ineligible_code", "No Load Cost Ineligible Code", "Number", "9 if self-scheduled"),
    _dollars("offered_no_load", "Commitment No Load Cost", "the offer's no-load fee"),
    Column("no_load_codes", "No Load Cost Adjustment Code(s)", "String", _NULL),
    _dollars("final_no_load", "Final No Load Cost", "that cost less any adjustments"),
    _dollars("offered_minimum", "Commitment Energy Cost", "the cost of the MW up to the minimum"),
    Column("minimum_codes", "Commitment Energy Adjustment Code(s)", "String", _NULL),
    _dollars("final_minimum", "Final Commitment Energy Cost", "that cost less any adjustments"),
    _dollars("offered_above", "Dispatch Energy Cost", "the cost of the MW above the minimum"),
    Column("above_codes", "Dispatch Energy Adjustment Code(s)", "String", _NULL),
    _dollars("final_above", "Final Dispatch Energy Cost", "that cost less any adjustments"),
    _dollars("final_energy", "Final Energy Cost", "Final Commitment Energy Cost + Final Dispatch Energy Cost"),
    _dollars("hourly_cost", "Hourly Cost", "Amortized Start-Up Cost + Final No Load Cost + Final Energy Cost"),
    _dollars("hourly_revenue", "Hourly Revenue", "the cleared MW × the day-ahead LMP"),
    *_hourly_credit("Fast Start Generator"),
    *_period_credit("Non-Fast Start Generator"),
    OWNERSHIP_SHARE,
    _dollars("hourly_share", _SHARE, "the hour's credit × Ownership Share"),
    _TYPE,
    Column("credit_class", "DA NCPC Generator Credit Class", "String",
           "ESD for continuous storage; else FS if the hour is settled by itself, and NFS if not"),
), required=_REQUIRED)
# A DARD's bid is its revenue, and what it pays is its cost.
DARDS = ReportSection("DARD Credits", (
    SECTION_HOUR, *_RECORD, _START,
    _dollars("final_minimum", "Commitment Energy Bid", "the worth of the MW up to the minimum"),
    _dollars("final_above", "Dispatch Energy Bid", "the worth of the MW above the minimum"),
    _dollars("hourly_revenue", "Final Energy Bid", "Commitment Energy Bid + Dispatch Energy Bid"),
    _dollars("hourly_cost", "Energy Cost", "the cleared MW × the day-ahead LMP"),
    _dollars("alone_credit", "Hourly Credit", "Energy Cost − Final Energy Bid, but not below 0"),
    _dollars("period_revenue", "Hourly Bid for Settlement Period", "the sum of the period's Final Energy Bids"),
    _dollars("period_cost", "Hourly Cost for Settlement Period", "the sum of the period's Energy Costs"),
    _dollars("period_credit", "NCPC Credit for Settlement Period", "the period's credit, but not below 0"),
    _dollars("hourly_loss", "Negative Net Cost", "Energy Cost − Final Energy Bid, but not below 0"),
    _dollars("period_loss", "Total Negative Net Cost for Settlement Period", "the sum of those in the period"),
    _dollars("allocated_credit", "Day-Ahead NCPC Credit", "the period's credit, spread by those losses"),
    OWNERSHIP_SHARE,
    _dollars("hourly_share", _SHARE, "the hour's credit × Ownership Share"),
), required=_REQUIRED)
DRR_PERIODS = ReportSection("DRR Settlement Period Summary", (
    *_RECORD, _START, _END, _dollars("period_credit", "Day-Ahead NCPC Credit", "the sum of the period's credits"),
))
DRRS = ReportSection("DRR Credits", (
    SECTION_HOUR, *_RECORD,
    Column("period_type", "Settlement Period Type", "String",
           "Trading Interval if the hour is settled by itself, else Net Period"),
    _START,
    _dollars("offered_start_up", "Commitment Interruption Cost for Settlement Period", "the commitment's fee"),
    Column("start_up_codes", "Interruption Cost Adjustment Code(s) for Settlement Period", "String", _NULL),
    _dollars("adjusted_start_up", "Final Interruption Cost for Settlement Period", "that cost less any adjustments"),
    _AMORTIZED_FROM,
    _dollars("amortized_start_up", "Amortized Interruption Cost", "the hour's equal part of it"),
    _dollars("offered_minimum", "Commitment Energy Cost", "the cost of the MW up to the minimum"),
    Column("minimum_codes", "Commitment Energy Adjustment Code(s)", "String", _NULL),
    _dollars("final_minimum", "Final Commitment Energy Cost", "that cost less any adjustments"),
    _dollars("final_above", "Final Dispatch Energy Cost", "the cost of the MW above the minimum"),
    _dollars("unadjusted_energy", "Final Energy Cost Unadjusted",
             "Final Commitment Energy Cost + Final Dispatch Energy Cost"),
    Column("loss_factor", "Pool Distribution Loss Factor", "Number", "the fraction, as given"),
    _dollars("final_energy", "Final Energy Cost", "Final Energy Cost Unadjusted × (1 + the loss factor)"),
    _dollars("hourly_cost", "Hourly Cost", "Amortized Interruption Cost + Final Energy Cost"),
    _dollars("unadjusted_revenue", "Hourly Revenue Unadjusted", "the cleared MW × the day-ahead LMP"),
    _dollars("hourly_revenue", "Hourly Revenue", "Hourly Revenue Unadjusted × (1 + the loss factor)"),
    *_hourly_credit("Fast Start Demand Response Resource"),
    *_period_credit("Non-Fast Start Demand Response Resource"),
    _dollars("hourly_share", _SHARE, "the hour's credit"),
    _TYPE,
), required=_REQUIRED)

_HOUR = {"Trading Interval": "Hour End"}
_NODE = {"External Node ID": "Number", "External Node Name": "String", "Resource Type": "String"}
_ACCOUNT = {"Subaccount ID": "String", "Subaccount Name": "String"}
_TRANSACTION = {
    "Hourly Offer/Bid": "$", "Hourly Revenue/Cost": "$", "Hourly Adjustment Code(s)": "String",
    "Final Hourly Offer/Bid": "$", "Final Hourly Energy Revenue/Cost": "$", "NCPC Credit": "$",
}
_FINAL = {"NCPC Credit Adjustment Code(s)": "String", "Final NCPC Credit": "$"}
_TRANSACTIONS = (
    ReportSection.not_modelled("External Transaction Credits",
        _HOUR | {"External Transaction ID": "Number"} | _NODE | _ACCOUNT | _TRANSACTION | _FINAL),
    ReportSection.not_modelled("Virtual Credits", _HOUR | _NODE | _TRANSACTION | _FINAL),
    ReportSection.not_modelled("Virtual Credits - Segment",
        _HOUR | {"Transaction ID": "Number"} | _NODE | _ACCOUNT | {"Segment ID": "Number"} | _TRANSACTION),
)
# fmt: on

REPORT = sectioned_layout(
    "SD_DANCPCPYMT",
    "Day-Ahead Net Commitment Period Compensation Payment Report",
    "day-ahead payments",
    PERIODS,
    GENERATORS,
    *_TRANSACTIONS,
    DARDS,
    DRR_PERIODS,
    DRRS,
)
HOURS_OF = {GENERATOR: GENERATORS, DARD: DARDS, DRR: DRRS}
# The DARD Credits Section names its periods, but the description does not say that a summary has them.
PERIODS_OF = {GENERATOR: PERIODS, DARD: PERIODS, DRR: DRR_PERIODS}
# A code in one hour of a period touches the credit of all of them.
CODES = (
    "mitigation_type",
    "start_up_ineligible_code",
    "start_up_codes",
    "no_load_ineligible_code",
    "no_load_codes",
    "minimum_codes",
    "above_codes",
)
# An hour's credit is compared with these totals of its span: the hours whose credits are worked out together.
_OF_THE_SPAN = (
    Column("span", "Hours of the Period", "String"),
    _dollars("span_start_up", "Start-Up Cost in the Period"),
    _dollars("span_no_load", "No Load Cost in the Period"),
    _dollars("span_energy", "Energy as Offered or Bid in the Period"),
    _dollars("span_at_the_lmp", "Energy at the LMP in the Period"),
    _dollars("span_credit", "Credit of the Period"),
)
PARTS = {
    section: part_of(
        REPORT,
        CREDIT,
        kind,
        [*_OF_THE_SPAN, *[column for column in section.columns if column.name in (*CODES, OWNERSHIP_SHARE.name)]],
    )
    for kind, section in HOURS_OF.items()
}


def credit_in(values: Mapping[str, Any]) -> Decimal | None:
    """The whole asset's credit in an hour's row."""
    credit: Decimal | None = values["allocated_credit"]
    return values["alone_credit"] if credit is None else credit
