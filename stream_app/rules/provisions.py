"""Where the ISO states each rule of the credit. Sections that begin with III are of Market Rule 1."""

from stream_app.rules import codes

ELIGIBILITY = "III.F.2.2.1(c)"
MAXIMUM_NET_REVENUE = "III.F.2.2.5.1"
ACTUAL_NET_REVENUE = "III.F.2.2.5.2"
CREDIT = "III.F.2.2.5.3"
DISPATCH_POINT = "Tariff I.2.2"
REPORT_DESCRIPTION = "the report's description"

OF_COLUMNS = {
    "edp_mw": DISPATCH_POINT,
    **dict.fromkeys(("edp_bid", "edp_cost", "edp_revenue", "edp_profit", "reserve_revenue"), MAXIMUM_NET_REVENUE),
    **dict.fromkeys(("tmsr_mw", "tmor_mw"), "III.1.7.19"),
    **dict.fromkeys(("actual_bid", "actual_cost", "actual_revenue", "actual_profit"), ACTUAL_NET_REVENUE),
    "reserve_credit": ACTUAL_NET_REVENUE,
    **dict.fromkeys(("initial_credit", "rrp_credit", "adjusted_credit"), CREDIT),
    **dict.fromkeys(("actual_mw", "participant_share"), REPORT_DESCRIPTION),
    "metered_mw": "III.3.2.1.1",
    "loss_factor": "III.F.1(h)",
}
OF_CODES = {
    **dict.fromkeys(codes.STATUS_CODES, ELIGIBILITY),
    codes.AUDIT: "III.F.1(f)",
    **dict.fromkeys((codes.NOT_ABOVE_INSTRUCTION, codes.NOT_ABOVE_OUTPUT), REPORT_DESCRIPTION),
}
