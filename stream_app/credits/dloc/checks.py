"""What a row of a Dispatch LOC report can be held to: its own columns, and a DRR's row in the dispatch report."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache
from typing import Any

from stream_app.core.columns import MW_SLACK, ROUNDING_DOLLARS
from stream_app.core.findings import AuditedRow, Mismatch, expect
from stream_app.core.report_row import StatementRow
from stream_app.credits.dloc.calculation import actual_output
from stream_app.credits.dloc.columns import at_the_lmp
from stream_app.credits.dloc.formulas import formula_in_words
from stream_app.credits.dloc.stated import (
    derived_formulas,
    implied_lmp,
    larger_first,
    output_of,
    with_blanks_as_zero,
    worked_out,
)
from stream_app.rules import codes
from stream_app.rules.choices import DEFAULT_RULES, Rules
from stream_app.rules.earnings import energy_revenue, reduction_in_reserves
from stream_app.rules.exact import ZERO, ZERO_DOLLARS, cents, mw
from stream_app.rules.kinds import AssetKind
from stream_app.rules.metering import Metered, read_in_columns
from stream_app.rules.reserves import reserves_in

_ANY_LOSS_FACTOR = (ZERO, Decimal("0.2"))
_DISPATCH_REPORT = "real-time dispatch"


def check(audited: AuditedRow) -> list[Mismatch]:
    row = audited.row
    tolerance = audited.tolerance
    dispatch = audited.beside(_DISPATCH_REPORT) if row.kind.reduces_demand else None
    found = [*_code(row), *_arithmetic(row, audited.rules, tolerance)]
    if row.kind.reduces_demand:
        found += _splits(row, tolerance)
    if row.has_working:
        found += _one_price(row, _loss_factors(row.kind, dispatch[0] if dispatch else None), tolerance)
        if row.code is None and row.values.get("tmsr_mw") == row.values.get("tmor_mw") == ZERO:
            found += expect(row, "reserve_revenue", [ZERO_DOLLARS], tolerance, "there is no TMSR or TMOR to earn it")
    if dispatch is not None:
        its_row, place = dispatch
        found += [mismatch._replace(against=place) for mismatch in _against_dispatch(row, its_row, tolerance)]
    return found


def _follows(row: StatementRow, name: str, value: Any, tolerance: Decimal) -> list[Mismatch]:
    """A mismatch that quotes the column's formula, unless the cell has this value."""
    mismatches = expect(row, name, [value], tolerance)
    return [mismatch._replace(rule=formula_in_words(name, row.kind, DEFAULT_RULES)) for mismatch in mismatches]


def _is_shown(row: StatementRow, name: str) -> bool:
    """On an ineligible row, a zero may be no more than a blank."""
    return row.values.get(name) is not None and (row.code is None or bool(row.values[name]))


def _arithmetic(row: StatementRow, rules: Rules, tolerance: Decimal) -> Iterator[Mismatch]:
    figures = with_blanks_as_zero(row)
    if row.code is None:
        for name, figure in figures.items():
            if figure is None and name in row.layout.steps and name != "code":
                yield Mismatch(name, "a figure", "a row without a code has every figure")
    for name, formula in derived_formulas(row.kind, rules).items():
        if not _is_shown(row, name):
            continue
        if row.code is not None and row.layout.named[name].role == "credit":
            yield from expect(row, name, [ZERO_DOLLARS], tolerance, f"no credit under code {row.code}")
        elif (figure := worked_out(formula, figures)) is not None:
            yield from _follows(row, name, figure, tolerance)


def _code(row: StatementRow) -> Iterator[Mismatch]:
    """Actual Output is the greater of the instruction and the read, so it shows whether 40 or 41 applies."""
    known = _codes_of(row.kind)
    if row.code is not None and row.code not in known:
        yield Mismatch("code", f"one of {', '.join(map(str, known))}, or blank", "the codes of this report")
    elif row.has_working and _is_shown(row, "actual_mw"):
        edp_mw = row.values["edp_mw"]
        actual_mw = row.values["actual_mw"]
        because = f"the EDP is {mw(edp_mw)} MW and Actual Output {mw(actual_mw)} MW"
        if row.code is None and edp_mw <= actual_mw:
            yield Mismatch("code", "40 or 41", because)
        if row.code is not None and mw(edp_mw) > mw(actual_mw):
            yield Mismatch("code", "blank", because)


@cache
def _codes_of(kind: AssetKind) -> list[int]:
    return [code for code in codes.MEANINGS if code in kind.status_codes or code not in codes.STATUS_CODES]


def _splits(row: StatementRow, tolerance: Decimal) -> Iterator[Mismatch]:
    totals_mw: dict[str, Decimal] = {}
    reductions_mw: dict[str, Decimal] = {}
    for side in ("edp", "tmsr", "tmor", "actual"):
        total_mw = row.values[f"{side}_mw"]
        reduction_mw = row.values[f"{side}_reduction_mw"]
        net_supply_mw = row.values[f"{side}_net_supply_mw"]
        if total_mw is None or reduction_mw is None or net_supply_mw is None:
            continue
        if row.code is not None and not (total_mw and (reduction_mw or net_supply_mw)):
            continue
        if mismatches := _follows(row, f"{side}_net_supply_mw", mw(total_mw) - mw(reduction_mw), tolerance):
            yield from mismatches
        else:
            totals_mw[side] = mw(total_mw)
            reductions_mw[side] = mw(reduction_mw)
    if totals_mw.keys() >= {"edp", "tmsr", "tmor"}:
        # The limit is not reported, but the three reductions together show how much of it was used.
        used_mw = reductions_mw["edp"] + reductions_mw["tmsr"] + reductions_mw["tmor"]
        in_tmsr_mw, in_tmor_mw = reduction_in_reserves(totals_mw["edp"], totals_mw["tmsr"], totals_mw["tmor"], used_mw)
        yield from _follows(row, "tmsr_reduction_mw", in_tmsr_mw, tolerance)
        yield from _follows(row, "tmor_reduction_mw", in_tmor_mw, tolerance)


