"""What the commitment and dispatch reports can be held to, alone and beside a DRR's credit report."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import product

from stream_app.reports.reading.statement import StatementRow
from stream_app.review.audit.mismatch import Mismatch, expect
from stream_app.rules import codes, following
from stream_app.rules.credit import actual_output
from stream_app.rules.day_ahead import settlement_period_type
from stream_app.rules.eligible_quantities import EligibleQuantities, HeldUp, eligible_quantities
from stream_app.rules.exact import ONE, ZERO, mw
from stream_app.rules.inputs import Given, Inputs
from stream_app.rules.instruction import Instructed
from stream_app.rules.kinds import DRR
from stream_app.rules.metering import Metered, drr_read, ncpc_parts
from stream_app.rules.reserves import reserves_in


def read_in(row: StatementRow | None) -> Metered | None:
    if row is None or row.values["reduction_mw"] is None or row.values["net_supply_mw"] is None:
        return None
    return drr_read(row.values["reduction_mw"], row.values["net_supply_mw"])


def check_real_time(row: StatementRow, previous: StatementRow | None, tolerance: Decimal) -> Iterator[Mismatch]:
    """The report has no LMP, no maximum and no offline time, so a figure passes if any of those would give it."""
    values, read, previous_read = row.values, read_in(row), read_in(previous)
    ddp_mw, edp_mw, ramp_rate = values["ddp_mw"], values["dispatch_edp_mw"], values["ramp_rate"]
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
        inputs = Inputs(DRR, instructed, read, None, None, lmp, None, Given(), ZERO, None)
        yield eligible_quantities(inputs, edp_mw, ramp)


def check_day_ahead(row: StatementRow, tolerance: Decimal) -> Iterator[Mismatch]:
    """The report has no maximum of daily starts, so a fast-start commitment may have either type."""
    fast_start = bool(row.values["commitment_fast_start"])
    types = [settlement_period_type(fast_start, 1, most) for most in (None, 1)]
    yield from expect(row, "settlement_period_type", types, tolerance)


def check_against_dispatch(credit: StatementRow, dispatch: StatementRow, tolerance: Decimal) -> Iterator[Mismatch]:
    """A DRR's credit row, held to the instruction, read, EDP and ramp rate in its dispatch report."""
    values, read, ddp_mw = credit.values, read_in(dispatch), dispatch.values["ddp_mw"]
    if dispatch.values["audit"] and credit.code is None:
        yield Mismatch("code", str(codes.AUDIT), "Performance Audit is Y")
    if dispatch.values["audit"] is False and credit.code == codes.AUDIT:
        yield Mismatch("code", f"not {codes.AUDIT}", "Performance Audit is N")
    if read is not None and read.quantity_mw < ZERO and credit.code is None:
        yield Mismatch("code", str(codes.OFFLINE), f"the metered quantity is {read.quantity_mw} MW")
    if not credit.has_working:
        return
    if (edp_mw := dispatch.values["dispatch_edp_mw"]) is not None and (credit.code is None or values["edp_mw"]):
        yield from expect(credit, "edp_mw", [edp_mw], tolerance, "the Economic Dispatch Point")
    if read is not None and ddp_mw is not None and (credit.code is None or values["actual_mw"]):
        yield from _output(credit, read, mw(ddp_mw), tolerance)
    ramp_rate, tmsr_mw, tmor_mw = dispatch.values["ramp_rate"], values["tmsr_mw"], values["tmor_mw"]
    if ramp_rate is not None and tmsr_mw is not None and tmor_mw is not None:
        # The maximum is not reported, but the two reserves together show how much headroom was used.
        by_ability = [reserves_in(mw(tmsr_mw) + mw(tmor_mw), ramp_rate, "spinning")]
        if not tmsr_mw:
            # An asset without TMSR has at most thirty minutes of ramping as TMOR, and perhaps none.
            by_ability.append(reserves_in(mw(tmor_mw), ramp_rate, "thirty_minute"))
        by_case = [
            expect(credit, "tmsr_mw", [tmsr], tolerance) + expect(credit, "tmor_mw", [tmor], tolerance)
            for tmsr, tmor in by_ability
        ]
        yield from min(by_case, key=len)


def _output(credit: StatementRow, read: Metered, ddp_mw: Decimal, tolerance: Decimal) -> Iterator[Mismatch]:
    stated_reduction_mw = credit.values["actual_reduction_mw"]
    actual_mw, reduction_mw = actual_output(read, ddp_mw, stated_reduction_mw or ZERO)
    yield from expect(credit, "actual_mw", [actual_mw], tolerance)
    if credit.code is None or stated_reduction_mw:
        yield from expect(credit, "actual_reduction_mw", [reduction_mw], tolerance)
    edp_mw = mw(credit.values["edp_mw"])
    applying = codes.output_codes(edp_mw, ddp_mw, read.quantity_mw)
    if (
        applying
        and credit.code not in applying
        and credit.code in (codes.NOT_ABOVE_INSTRUCTION, codes.NOT_ABOVE_OUTPUT)
    ):
        compared = f"the EDP is {edp_mw} MW, the NCPC DDP {ddp_mw} MW and the metered quantity {read.quantity_mw} MW"
        yield from expect(credit, "code", applying, tolerance, compared)
