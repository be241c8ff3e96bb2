"""Splits a difference into dollars by cause, by putting the ISO's figures into our calculation one at a time."""

from collections.abc import Iterator
from decimal import Decimal

from stream_app.core.columns import REPORT_DESCRIPTION, ROUNDING_DOLLARS
from stream_app.core.findings import (
    ESTIMATE,
    NEITHER,
    OTHER_INPUTS,
    ROUNDING,
    UNKNOWN,
    Attribution,
    DifferenceCause,
    PairedLine,
    Part,
)
from stream_app.core.line import IntervalLine
from stream_app.credits.dloc.calculation import work_out
from stream_app.credits.dloc.columns import (
    ACTUAL_NET_REVENUE,
    CREDIT,
    DISPATCH_POINT,
    MAXIMUM_NET_REVENUE,
    on_the_curve,
)
from stream_app.credits.dloc.lines import line_from
from stream_app.credits.dloc.recalculation import Recalculation
from stream_app.credits.dloc.stated import SIDES
from stream_app.rules.codes import ELIGIBILITY, STATUS_CODES
from stream_app.rules.inputs import Inputs

_BOTH_REVENUES = f"{MAXIMUM_NET_REVENUE} and {ACTUAL_NET_REVENUE}"

STATUS_CODE = DifferenceCause("status code", "The statement's ineligible code is not the asset's status", ELIGIBILITY)
PRICE = DifferenceCause("price", "The revenues are at another Real-Time Price", _BOTH_REVENUES)
RAMP_RATE = DifferenceCause(
    "ramp rate", "The Economic Dispatch Point and reserves use another ramp rate", DISPATCH_POINT
)
MAXIMUM = DifferenceCause("maximum", "The Economic Dispatch Point and reserves use another maximum", DISPATCH_POINT)
ACTUAL_OUTPUT = DifferenceCause(
    "actual output", "The metered or dispatched quantity is not the asset's", ACTUAL_NET_REVENUE
)
EDP = DifferenceCause("EDP", "The Economic Dispatch Point was found on another offer", DISPATCH_POINT)
OFFER_COST = DifferenceCause("offer cost", "The energy costs are not those of the offer", _BOTH_REVENUES)
RESERVE_REVENUE = DifferenceCause(
    "reserve revenue", "The reserve revenue at the Economic Dispatch Point differs", MAXIMUM_NET_REVENUE
)
RESERVE_CREDIT = DifferenceCause(
    "reserve credit", "The reserve credit is not the one that was settled", ACTUAL_NET_REVENUE
)
RAPID_RESPONSE = DifferenceCause(
    "rapid response credit", "The rapid response credit is not the one that was settled", CREDIT
)
OWNERSHIP = DifferenceCause("ownership share", "The Ownership Share is not the participant's", REPORT_DESCRIPTION)
RESERVES_GIVEN = DifferenceCause("reserves given")
ARITHMETIC = DifferenceCause(
    "the ISO's arithmetic", "The credit does not follow from the statement's own figures", CREDIT
)
CAUSES = (
    STATUS_CODE,
    PRICE,
    RAMP_RATE,
    MAXIMUM,
    ACTUAL_OUTPUT,
    EDP,
    OFFER_COST,
    RESERVE_REVENUE,
    RESERVE_CREDIT,
    RAPID_RESPONSE,
    OWNERSHIP,
    RESERVES_GIVEN,
    ARITHMETIC,
)


def attribute(pair: PairedLine) -> Attribution:
    """An EDP from the user's own `iso_figures` stands only where it hides nothing that could be disputed."""
    ours = pair.ours
    assert isinstance(ours, IntervalLine)
    if pair.is_trued_up and ours.has_working and pair.iso.has_working:
        our_output_mw = ours.figures._asdict()["actual_mw"]
        if not _is_same_output(our_output_mw, pair.iso.values["actual_mw"], pair):
            # The ISO's reserve credit goes with the ISO's output. Beside ours, it would inflate the claim.
            ours = _with_our_estimate("reserve_credit", ours, pair)
    own = _with_our_estimate("edp_mw", ours, pair)
    parts = [] if pair.agrees(own) else _tidied(_parts(own, pair))
    is_disputable = any(part.kind == OTHER_INPUTS for part in parts)
    return Attribution(ours, []) if pair.agrees(ours) and not is_disputable else Attribution(own, parts)


def _with_our_estimate(name: str, line: IntervalLine, pair: PairedLine) -> IntervalLine:
    given = line.inputs.given
    if getattr(given, name) is None:
        return line
    return line_from(line.interval, line.inputs._replace(given=given._replace(**{name: None})), pair.rules)


