"""What a row of the commitment and dispatch reports can be held to, with nothing but its own columns."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import product

from stream_app.core.findings import AuditedRow, Mismatch, expect
from stream_app.credits.determinants import following
from stream_app.credits.determinants.columns import NET_PERIOD, OWN_PERIOD
from stream_app.rules.eligible_quantities import EligibleQuantities, HeldUp, eligible_quantities
from stream_app.rules.exact import ONE, ZERO, mw
from stream_app.rules.inputs import Inputs, IsoValues
from stream_app.rules.instruction import Instructed
from stream_app.rules.kinds import DRR
from stream_app.rules.metering import Metered, ncpc_parts, read_in_columns


def check_real_time(audited: AuditedRow) -> Iterator[Mismatch]:
    """The report has no LMP, no maximum and no offline time, so a figure passes if any of those would give it."""
    row = audited.row
    tolerance = audited.tolerance
    values = row.values
    read = read_in_columns(values)
    previous_read = read_in_columns(audited.previous.values) if audited.previous else None
    ddp_mw = values["ddp_mw"]
    edp_mw = values["dispatch_edp_mw"]
    ramp_rate = values["ramp_rate"]
    if values["ncpc_min_mw"] is not None:
        lowest_mw = following.ncpc_minimum_reduction(values["ncpc_min_mw"], values["commitment_min_mw"])
        yield from expect(row, "ncpc_min_mw", [lowest_mw], tolerance)
    if previous_read is not None and ddp_mw is not None and ramp_rate is not None:
        down, up = following.ramp_constrained(mw(ddp_mw), previous_read.quantity_mw, ramp_rate)
        yield from expect(row, "ramp_constrained_down", [down], tolerance)
        yield from expect(row, "ramp_constrained_up", [up], tolerance)
    if read is None:
        return
    for name, part_mw in zip(("ncpc_reduction_mw", "ncpc_net_supply_mw"), ncpc_parts(read), strict=True):
        yield from expect(row, name, [part_mw], tolerance)
    if ddp_mw is None:
        return
    if values["deviation_mw"]:
        deviations = [
            following.not_following_deviation(
                read.quantity_mw, mw(ddp_mw), online=True, cleared_mw=ONE, hour_is_outside_tolerance=outside
            )
            for outside in (False, True)
        ]
        yield from expect(row, "deviation_mw", deviations, tolerance)
    # The four come from one case, so they are held to the case that fits most of them.
    by_case = []
    for case in _possible_quantities(read, mw(ddp_mw), edp_mw and mw(edp_mw), values["commitment_cost_mw"]):
        if case == tuple(map(values.get, case._fields)):
            return
        by_case.append(
            [found for name, figure in case._asdict().items() for found in expect(row, name, [figure], tolerance)]
        )
    yield from min(by_case, key=len)


def _possible_quantities(
    read: Metered, ddp_mw: Decimal, edp_mw: Decimal | None, stated_cost_mw: Decimal | None
) -> Iterator[EligibleQuantities]:
    """One for each LMP's sign and each status. An EDP that was held up can put the cost anywhere down to the DDP."""
    online = Instructed(ddp_mw, online=True, offline=False)
    statuses = (online, online._replace(not_dispatchable=True), online._replace(offline=True))
    held_up = HeldUp(max(ddp_mw, mw(stated_cost_mw or ZERO)), ZERO)
    for ramp, instructed, lmp in product((None, held_up), statuses, (ONE, -ONE, None)):
        inputs = Inputs(DRR, instructed, read, None, None, lmp, None, IsoValues(), ZERO, None)
        yield eligible_quantities(inputs, edp_mw, ramp)


def check_day_ahead(audited: AuditedRow) -> Iterator[Mismatch]:
    """The report has no maximum of daily starts, so a fast-start commitment may have either type."""
    fast_start = bool(audited.row.values["commitment_fast_start"])
    types = [OWN_PERIOD, NET_PERIOD] if fast_start else [NET_PERIOD]
    yield from expect(audited.row, "settlement_period_type", types, audited.tolerance)
