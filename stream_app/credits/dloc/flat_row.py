"""A row of Dispatch LOC as `dloc rows` and the Python API give it."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from stream_app.events.outputs import Status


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
