"""Every calculation, by name, and every report, by code. To add a credit, import it here and register it."""

from stream_app.core.credit import Calculation, Credit, IntervalCredit
from stream_app.core.findings import MISSING_ROW, ROUNDING, UNKNOWN, DifferenceCause
from stream_app.core.layout import Layout
from stream_app.credits.commitment import COMMITMENT
from stream_app.credits.day_ahead import DAY_AHEAD
from stream_app.credits.determinants import DAY_AHEAD_DISPATCH, REAL_TIME_DISPATCH
from stream_app.credits.dispatch import DISPATCH
from stream_app.credits.dloc import DISPATCH_LOC
from stream_app.credits.dloc.flat_row import Row as Row
from stream_app.credits.rapid_response import RAPID_RESPONSE
from stream_app.rules.kinds import AssetKind

CALCULATIONS: dict[str, Calculation] = {}
CREDITS: dict[str, Credit] = {}
LAYOUTS: dict[str, Layout] = {}
# Its lines are the rows: those of the provisional row topic, and those that alerts and the day's status go by.
ROW_CREDIT: IntervalCredit = DISPATCH_LOC


def register(calculation: Calculation) -> None:
    """What it needs must be there already, so the order of registering is an order of calculation."""
    if unknown := [name for name in calculation.needs if name not in CALCULATIONS]:
        raise ValueError(f"{calculation.name} needs {unknown[0]}, which is not registered yet")
    CALCULATIONS[calculation.name] = calculation
    if isinstance(calculation, Credit):
        CREDITS[calculation.name] = calculation
    LAYOUTS.update({layout.code: layout for layout in calculation.reports})


register(DISPATCH_LOC)
register(RAPID_RESPONSE)
register(DISPATCH)
register(COMMITMENT)
register(DAY_AHEAD)
register(REAL_TIME_DISPATCH)
register(DAY_AHEAD_DISPATCH)


def layouts_of(kind: AssetKind, has_subaccount: bool, twin_reports: bool = False) -> list[Layout]:
    """The reports that such an asset is in."""
    layouts = (layout for layout in LAYOUTS.values() if layout.kind is kind and (twin_reports or not layout.is_twin))
    return [layout for layout in layouts if has_subaccount or not layout.by_subaccount]


def in_form(layout: Layout, by_subaccount: bool) -> Layout:
    """The layout with the same rows, for a subaccount or for a whole customer, if there is one."""
    forms = (other for other in LAYOUTS.values() if other.subject == layout.subject)
    return next((other for other in forms if other.by_subaccount == by_subaccount), layout)


def difference_causes() -> dict[str, DifferenceCause]:
    """Those of every credit by name, in the order in which they are tried."""
    declared = [cause for credit in CREDITS.values() for cause in credit.causes]
    return {cause.name: cause for cause in (MISSING_ROW, *declared, ROUNDING, UNKNOWN)}
