"""The table's row, and how one is made from a settled interval."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache, lru_cache
from itertools import zip_longest
from operator import attrgetter
from typing import Any, Literal, NamedTuple, get_type_hints

from stream_app.events.outputs import Status
from stream_app.reports.layouts import LAYOUTS
from stream_app.reports.reading.values import NUMERIC_UNITS, WHOLE_NUMBERS
from stream_app.results.credit_columns import MAIN_CREDIT, credit_of
from stream_app.results.totals import status_of
from stream_app.rules.calendar import Interval, date_of
from stream_app.rules.columns import Column
from stream_app.rules.credit import Credit, shares_of
from stream_app.rules.inputs import Inputs


class Row(NamedTuple):
    """One owner's part in one asset's interval. `credit` is that part; the other figures are the whole asset's.

    None is unknown or does not apply, and is never zero. Reports give nothing from `ddp_mw` on.
    """

    source: Literal["dloc", "iso"]
    day: date
    interval_start: datetime
    trading_interval: str
    hour_end: int
    is_repeated_hour: bool
    asset_id: int
    asset_name: str | None
    kind: str
    customer_id: int | None
    customer_name: str
    subaccount_id: str | None
    subaccount_name: str | None
    ownership_share: Decimal | None
    credit: Decimal | None
    status: Status | None
    version: datetime | None
    code: int | None
    edp_mw: Decimal | None
    edp_reduction_mw: Decimal | None
    edp_net_supply_mw: Decimal | None
    edp_bid: Decimal | None
    edp_cost: Decimal | None
    edp_revenue: Decimal | None
    edp_profit: Decimal | None
    tmsr_mw: Decimal | None
    tmsr_reduction_mw: Decimal | None
    tmsr_net_supply_mw: Decimal | None
    tmor_mw: Decimal | None
    tmor_reduction_mw: Decimal | None
    tmor_net_supply_mw: Decimal | None
    reserve_revenue: Decimal | None
    actual_mw: Decimal | None
    actual_reduction_mw: Decimal | None
    actual_net_supply_mw: Decimal | None
    actual_bid: Decimal | None
    actual_cost: Decimal | None
    actual_revenue: Decimal | None
    actual_profit: Decimal | None
    reserve_credit: Decimal | None
    initial_credit: Decimal | None
    rrp_credit: Decimal | None
    adjusted_credit: Decimal | None
    ddp_mw: Decimal | None = None
    metered_mw: Decimal | None = None
    previous_mw: Decimal | None = None
    lmp: Decimal | None = None
    tmsr_price: Decimal | None = None
    tmor_price: Decimal | None = None
    min_mw: Decimal | None = None
    max_mw: Decimal | None = None
    ramp_rate: Decimal | None = None
    loss_factor: Decimal | None = None
    missing: str | None = None
    estimates: str | None = None
    doubts: str | None = None


# A `Row`, or a named tuple with the same columns up to `version` and then those of another credit's reports.
FlatRow = tuple[Any, ...]
OWNER = ("customer_id", "customer_name", "subaccount_id", "subaccount_name", "ownership_share")
FIGURES = Row._fields[Row._fields.index("code") : Row._fields.index("ddp_mw")]
_figures_of = attrgetter(*FIGURES)


def report_columns_of(credit: str) -> dict[str, Column]:
    layouts = [layout for layout in LAYOUTS.values() if credit_of(layout) == credit]
    return {column.name: column for layout in layouts for column in layout.columns(date.max)}


@cache
def row_type_of(credit: str) -> Any:
    """The named tuple for that credit's rows."""
    if credit == MAIN_CREDIT:
        return Row
    hints = get_type_hints(Row)
    fields = {name: hints[name] for name in Row._fields[: Row._fields.index("version") + 1]}
    for name, column in report_columns_of(credit).items():
        if name not in fields and name != "trading_hour":
            fields[name] = _type_of(column)
    return NamedTuple("CreditRow", list(fields.items()))


def _type_of(column: Column) -> type:
    if column.name in WHOLE_NUMBERS:
        return int
    if column.unit in NUMERIC_UNITS:
        return Decimal
    return bool if column.unit == "Flag" else str


@lru_cache(maxsize=1024)
def time_of(interval: Interval) -> tuple[date, datetime, str, int, bool]:
    """The ISO's X is a column of its own, so that the long day does not change two columns' types."""
    label = interval.label.removesuffix("X")
    hour_end = int(interval.hour_end.removesuffix("X"))
    return date_of(interval.start), interval.start, label, hour_end, interval.label != label


class RowRemarks(NamedTuple):
    is_final: bool
    missing: Sequence[str]
    estimates: Sequence[str]
    doubts: Sequence[str]


def rows_of(
    asset: tuple[int, str],
    owners: Sequence[Mapping[str, Any]],
    interval: Interval,
    inputs: Inputs,
    credit: Credit,
    remarks: RowRemarks,
) -> Iterator[Row]:
    """One for each owner. Call it inside `exact_arithmetic()`."""
    kind = inputs.kind
    offer = inputs.offer
    status = status_of(is_lacking=bool(remarks.missing), is_final=remarks.is_final)
    rest = (
        *(status, None, *_figures_of(credit)),
        *(inputs.instructed and inputs.instructed.ddp_mw, inputs.read and inputs.read.quantity_mw, inputs.previous_mw),
        *(inputs.lmp, *(inputs.reserve_prices or (None, None))),
        *((offer.min_mw, offer.max_mw, offer.ramp_mw_per_minute) if offer else (None, None, None)),
        inputs.loss_factor if kind.reduces_demand else None,
        *(" ".join(names) or None for names in (remarks.missing, remarks.estimates, remarks.doubts)),
    )
    for owner, share in zip_longest(owners, shares_of(credit, inputs)):
        whose = [owner[name] if kind.has_owners or name != "ownership_share" else None for name in OWNER]
        yield Row._make(("dloc", *time_of(interval), *asset, kind.name, *whose, share, *rest))
