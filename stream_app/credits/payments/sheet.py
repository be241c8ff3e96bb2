"""dloc's own credit sheet: a row for each hour, asset and credit, for every kind of asset."""

from stream_app.core.columns import ASSET, SUBACCOUNT, Column
from stream_app.core.layout import ReportSection
from stream_app.core.sections import SECTION_HOUR, sectioned_layout

FORMAT = 1
_COLUMNS = (
    SECTION_HOUR,
    *ASSET,
    *SUBACCOUNT,
    Column("kind", "Kind", "String"),
    Column("credit", "Credit", "String"),
    Column("amount", "Amount", "$", "what the owner is owed for the hour; NULL if that is unknown"),
    Column("missing", "Missing", "String", "the inputs that the hour lacks"),
    Column("estimates", "Estimates", "String", "the figures that are ours until the ISO gives its own"),
    Column("doubts", "Doubts", "String", "why the hour is in doubt"),
    Column("final", "Final", "Flag"),
    Column("opted_in", "Opted In", "Flag", "whether the asset's day has an input that Dispatch LOC does not use"),
)
CREDIT_SHEET = sectioned_layout(
    "DLOC_CREDITS",
    f"dloc Credit Sheet, format {FORMAT}",
    "credit sheet",
    ReportSection("Credits", _COLUMNS, required=tuple(column.name for column in _COLUMNS)),
)