def _loss_factors(kind: AssetKind, dispatch: StatementRow | None) -> Sequence[Decimal]:
    """A DRR's is known only if its dispatch report is at hand."""
    if not kind.reduces_demand:
        return [ZERO]
    if dispatch is None or dispatch.values["loss_factor"] is None:
        return _ANY_LOSS_FACTOR
    return [dispatch.values["loss_factor"]]


def _one_price(row: StatementRow, loss_factors: Sequence[Decimal], tolerance: Decimal) -> Iterator[Mismatch]:
    """Both revenues are at the same LMP. With a range of loss factors, anything between their results will do."""
    values = row.values
    is_one_output = output_of("edp", values) == output_of("actual", values)
    if is_one_output and values[at_the_lmp("edp", row.kind)] == values[at_the_lmp("actual", row.kind)]:
        return
    sides = [side for side in larger_first(row) if _is_shown(row, at_the_lmp(side, row.kind))]
    lmps = [lmp for factor in loss_factors if (lmp := implied_lmp(row, factor, sides)) is not None]
    if len(sides) < 2 or len(lmps) < len(loss_factors):
        return
    larger, smaller = sides
    name = at_the_lmp(smaller, row.kind)
    output = output_of(smaller, values)
    revenues = [energy_revenue(*output, lmp, factor) for lmp, factor in zip(lmps, loss_factors, strict=True)]
    # Both revenues are rounded, and the ISO may have multiplied more places of MW than it printed.
    slack = max(tolerance, ROUNDING_DOLLARS) + 2 * MW_SLACK * abs(lmps[0])
    if not min(revenues) - slack <= values[name] <= max(revenues) + slack:
        expected = " to ".join(map(str, sorted(set(revenues))))
        other = row.label_of(at_the_lmp(larger, row.kind))
        yield Mismatch(name, expected, f"the LMP that {other} implies, about {cents(lmps[0])}")


def _against_dispatch(row: StatementRow, dispatch: StatementRow, tolerance: Decimal) -> Iterator[Mismatch]:
    """The instruction, read, EDP and ramp rate that the dispatch report gives."""
    read = read_in_columns(dispatch.values)
    ddp_mw = dispatch.values["ddp_mw"]
    edp_mw = dispatch.values["dispatch_edp_mw"]
    if dispatch.values["audit"] and row.code is None:
        yield Mismatch("code", str(codes.AUDIT), "Performance Audit is Y")
    if dispatch.values["audit"] is False and row.code == codes.AUDIT:
        yield Mismatch("code", f"not {codes.AUDIT}", "Performance Audit is N")
    if read is not None and read.quantity_mw < ZERO and row.code is None:
        yield Mismatch("code", str(codes.OFFLINE), f"the metered quantity is {read.quantity_mw} MW")
    if not row.has_working:
        return
    if edp_mw is not None and _is_shown(row, "edp_mw"):
        yield from expect(row, "edp_mw", [edp_mw], tolerance, "the Economic Dispatch Point")
    if read is not None and ddp_mw is not None and _is_shown(row, "actual_mw"):
        yield from _output(row, read, mw(ddp_mw), tolerance)
    if dispatch.values["ramp_rate"] is not None:
        yield from _reserves(row, dispatch.values["ramp_rate"], tolerance)


def _output(row: StatementRow, read: Metered, ddp_mw: Decimal, tolerance: Decimal) -> Iterator[Mismatch]:
    stated_reduction_mw = row.values["actual_reduction_mw"]
    actual_mw, reduction_mw = actual_output(read, ddp_mw, stated_reduction_mw or ZERO)
    yield from _follows(row, "actual_mw", actual_mw, tolerance)
    if row.code is None or stated_reduction_mw:
        yield from _follows(row, "actual_reduction_mw", reduction_mw, tolerance)
    edp_mw = mw(row.values["edp_mw"])
    applying = codes.output_codes(edp_mw, ddp_mw, read.quantity_mw)
    if applying and row.code not in applying and row.code in (codes.NOT_ABOVE_INSTRUCTION, codes.NOT_ABOVE_OUTPUT):
        compared = f"the EDP is {edp_mw} MW, the NCPC DDP {ddp_mw} MW and the metered quantity {read.quantity_mw} MW"
        yield from expect(row, "code", applying, tolerance, compared)


def _reserves(row: StatementRow, ramp_rate: Decimal, tolerance: Decimal) -> list[Mismatch]:
    """The maximum is not reported, but the two reserves together show how much headroom was used."""
    tmsr_mw = row.values["tmsr_mw"]
    tmor_mw = row.values["tmor_mw"]
    if tmsr_mw is None or tmor_mw is None:
        return []
    possible = [reserves_in(mw(tmsr_mw) + mw(tmor_mw), ramp_rate, "spinning")]
    if not tmsr_mw:
        # An asset without TMSR has at most thirty minutes of ramping as TMOR, and perhaps none.
        possible.append(reserves_in(mw(tmor_mw), ramp_rate, "thirty_minute"))
    by_case = [
        _follows(row, "tmsr_mw", tmsr, tolerance) + _follows(row, "tmor_mw", tmor, tolerance) for tmsr, tmor in possible
    ]
    return min(by_case, key=len)
