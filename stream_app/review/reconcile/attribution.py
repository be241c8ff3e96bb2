"""Splits a difference into dollars by cause, by putting the ISO's figures into our calculation one at a time."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from stream_app.reports.reading.statement import StatementRow
from stream_app.review.cells import ROUNDING_DOLLARS
from stream_app.review.reconcile.recalculation import Recalculation
from stream_app.rules import provisions
from stream_app.rules.codes import STATUS_CODES
from stream_app.rules.credit import settle_interval, work_out
from stream_app.rules.inputs import Inputs
from stream_app.rules.readings import Rules

OTHER_INPUTS = "the ISO used other inputs"
ESTIMATE = "our estimate was off"
NEITHER = "neither"

STATUS_CODE, PRICE, ACTUAL_OUTPUT, EDP, OFFER_COST = "status code", "price", "actual output", "EDP", "offer cost"
RESERVE_REVENUE, RESERVE_CREDIT, RAPID_RESPONSE = "reserve revenue", "reserve credit", "rapid response credit"
OWNERSHIP, RESERVES_GIVEN, ARITHMETIC = "ownership share", "reserves given", "the ISO's arithmetic"
ROUNDING, MISSING_ROW, UNKNOWN = "rounding", "missing row", "cannot be told"
RAMP_RATE, MAXIMUM = "ramp rate", "maximum"
# fmt: off
CAUSES = (
    MISSING_ROW, STATUS_CODE, PRICE, RAMP_RATE, MAXIMUM, ACTUAL_OUTPUT, EDP, OFFER_COST, RESERVE_REVENUE,
    RESERVE_CREDIT, RAPID_RESPONSE, OWNERSHIP, RESERVES_GIVEN, ARITHMETIC, ROUNDING, UNKNOWN,
)
# fmt: on
_BOTH_REVENUES = f"{provisions.MAXIMUM_NET_REVENUE} and {provisions.ACTUAL_NET_REVENUE}"
# For each cause that can be disputed: the error, and the provision that it breaks.
ERRORS = {
    MISSING_ROW: (
        "The statement lacks a row for an eligible interval, or has one that we lack",
        provisions.ELIGIBILITY,
    ),
    STATUS_CODE: ("The statement's ineligible code is not the asset's status", provisions.ELIGIBILITY),
    PRICE: ("The revenues are at another Real-Time Price", _BOTH_REVENUES),
    RAMP_RATE: ("The Economic Dispatch Point and reserves use another ramp rate", provisions.DISPATCH_POINT),
    MAXIMUM: ("The Economic Dispatch Point and reserves use another maximum", provisions.DISPATCH_POINT),
    ACTUAL_OUTPUT: ("The metered or dispatched quantity is not the asset's", provisions.ACTUAL_NET_REVENUE),
    EDP: ("The Economic Dispatch Point was found on another offer", provisions.DISPATCH_POINT),
    OFFER_COST: ("The energy costs are not those of the offer", _BOTH_REVENUES),
    RESERVE_REVENUE: ("The reserve revenue at the Economic Dispatch Point differs", provisions.MAXIMUM_NET_REVENUE),
    RESERVE_CREDIT: ("The reserve credit is not the one that was settled", provisions.ACTUAL_NET_REVENUE),
    RAPID_RESPONSE: ("The rapid response credit is not the one that was settled", provisions.CREDIT),
    OWNERSHIP: ("The Ownership Share is not the participant's", provisions.REPORT_DESCRIPTION),
    ARITHMETIC: ("The credit does not follow from the statement's own figures", provisions.CREDIT),
}


class Part(NamedTuple):
    """`amount` is ours less the ISO's. `detail` gives our figure, then the ISO's."""

    cause: str
    kind: str
    amount: Decimal
    detail: str


def split(
    inputs: Inputs, rules: Rules, iso: StatementRow, previous_mw: Decimal | None = None, spins: bool = False
) -> list[Part]:
    """The parts add up to the difference exactly. Neither row may be a gap.

    `previous_mw` is the ISO's Actual Output in the interval before, if that differs from ours. `spins` says
    that some row of the ISO's for the asset's day has TMSR.
    """
    ours = settle_interval(inputs, rules)[0]
    owed = ours.owed_to(inputs.kind)
    assert owed is not None and iso.owed is not None
    codes = " against ".join("no code" if code is None else f"code {code}" for code in (ours.code, iso.code))
    if not iso.has_working or work_out(inputs, rules) is None:
        if ours.code == iso.code and iso.code is not None:
            return _tidied([Part(ARITHMETIC, OTHER_INPUTS, owed - iso.owed, codes)])
        if STATUS_CODES.isdisjoint((ours.code, iso.code)):
            return _tidied([Part(UNKNOWN, NEITHER, owed - iso.owed, f"{codes}, and its row shows no working")])
        return _tidied([Part(STATUS_CODE, OTHER_INPUTS, owed - iso.owed, codes)])
    recalculation = Recalculation(inputs, rules, iso.values)
    parts = []
    for cause, kind, detail in _steps(recalculation, inputs, codes, previous_mw, spins):
        before, owed = owed, recalculation.owed()
        parts.append(Part(cause, kind, before - owed, detail))
    if iso.code is not None and recalculation.values()["code"] is None:
        return _tidied([*parts, Part(STATUS_CODE, OTHER_INPUTS, owed - iso.owed, codes)])
    return _tidied([*parts, Part(ARITHMETIC, OTHER_INPUTS, owed - iso.owed, f"its own figures give {owed}")])


def _steps(
    recalculation: Recalculation, inputs: Inputs, codes: str, previous_mw: Decimal | None, spins: bool
) -> Iterator[tuple[str, str, str]]:
    """Each step changes the recalculation, which begins with no status code, and gives its cause, kind and detail."""
    yield STATUS_CODE, OTHER_INPUTS, codes
    yield PRICE, OTHER_INPUTS, recalculation.put_in_price()
    yield RESERVES_GIVEN, ESTIMATE, recalculation.put_in_reserve_ability(spins)
    yield RAMP_RATE, OTHER_INPUTS, recalculation.put_in_limit("ramp_mw_per_minute")
    yield MAXIMUM, OTHER_INPUTS, recalculation.put_in_limit("max_mw")
    yield ACTUAL_OUTPUT, OTHER_INPUTS, recalculation.put_in_actual_output(previous_mw)
    # An EDP that was found on another offer curve says nothing about our estimate.
    yield EDP, OTHER_INPUTS if recalculation.used_another_offer() else ESTIMATE, recalculation.put_in_edp()
    yield OFFER_COST, OTHER_INPUTS, recalculation.put_in(*map(inputs.kind.on_the_curve, ("edp", "actual")))
    yield RESERVE_REVENUE, OTHER_INPUTS, recalculation.put_in("reserve_revenue")
    for cause, name in ((RESERVE_CREDIT, "reserve_credit"), (RAPID_RESPONSE, "rrp_credit")):
        yield cause, ESTIMATE if getattr(inputs.given, name) is None else OTHER_INPUTS, recalculation.put_in(name)
    yield OWNERSHIP, OTHER_INPUTS, recalculation.put_in("ownership_share")


def _tidied(parts: list[Part]) -> list[Part]:
    """One part for each cause that moved the credit, and the odd cents together."""
    merged: dict[str, Part] = {}
    for part in parts:
        if abs(part.amount) <= ROUNDING_DOLLARS:
            part = Part(ROUNDING, NEITHER, part.amount, "")
        earlier = merged.get(part.cause)
        merged[part.cause] = part._replace(amount=part.amount + earlier.amount) if earlier else part
    return [merged[cause] for cause in CAUSES if cause in merged and merged[cause].amount]
