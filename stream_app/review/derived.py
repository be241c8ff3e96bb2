"""Columns worked out again from a row's other columns."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import Any

from stream_app.reports.reading.statement import stated
from stream_app.rules.earnings import energy_revenue
from stream_app.rules.exact import ZERO, cents, divide, mw
from stream_app.rules.expressions import Expression
from stream_app.rules.formulas import formulas_of
from stream_app.rules.kinds import AssetKind
from stream_app.rules.readings import Rules
from stream_app.rules.shown_limits import StatedReserves

DERIVED = ("edp_profit", "actual_profit", "initial_credit", "adjusted_credit", "participant_share")

_HIGH_PRICE = Decimal("1e12")
_MW, _REDUCTION_MW = ({side: f"{side}_{name}" for side in ("edp", "actual")} for name in ("mw", "reduction_mw"))


def recomputed(name: str, values: Mapping[str, Any], kind: AssetKind, rules: Rules) -> Decimal | None:
    """One of the `DERIVED` columns, or None if the kind's report lacks it, or a figure that it needs is blank."""
    return worked_out(derived_formulas(kind, rules).get(name), with_blanks_as_none_paid(values))


@cache
def derived_formulas(kind: AssetKind, rules: Rules) -> dict[str, Expression]:
    return {name: formula for name in DERIVED if (formula := formulas_of(kind, rules).get(name))}


def with_blanks_as_none_paid(values: Mapping[str, Any]) -> Mapping[str, Any]:
    if values.get("reserve_credit") is not None and values.get("rrp_credit") is not None:
        return values
    return {**values, **{name: stated(name, values) for name in ("reserve_credit", "rrp_credit")}}


def worked_out(formula: Expression | None, figures: Mapping[str, Any]) -> Decimal | None:
    try:
        return None if formula is None else cents(formula.value(figures))
    except (TypeError, KeyError):
        # A figure that it needs is blank.
        return None


def stated_reserves(values: Mapping[str, Any], spins: bool = False) -> StatedReserves | None:
    """None if the row leaves them blank. `spins` says that another of the asset's rows has TMSR."""
    if any(values.get(name) is None for name in ("edp_mw", "tmsr_mw", "tmor_mw")):
        return None
    tmsr_mw = mw(values["tmsr_mw"])
    return StatedReserves(
        mw(values["edp_mw"]), tmsr_mw, mw(values["tmor_mw"]), values["reserve_credit"], spins or bool(tmsr_mw)
    )


def output_of(side: str, values: Mapping[str, Any]) -> tuple[Decimal, Decimal]:
    """The MW at `edp` or at `actual`, and the part of them that is demand reduction."""
    return values[_MW[side]], values.get(_REDUCTION_MW[side]) or ZERO


def larger_first(values: Mapping[str, Any], kind: AssetKind) -> list[str]:
    """The dollars at the larger output show the price more finely."""
    sides = [
        side
        for side in ("edp", "actual")
        if values[_MW[side]] is not None and values[kind.at_the_lmp(side)] is not None
    ]
    return sides[::-1] if len(sides) == 2 and abs(values["actual_mw"]) > abs(values["edp_mw"]) else sides


def implied_lmp(
    values: Mapping[str, Any], kind: AssetKind, loss_factor: Decimal, sides: Sequence[str]
) -> Decimal | None:
    """The price that a row's energy was worked out at, by the first of the `sides` that has the output to show one."""
    for side in sides:
        if at_high_price := energy_revenue(*output_of(side, values), _HIGH_PRICE, loss_factor):
            return divide(values[kind.at_the_lmp(side)] * _HIGH_PRICE, at_high_price)
    return None
