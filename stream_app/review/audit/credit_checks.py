"""What a credit report's row can be held to with nothing but its own columns."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from operator import itemgetter

from stream_app.reports.reading.statement import CREDIT_COLUMNS, StatementRow
from stream_app.review.audit.mismatch import Mismatch, expect
from stream_app.review.cells import MW_SLACK, ROUNDING_DOLLARS
from stream_app.review.derived import (
    derived_formulas,
    implied_lmp,
    larger_first,
    output_of,
    with_blanks_as_none_paid,
    worked_out,
)
from stream_app.rules import codes
from stream_app.rules.credit import Credit
from stream_app.rules.earnings import energy_revenue, reduction_in_reserves
from stream_app.rules.exact import ZERO, ZERO_DOLLARS, cents, mw
from stream_app.rules.formulas import formula_in_words
from stream_app.rules.kinds import AssetKind
from stream_app.rules.readings import Rules

_ANY_LOSS_FACTOR = (ZERO, Decimal("0.2"))
_FIGURES = frozenset((*Credit._fields[1:], "ownership_share"))
_SPLITS = {
    side: itemgetter(f"{side}_mw", f"{side}_reduction_mw", f"{side}_net_supply_mw")
    for side in ("edp", "tmsr", "tmor", "actual")
}


def is_blank(row: StatementRow) -> bool:
    """A row with no code and no figures, as a gap has."""
    return row.code is None and row.owed is None and all(row.values.get(name) is None for name in Credit._fields)


def check_credit(row: StatementRow, rules: Rules, tolerance: Decimal, loss_factor: Decimal | None) -> list[Mismatch]:
    """A DRR's `loss_factor` is None unless its dispatch report is at hand."""
    kind, code, figures = row.kind, row.code, with_blanks_as_none_paid(row.values)
    found = _code(row)
    if code is None:
        blank = [name for name, figure in figures.items() if figure is None and name in _FIGURES]
        found += [Mismatch(name, "a figure", "a row without a code has every figure") for name in blank]
    for name, formula in derived_formulas(kind, rules).items():
        if (cell := figures.get(name)) is None or not (cell or code is None):
            continue
        if code is not None and name in CREDIT_COLUMNS:
            found += expect(row, name, [ZERO_DOLLARS], tolerance, f"no credit under code {code}")
        elif (figure := worked_out(formula, figures)) is not None and figure != cell:
            found += expect(row, name, [figure], tolerance, formula_in_words(name, kind, rules))
    if kind.reduces_demand:
        found += _splits(row, tolerance)
    if row.has_working:
        losses = (ZERO,) if not kind.reduces_demand else _ANY_LOSS_FACTOR if loss_factor is None else (loss_factor,)
        found += _one_price(row, losses, tolerance)
        if code is None and figures.get("tmsr_mw") == figures.get("tmor_mw") == ZERO:
            found += expect(row, "reserve_revenue", [ZERO_DOLLARS], tolerance, "there is no TMSR or TMOR to earn it")
    return found


def _is_shown(row: StatementRow, name: str) -> bool:
    """On an ineligible row, a zero may be no more than a blank."""
    return row.values.get(name) is not None and (row.code is None or bool(row.values[name]))


def _code(row: StatementRow) -> list[Mismatch]:
    """Actual Output is the greater of the instruction and the read, so it shows whether 40 or 41 applies."""
    if row.code is not None and row.code not in (known := _codes_of(row.kind)):
        return [Mismatch("code", f"one of {', '.join(map(str, known))}, or blank", "the codes of this report")]
    if not (row.has_working and _is_shown(row, "actual_mw")):
        return []
    edp_mw, actual_mw = row.values["edp_mw"], row.values["actual_mw"]
    if row.code is None:
        expected = "40 or 41" if codes.output_codes(edp_mw, actual_mw, actual_mw) else None
    else:
        expected = None if edp_mw <= actual_mw or mw(edp_mw) <= mw(actual_mw) else "blank"
    return (
        [Mismatch("code", expected, f"the EDP is {mw(edp_mw)} MW and Actual Output {mw(actual_mw)} MW")]
        if expected
        else []
    )


@cache
def _codes_of(kind: AssetKind) -> list[int]:
    return [code for code in codes.MEANINGS if code in kind.status_codes or code not in codes.STATUS_CODES]


def _splits(row: StatementRow, tolerance: Decimal) -> Iterator[Mismatch]:
    sound: dict[str, tuple[Decimal, Decimal]] = {}
    for side, parts_of in _SPLITS.items():
        total_mw, reduction_mw, net_supply_mw = parts_of(row.values)
        if total_mw is None or reduction_mw is None or net_supply_mw is None:
            continue
        if row.code is not None and not (total_mw and (reduction_mw or net_supply_mw)):
            continue
        total_mw, reduction_mw = mw(total_mw), mw(reduction_mw)
        rest_mw = total_mw - reduction_mw
        if rest_mw != net_supply_mw and (mismatches := expect(row, f"{side}_net_supply_mw", [rest_mw], tolerance)):
            yield from mismatches
        else:
            sound[side] = total_mw, reduction_mw
    if sound.keys() >= {"edp", "tmsr", "tmor"}:
        # The limit is not reported, but the three reductions together show how much of it was used.
        (edp_mw, tmsr_mw, tmor_mw), reductions = zip(sound["edp"], sound["tmsr"], sound["tmor"], strict=True)
        in_order = reduction_in_reserves(edp_mw, tmsr_mw, tmor_mw, sum(reductions, ZERO))
        for side, reduction_mw in zip(("tmsr", "tmor"), in_order, strict=True):
            yield from expect(row, f"{side}_reduction_mw", [reduction_mw], tolerance)


def _one_price(row: StatementRow, loss_factors: tuple[Decimal, ...], tolerance: Decimal) -> Iterator[Mismatch]:
    """Both revenues are at the same LMP. With a range of loss factors, anything between their results will do."""
    values, kind = row.values, row.kind
    at_the_edp = output_of("edp", values), values[kind.at_the_lmp("edp")]
    if at_the_edp == (output_of("actual", values), values[kind.at_the_lmp("actual")]):
        return
    sides = [side for side in larger_first(row.values, row.kind) if _is_shown(row, row.kind.at_the_lmp(side))]
    lmps = [lmp for factor in loss_factors if (lmp := implied_lmp(values, kind, factor, sides)) is not None]
    if len(sides) < 2 or len(lmps) < len(loss_factors):
        return
    name, output = row.kind.at_the_lmp(sides[1]), output_of(sides[1], row.values)
    revenues = [energy_revenue(*output, lmp, factor) for lmp, factor in zip(lmps, loss_factors, strict=True)]
    # Both revenues are rounded, and the ISO may have multiplied more places of MW than it printed.
    slack = max(tolerance, ROUNDING_DOLLARS) + 2 * MW_SLACK * abs(lmps[0])
    if not min(revenues) - slack <= row.values[name] <= max(revenues) + slack:
        expected = " to ".join(map(str, sorted(set(revenues))))
        other = row.label_of(row.kind.at_the_lmp(sides[0]))
        yield Mismatch(name, expected, f"the LMP that {other} implies, about {cents(lmps[0])}")
