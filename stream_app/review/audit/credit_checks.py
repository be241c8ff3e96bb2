"""What a credit report's row can be held to with nothing but its own columns."""

from collections.abc import Iterator
from decimal import Decimal

from stream_app.reports.reading.statement import CREDIT_COLUMNS, StatementRow, stated
from stream_app.review.audit.mismatch import Mismatch, expect
from stream_app.review.cells import MW_SLACK, ROUNDING_DOLLARS
from stream_app.review.derived import DERIVED, implied_lmp, larger_first, output_of, recomputed
from stream_app.rules import codes
from stream_app.rules.credit import Credit
from stream_app.rules.earnings import energy_revenue, reduction_in_reserves
from stream_app.rules.exact import ZERO, ZERO_DOLLARS, cents, mw
from stream_app.rules.formulas import formula_in_words
from stream_app.rules.readings import Rules

_ANY_LOSS_FACTOR = (ZERO, Decimal("0.2"))
_SPLIT = ("edp", "tmsr", "tmor", "actual")


def is_blank(row: StatementRow) -> bool:
    """A row with no code and no figures, as a gap has."""
    return all(row.values.get(name) is None for name in Credit._fields)


def check_credit(
    row: StatementRow, rules: Rules, tolerance: Decimal, loss_factor: Decimal | None
) -> Iterator[Mismatch]:
    """A DRR's `loss_factor` is None unless its dispatch report is at hand."""
    kind = row.kind
    yield from _code(row)
    if row.code is None:
        needed = [name for name in row.values if name in (*Credit._fields[1:], "ownership_share")]
        blank = [name for name in needed if stated(name, row.values) is None]
        yield from (Mismatch(name, "a figure", "a row without a code has every figure") for name in blank)
    for name in DERIVED:
        if row.code is not None and name in CREDIT_COLUMNS:
            if row.values.get(name) is not None:
                yield from expect(row, name, [ZERO_DOLLARS], tolerance, f"no credit under code {row.code}")
        elif _is_shown(row, name) and (figure := recomputed(name, row.values, kind, rules)) is not None:
            yield from expect(row, name, [figure], tolerance, formula_in_words(name, kind, rules))
    if kind.reduces_demand:
        yield from _splits(row, tolerance)
    if row.has_working:
        losses = (ZERO,) if not kind.reduces_demand else _ANY_LOSS_FACTOR if loss_factor is None else (loss_factor,)
        yield from _one_price(row, losses, tolerance)
        if row.code is None and row.values.get("tmsr_mw") == row.values.get("tmor_mw") == ZERO:
            yield from expect(row, "reserve_revenue", [ZERO_DOLLARS], tolerance, "there is no TMSR or TMOR to earn it")


def _is_shown(row: StatementRow, name: str) -> bool:
    """On an ineligible row, a zero may be no more than a blank."""
    return row.values.get(name) is not None and (row.code is None or bool(row.values[name]))


def _code(row: StatementRow) -> Iterator[Mismatch]:
    """Actual Output is the greater of the instruction and the read, so it shows whether 40 or 41 applies."""
    known = [code for code in codes.MEANINGS if code in row.kind.status_codes or code not in codes.STATUS_CODES]
    if row.code is not None and row.code not in known:
        yield Mismatch("code", f"one of {', '.join(map(str, known))}, or blank", "the codes of this report")
    elif row.has_working and _is_shown(row, "actual_mw"):
        edp_mw, actual_mw = row.values["edp_mw"], row.values["actual_mw"]
        compared = f"the EDP is {mw(edp_mw)} MW and Actual Output {mw(actual_mw)} MW"
        if row.code is None and codes.output_codes(edp_mw, actual_mw, actual_mw):
            yield Mismatch("code", "40 or 41", compared)
        elif row.code is not None and not codes.output_codes(mw(edp_mw), mw(actual_mw), mw(actual_mw)):
            yield Mismatch("code", "blank", compared)


def _splits(row: StatementRow, tolerance: Decimal) -> Iterator[Mismatch]:
    sound: dict[str, tuple[Decimal, Decimal]] = {}
    for side in _SPLIT:
        figures = [row.values[f"{side}{part}_mw"] for part in ("", "_reduction", "_net_supply")]
        if None in figures or (row.code is not None and not (figures[0] and any(figures[1:]))):
            continue
        total_mw, reduction_mw = map(mw, figures[:2])
        if mismatches := list(expect(row, f"{side}_net_supply_mw", [total_mw - reduction_mw], tolerance)):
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
    sides = [side for side in larger_first(row.values, row.kind) if _is_shown(row, row.kind.at_the_lmp(side))]
    lmps = [lmp for factor in loss_factors if (lmp := implied_lmp(row.values, row.kind, factor)) is not None]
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
