"""Splits a difference into dollars by cause, by putting the ISO's figures into our calculation one at a time."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from stream_app.reports.reading.statement import StatementRow
from stream_app.review.cells import ROUNDING_DOLLARS
from stream_app.review.reconcile.recalculation import Recalculation
from stream_app.rules.credit import settle_interval, work_out
from stream_app.rules.inputs import Inputs
from stream_app.rules.readings import Rules

OTHER_INPUTS = "the ISO used other inputs"
ESTIMATE = "our estimate was off"
NEITHER = "neither"

STATUS_CODE, PRICE, ACTUAL_OUTPUT, EDP, OFFER_COST = "status code", "price", "actual output", "EDP", "offer cost"
RESERVE_REVENUE, RESERVE_CREDIT, RAPID_RESPONSE = "reserve revenue", "reserve credit", "rapid response credit"
OWNERSHIP, SIGN, ARITHMETIC = "ownership share", "sign of the reserve credit", "the ISO's arithmetic"
ROUNDING, MISSING_ROW = "rounding", "missing row"
# fmt: off
CAUSES = (
    MISSING_ROW, STATUS_CODE, PRICE, ACTUAL_OUTPUT, EDP, OFFER_COST, RESERVE_REVENUE, RESERVE_CREDIT, RAPID_RESPONSE,
    OWNERSHIP, SIGN, ARITHMETIC, ROUNDING,
)
# fmt: on


class Part(NamedTuple):
    """`amount` is ours less the ISO's. `detail` gives our figure, then the ISO's."""

    cause: str
    kind: str
    amount: Decimal
    detail: str


def split(inputs: Inputs, rules: Rules, iso: StatementRow, previous_mw: Decimal | None = None) -> list[Part]:
    """The parts add up to the difference exactly. Neither row may be a gap.

    `previous_mw` is the ISO's Actual Output in the interval before, if that differs from ours.
    """
    ours = settle_interval(inputs, rules)[0]
    owed = ours.owed_to(inputs.kind)
    assert owed is not None and iso.owed is not None
    codes = " against ".join("no code" if code is None else f"code {code}" for code in (ours.code, iso.code))
    if not iso.has_working or work_out(inputs, rules) is None:
        cause = ARITHMETIC if ours.code == iso.code else STATUS_CODE
        return _tidied([Part(cause, OTHER_INPUTS, owed - iso.owed, codes)])
    recalculation = Recalculation(inputs, rules, iso.values)
    parts = []
    for cause, kind, detail in _steps(recalculation, inputs, codes, previous_mw):
        before, owed = owed, recalculation.owed()
        parts.append(Part(cause, kind, before - owed, detail))
    if iso.code is not None and recalculation.values()["code"] is None:
        return _tidied([*parts, Part(STATUS_CODE, OTHER_INPUTS, owed - iso.owed, codes)])
    return _tidied([*parts, Part(ARITHMETIC, OTHER_INPUTS, owed - iso.owed, f"its own figures give {owed}")])


def _steps(
    recalculation: Recalculation, inputs: Inputs, codes: str, previous_mw: Decimal | None
) -> Iterator[tuple[str, str, str]]:
    """Each step changes the recalculation, which begins with no status code, and gives its cause, kind and detail."""
    yield STATUS_CODE, OTHER_INPUTS, codes
    yield PRICE, OTHER_INPUTS, recalculation.put_in_price()
    yield ACTUAL_OUTPUT, OTHER_INPUTS, recalculation.put_in_actual_output(previous_mw)
    # An EDP that was found on another offer curve says nothing about our estimate.
    yield EDP, OTHER_INPUTS if recalculation.used_another_offer() else ESTIMATE, recalculation.put_in_edp()
    yield OFFER_COST, OTHER_INPUTS, recalculation.put_in(*map(inputs.kind.on_the_curve, ("edp", "actual")))
    yield RESERVE_REVENUE, OTHER_INPUTS, recalculation.put_in("reserve_revenue")
    for cause, name in ((RESERVE_CREDIT, "reserve_credit"), (RAPID_RESPONSE, "rrp_credit")):
        yield cause, ESTIMATE if getattr(inputs.given, name) is None else OTHER_INPUTS, recalculation.put_in(name)
    yield OWNERSHIP, OTHER_INPUTS, recalculation.put_in("ownership_share")
    yield SIGN, NEITHER, recalculation.put_in_sign()


def _tidied(parts: list[Part]) -> list[Part]:
    """One part for each cause that moved the credit, and the odd cents together."""
    merged: dict[str, Part] = {}
    for part in parts:
        if abs(part.amount) <= ROUNDING_DOLLARS:
            part = Part(ROUNDING, NEITHER, part.amount, "")
        earlier = merged.get(part.cause)
        merged[part.cause] = part._replace(amount=part.amount + earlier.amount) if earlier else part
    return [merged[cause] for cause in CAUSES if cause in merged and merged[cause].amount]
