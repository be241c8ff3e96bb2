"""Which credit a report holds, and which of its columns say what is owed."""

from decimal import Decimal

from stream_app.reports.layouts import Layout
from stream_app.reports.reading.statement import owed_by
from stream_app.reports.reading.table import Table
from stream_app.rules.columns import COLUMNS
from stream_app.rules.credit import credit_title

# The credit that the provisional rows hold, and that is shown unless another is asked for.
MAIN_CREDIT = "dloc"


def credit_names() -> list[str]:
    return [MAIN_CREDIT]


def credit_of(layout: Layout) -> str | None:
    return MAIN_CREDIT if layout.holds_credit else None


def title_of(credit: str, is_split: bool) -> str:
    return credit_title(is_split)


def owed_label_of(layout: Layout) -> str | None:
    return COLUMNS[layout.kind.owed_column].label if layout.holds_credit else None


def columns_for_amounts(layout: Layout) -> tuple[str, ...]:
    return layout.kind.owed_column, "code", "rrp_credit"


def owed_in(table: Table, layout: Layout) -> list[Decimal | None]:
    """What each row counts for in a total. None is a gap."""
    return list(map(owed_by, table.values[layout.kind.owed_column], table.values["code"]))


def unsplit_assets(table: Table, owed: list[Decimal | None]) -> set[int]:
    """The assets with a row that pays, and from which no rapid response credit has been taken."""
    rows = zip(table.values["asset_id"], owed, table.values.get("rrp_credit", ()), strict=False)
    return {asset_id for asset_id, dollars, taken in rows if dollars and not taken}
