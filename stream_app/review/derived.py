"""Columns worked out again from a row's other columns."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from functools import cache
from typing import Any

from stream_app.reports.reading.statement import stated
from stream_app.rules.earnings import energy_revenue
from stream_app.rules.exact import ZERO, cents, divide
from stream_app.rules.expressions import Expression
from stream_app.rules.formulas import formulas_of
from stream_app.rules.kinds import AssetKind
from stream_app.rules.readings import Rules

DERIVED = ("edp_profit", "actual_profit", "initial_credit", "adjusted_credit", "participant_share")

_HIGH_PRICE = Decimal("1e12")


def recomputed(name: str, values: Mapping[str, Any], kind: AssetKind, rules: Rules) -> Decimal | None:
    """One of the `DERIVED` columns, or None if the kind's report lacks it, or a figure that it needs is blank."""
    formula, names = _formula(name, kind, rules)
    figures = {name: figure for name in names if (figure := stated(name, values)) is not None}
    return None if formula is None or len(figures) < len(names) else cents(formula.value(figures))


@cache
def _formula(name: str, kind: AssetKind, rules: Rules) -> tuple[Expression | None, list[str]]:
    formula = formulas_of(kind, rules).get(name)
    return formula, formula.names() if formula else []


@cache
def with_other_sign(rules: Rules) -> Rules:
    return replace(rules, reserve_credit_sign="add" if rules.reserve_credit_sign == "subtract" else "subtract")


def output_of(side: str, values: Mapping[str, Any]) -> tuple[Decimal, Decimal]:
    """The MW at `edp` or at `actual`, and the part of them that is demand reduction."""
    return values[f"{side}_mw"], values.get(f"{side}_reduction_mw") or ZERO


def larger_first(values: Mapping[str, Any], kind: AssetKind) -> list[str]:
    """The dollars at the larger output show the price more finely."""
    sides = [side for side in ("edp", "actual") if None not in (values[f"{side}_mw"], values[kind.at_the_lmp(side)])]
    return sorted(sides, key=lambda side: -abs(values[f"{side}_mw"]))


def implied_lmp(values: Mapping[str, Any], kind: AssetKind, loss_factor: Decimal) -> Decimal | None:
    """The price that a row's energy was worked out at. None if it has no output to show one."""
    for side in larger_first(values, kind):
        if at_high_price := energy_revenue(*output_of(side, values), _HIGH_PRICE, loss_factor):
            return divide(values[kind.at_the_lmp(side)] * _HIGH_PRICE, at_high_price)
    return None