def _is_same_output(one_mw: Decimal, other_mw: Decimal, pair: PairedLine) -> bool:
    return pair.iso.layout.named["actual_mw"].agree(one_mw, other_mw, pair.tolerance)


def _other_previous_mw(pair: PairedLine) -> Decimal | None:
    """The ISO's Actual Output in the interval before, if that differs from ours."""
    our_mw = pair.our_previous.get("actual_mw") if pair.our_previous else None
    if our_mw is None or pair.iso_previous is None or not pair.iso_previous.has_working:
        return None
    iso_mw: Decimal = pair.iso_previous.values["actual_mw"]
    return None if _is_same_output(our_mw, iso_mw, pair) else iso_mw


def _parts(ours: IntervalLine, pair: PairedLine) -> list[Part]:
    iso = pair.iso
    owed = ours.amount
    assert owed is not None and iso.owed is not None
    codes = " against ".join("no code" if code is None else f"code {code}" for code in (ours.code, iso.code))
    if not iso.has_working or work_out(ours.inputs, pair.rules) is None:
        if ours.code == iso.code and iso.code is not None:
            return [Part(ARITHMETIC.name, OTHER_INPUTS, owed - iso.owed, codes)]
        if STATUS_CODES.isdisjoint((ours.code, iso.code)):
            return [Part(UNKNOWN.name, NEITHER, owed - iso.owed, f"{codes}, and its row shows no working")]
        return [Part(STATUS_CODE.name, OTHER_INPUTS, owed - iso.owed, codes)]
    recalculation = Recalculation(ours.inputs, pair.rules, iso)
    parts = []
    for cause, kind, detail in _steps(recalculation, ours.inputs, codes, pair):
        owed_after = recalculation.owed()
        parts.append(Part(cause.name, kind, owed - owed_after, detail))
        owed = owed_after
    if iso.code is not None and recalculation.values()["code"] is None:
        return [*parts, Part(STATUS_CODE.name, OTHER_INPUTS, owed - iso.owed, codes)]
    return [*parts, Part(ARITHMETIC.name, OTHER_INPUTS, owed - iso.owed, f"its own figures give {owed}")]


def _steps(
    recalculation: Recalculation, inputs: Inputs, codes: str, pair: PairedLine
) -> Iterator[tuple[DifferenceCause, str, str]]:
    """Each step changes the recalculation, which begins with no status code, and gives its cause, kind and detail."""
    spins = any(row.values.get("tmsr_mw") for row in pair.iso_day)
    yield STATUS_CODE, OTHER_INPUTS, codes
    yield PRICE, OTHER_INPUTS, recalculation.put_in_price()
    yield RESERVES_GIVEN, ESTIMATE, recalculation.put_in_reserve_ability(spins)
    yield RAMP_RATE, OTHER_INPUTS, recalculation.put_in_limit("ramp_mw_per_minute")
    yield MAXIMUM, OTHER_INPUTS, recalculation.put_in_limit("max_mw")
    yield ACTUAL_OUTPUT, OTHER_INPUTS, recalculation.put_in_actual_output(_other_previous_mw(pair))
    # An EDP that was found on another offer curve says nothing about our estimate.
    yield EDP, OTHER_INPUTS if recalculation.used_another_offer() else ESTIMATE, recalculation.put_in_edp()
    yield OFFER_COST, OTHER_INPUTS, recalculation.put_in(*[on_the_curve(side, inputs.kind) for side in SIDES])
    yield RESERVE_REVENUE, OTHER_INPUTS, recalculation.put_in("reserve_revenue")
    for cause, name in ((RESERVE_CREDIT, "reserve_credit"), (RAPID_RESPONSE, "rrp_credit")):
        yield cause, ESTIMATE if name in inputs.given.lacking else OTHER_INPUTS, recalculation.put_in(name)
    yield OWNERSHIP, OTHER_INPUTS, recalculation.put_in("ownership_share")


def _tidied(parts: list[Part]) -> list[Part]:
    """One part for each cause that moved the credit, and the odd cents together."""
    merged: dict[str, Part] = {}
    for part in parts:
        if abs(part.amount) <= ROUNDING_DOLLARS:
            part = Part(ROUNDING.name, NEITHER, part.amount, "")
        earlier = merged.get(part.cause)
        merged[part.cause] = part._replace(amount=part.amount + earlier.amount) if earlier else part
    in_order = [merged[cause.name] for cause in (*CAUSES, ROUNDING, UNKNOWN) if cause.name in merged]
    return [part for part in in_order if part.amount]
