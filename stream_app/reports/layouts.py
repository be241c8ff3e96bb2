"""The ISO's five reports, their twins, and the one that we infer for a DARD. A layout picks and orders columns."""

from datetime import date
from typing import Literal, NamedTuple

from stream_app.rules.columns import Column, columns_of
from stream_app.rules.credit import figures_of
from stream_app.rules.kinds import DARD, DRR, GENERATOR, AssetKind

DAY_AHEAD_RESERVES_FROM = date(2025, 3, 1)
DAY_AHEAD_RESERVES = ("cleared_tmsr_mw", "cleared_tmnsr_mw", "cleared_tmor_mw", "cleared_eir_mw")


class Layout(NamedTuple):
    """`kind` is the kind of asset that the report is about, and `content` which of such an asset's rows it has."""

    code: str
    title: str
    kind: AssetKind
    content: Literal["credits", "real-time dispatch", "day-ahead dispatch"]
    by_subaccount: bool
    names: tuple[str, ...]

    @property
    def holds_credit(self) -> bool:
        return self.content == "credits"

    @property
    def subject(self) -> str:
        """What its rows are about. Two reports with one subject hold the same rows."""
        return f"{self.kind.title} credits" if self.holds_credit else self.content

    def columns(self, day: date) -> tuple[Column, ...]:
        left_out = DAY_AHEAD_RESERVES if day < DAY_AHEAD_RESERVES_FROM else ()
        return tuple(columns_of(self.kind)[name] for name in self.names if name not in left_out)


_TIME = ("trading_interval", "hour_end")
_ASSET = ("asset_id", "asset_name")
_SUBACCOUNT = ("subaccount_id", "subaccount_name")
_LOCATION = ("location_type", "location_id", "location_name")

DRR_CREDITS = Layout(
    "SD_RTNCPCDRRDLOC",
    "Real-Time Net Commitment Period Compensation Demand Response Resource Dispatch LOC Report",
    kind=DRR,
    content="credits",
    by_subaccount=False,
    names=(*_TIME, *_ASSET, *_SUBACCOUNT, *figures_of(DRR)),
)
DRR_SUBACCOUNT_CREDITS = Layout(
    "SD_RTNCPCDRRDLOCSUB",
    "Real-Time Net Commitment Period Compensation Demand Response Resource Dispatch LOC Subaccount Report",
    kind=DRR,
    content="credits",
    by_subaccount=True,
    names=(*_SUBACCOUNT, *_TIME, *_ASSET, *figures_of(DRR)),
)
GENERATOR_CREDITS = Layout(
    "SD_RTNCPCDLOC",
    "Real-Time Net Commitment Period Compensation Dispatch LOC Report",
    kind=GENERATOR,
    content="credits",
    by_subaccount=False,
    names=(*_TIME, *_ASSET, *_SUBACCOUNT, *figures_of(GENERATOR)[:-1], "ownership_share", "participant_share"),
)
DARD_CREDITS = Layout(
    "SD_RTNCPCDDLOC",
    "Real-Time Net Commitment Period Compensation Dispatchable Asset Related Demand Dispatch LOC Report",
    kind=DARD,
    content="credits",
    by_subaccount=False,
    names=(*_TIME, *_ASSET, *_SUBACCOUNT, *figures_of(DARD)[:-1], "ownership_share", "participant_share"),
)
# fmt: off
REAL_TIME_DISPATCH = Layout(
    "SD_RTNCPCDRR5MINSUB",
    "Real-Time NCPC Demand Response Resource Commitment and Dispatch Subaccount Report",
    kind=DRR,
    content="real-time dispatch",
    by_subaccount=True,
    names=(
        *_SUBACCOUNT, *_TIME, *_ASSET, *_LOCATION,
        "commitment_source", "committed_at", "commitment_fast_start", "commitment_reason", "lscpr_regions",
        "commitment_min_time_hours", "commitment_min_between_hours", "commitment_min_mw",
        "min_time_hours", "ncpc_min_mw", "fast_start", "ddp_mw",
        "reduction_mw", "net_supply_mw", "ncpc_reduction_mw", "ncpc_net_supply_mw", "dispatch_edp_mw",
        "commitment_cost_mw", "commitment_revenue_mw", "dispatch_cost_mw", "dispatch_revenue_mw",
        "ramp_rate", "ramp_constrained_down", "ramp_constrained_up",
        "audit", "min_gen_emergency", "deviation_mw", "loss_factor",
    ),
)
DAY_AHEAD_DISPATCH = Layout(
    "SD_DANCPCDRR",
    "Day-Ahead NCPC Demand Response Resource Commitment and Dispatch Report",
    kind=DRR,
    content="day-ahead dispatch",
    by_subaccount=False,
    names=(
        "trading_hour", *_ASSET, *_LOCATION, *_SUBACCOUNT,
        "commitment_source", "committed_at", "commitment_fast_start", "settlement_period_type", "commitment_reason",
        "lscpr_regions", "commitment_min_mw", "commitment_min_time_hours", "commitment_min_between_hours",
        "day_ahead_min_mw", "day_ahead_min_time_hours", "day_ahead_min_between_hours",
        "cleared_mw", *DAY_AHEAD_RESERVES,
    ),
)
# fmt: on


def _twin(layout: Layout, code: str) -> Layout:
    """The ISO lists it, but we lack its description. Its columns are ordered as in the DRR credit report's pair."""
    names = [name for name in layout.names if name not in _SUBACCOUNT]
    place = names.index("asset_name") + 1 if layout.by_subaccount else 0
    title = layout.title.removesuffix(" Report").removesuffix(" Subaccount")
    return layout._replace(
        code=code,
        title=f"{title} Report" if layout.by_subaccount else f"{title} Subaccount Report",
        by_subaccount=not layout.by_subaccount,
        names=(*names[:place], *_SUBACCOUNT, *names[place:]),
    )


_USUAL = (DRR_CREDITS, DRR_SUBACCOUNT_CREDITS, GENERATOR_CREDITS, REAL_TIME_DISPATCH, DAY_AHEAD_DISPATCH, DARD_CREDITS)
TWINS = (
    _twin(GENERATOR_CREDITS, "SD_RTNCPCDLOCSUB"),
    _twin(REAL_TIME_DISPATCH, "SD_RTNCPCDRR5MIN"),
    _twin(DAY_AHEAD_DISPATCH, "SD_DANCPCDRRSUB"),
)
LAYOUTS = {layout.code: layout for layout in (*_USUAL, *TWINS)}
# A subaccount's report repeats its customer's rows, so only these count in a total.
CUSTOMER_CREDITS = {code: lay for code, lay in LAYOUTS.items() if lay.holds_credit and not lay.by_subaccount}


def layouts_of(kind: AssetKind, has_subaccount: bool, twins: bool = False) -> list[Layout]:
    """The reports that such an asset is in."""
    wanted = LAYOUTS.values() if twins else _USUAL
    return [layout for layout in wanted if layout.kind is kind and (has_subaccount or not layout.by_subaccount)]


def in_form(layout: Layout, by_subaccount: bool) -> Layout:
    """The layout with the same rows, for a subaccount or for a whole customer, if there is one."""
    forms = (other for other in LAYOUTS.values() if other.subject == layout.subject)
    return next((other for other in forms if other.by_subaccount == by_subaccount), layout)
