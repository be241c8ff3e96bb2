"""What follows from the columns of a row in a statement."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import Any

from stream_app.core.credit import Trial
from stream_app.core.expressions import Expression
from stream_app.core.line import IntervalLine, Line
from stream_app.core.report_row import StatementRow
from stream_app.credits.dloc.columns import at_the_lmp
from stream_app.credits.dloc.formulas import formulas_for, formulas_of
from stream_app.credits.dloc.lines import line_from
from stream_app.rules.choices import Rules
from stream_app.rules.earnings import energy_revenue
from stream_app.rules.exact import ZERO, cents, divide, mw
from stream_app.rules.inputs import Inputs, IsoValues
from stream_app.rules.kinds import AssetKind
from stream_app.rules.shown_limits import StatedReserves, with_shown_ability

SIDES = ("edp", "actual")
# The columns that follow from a row's other columns alone.
DERIVED = ("edp_profit", "actual_profit", "initial_credit", "adjusted_credit", "participant_share")
_PAID_ELSEWHERE = ("reserve_credit", "rrp_credit")
_TELLING_READINGS_APART = ("edp_mw", "actual_mw", "edp_cost", "actual_cost")
_HIGH_PRICE = Decimal("1e12")


@cache
def derived_formulas(kind: AssetKind, rules: Rules) -> dict[str, Expression]:
    formulas = formulas_of(kind, rules)
    return {name: formulas[name] for name in DERIVED if name in formulas}


def with_blanks_as_zero(row: StatementRow) -> Mapping[str, Any]:
    """A report may leave blank the two credits that come from other settlements, when it paid none."""
    if row.values["reserve_credit"] is not None and row.values["rrp_credit"] is not None:
        return row.values
    return row.values | {name: row.stated(name) for name in _PAID_ELSEWHERE}


def worked_out(formula: Expression, figures: Mapping[str, Any]) -> Decimal | None:
    """None if a figure that it needs is blank."""
    try:
        return cents(formula.value(figures))
    except (TypeError, KeyError):
        return None


def stated_reserves(row: StatementRow, spins: bool = False) -> StatedReserves | None:
    """None if the row leaves them blank. `spins` says that another of the asset's rows has TMSR."""
    if any(row.values.get(name) is None for name in ("edp_mw", "tmsr_mw", "tmor_mw")):
        return None
    tmsr_mw = mw(row.values["tmsr_mw"])
    tmor_mw = mw(row.values["tmor_mw"])
    return StatedReserves(
        mw(row.values["edp_mw"]), tmsr_mw, tmor_mw, row.values["reserve_credit"], spins or bool(tmsr_mw)
    )


def output_of(side: str, values: Mapping[str, Any]) -> tuple[Decimal, Decimal]:
    """The MW at `edp` or at `actual`, and the part of them that is demand reduction."""
    return values[f"{side}_mw"], values.get(f"{side}_reduction_mw") or ZERO


def larger_first(row: StatementRow) -> list[str]:
    """The sides that have MW and dollars. Those at the larger output show the price more finely."""
    values = row.values
    sides = [
        side for side in SIDES if values[f"{side}_mw"] is not None and values[at_the_lmp(side, row.kind)] is not None
    ]
    return sorted(sides, key=lambda side: -abs(values[f"{side}_mw"]))


def implied_lmp(row: StatementRow, loss_factor: Decimal, sides: Sequence[str]) -> Decimal | None:
    """The price that a row's energy was worked out at, by the first of the `sides` that has the output to show one."""
    for side in sides:
        if at_high_price := energy_revenue(*output_of(side, row.values), _HIGH_PRICE, loss_factor):
            return divide(row.values[at_the_lmp(side, row.kind)] * _HIGH_PRICE, at_high_price)
    return None


def live_formulas(row: StatementRow, rules: Rules, line: Line | None) -> dict[str, Expression]:
    """Only those that give the reported figure, so none for a credit under a code. Revenues need the line's prices."""
    if not row.has_working:
        return {}
    figures = with_blanks_as_zero(row)
    live = {
        name: formula
        for name, formula in derived_formulas(row.kind, rules).items()
        if row.values[name] is not None and worked_out(formula, figures) == row.values[name]
    }
    if row.code is not None:
        live.pop("initial_credit", None)
    if isinstance(line, IntervalLine):
        formulas = formulas_for(line.inputs, rules)
        from_prices = [at_the_lmp(side, row.kind) for side in SIDES]
        # A load's reserves follow from its bid, which is not among the row's cells.
        if not row.kind.consumes or line.inputs.storage:
            from_prices.append("reserve_revenue")
        live |= {name: formulas[name] for name in from_prices}
    return live


def trial(row: StatementRow, inputs: Inputs, rules: Rules) -> Trial:
    if reserves := stated_reserves(row):
        inputs = with_shown_ability(inputs, reserves)
    given = inputs.given._replace(reserve_credit=None, rrp_credit=None)
    if row.has_working:
        given = IsoValues(given.edp_mw, *[cents(row.stated(name) or ZERO) for name in _PAID_ELSEWHERE])
    inputs = inputs._replace(given=given, ownership_share=row.values.get("ownership_share"), co_shares=())
    line = line_from(row.interval, inputs, rules)
    if not row.has_working:
        return Trial(line, {}, None)
    return Trial(line, {name: getattr(line.figures, name) for name in _TELLING_READINGS_APART}, row.values["edp_mw"])


def iso_figures_in(rows: Sequence[StatementRow]) -> Iterator[tuple[StatementRow, dict[str, Any]]]:
    for row in rows:
        if row.has_working:
            figures = {name: row.stated(name) for name in (*IsoValues._fields, "tmsr_mw", "tmor_mw")}
            for side in larger_first(row)[:1]:
                figures["priced_mw"], figures["priced_reduction_mw"] = output_of(side, row.values)
                figures["priced_dollars"] = row.values[at_the_lmp(side, row.kind)]
            yield row, {"type": "iso_figures", "interval_start": row.interval.start, **figures}
