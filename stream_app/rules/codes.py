"""The Dispatch LOC Ineligible Codes (III.F.2.2.1(c), III.F.1(f); A4, A17, A18)."""

from decimal import Decimal

from stream_app.rules.exact import ZERO
from stream_app.rules.inputs import Inputs

POSTURED = 22
AUDIT = 28
REGULATING = 32
NOT_DISPATCHABLE = 34
OFFLINE = 35
NOT_ABOVE_INSTRUCTION = 40
NOT_ABOVE_OUTPUT = 41

MEANINGS = {
    POSTURED: "postured by the ISO",
    AUDIT: "performing an audit or an owner's test",
    REGULATING: "on regulation",
    NOT_DISPATCHABLE: "not dispatchable, or starting or stopping",
    OFFLINE: "offline or, for a DRR, metering a negative reduction",
    NOT_ABOVE_INSTRUCTION: "instructed to at least its Economic Dispatch Point",
    NOT_ABOVE_OUTPUT: "delivering at least its Economic Dispatch Point",
}
ELIGIBILITY = "III.F.2.2.1(c)"
STATUS_CODES = frozenset({POSTURED, AUDIT, REGULATING, NOT_DISPATCHABLE, OFFLINE})


def status_codes(inputs: Inputs) -> list[int]:
    """Every status code that applies, lowest first. Such a row needs no price, and most need no offer or read."""
    kind = inputs.kind
    instructed = inputs.instructed
    read = inputs.read
    codes: list[int] = []
    if instructed is None:
        return codes
    if instructed.postured:
        codes.append(POSTURED)
    if instructed.audit:
        codes.append(AUDIT)
    if instructed.regulating and not inputs.continuous_storage:
        codes.append(REGULATING)
    if instructed.not_dispatchable:
        codes.append(NOT_DISPATCHABLE)
    if instructed.offline or (kind.reduces_demand and read is not None and read.quantity_mw < ZERO):
        codes.append(OFFLINE)
    if codes:
        codes = [code for code in codes if code in kind.status_codes]
    if not codes and is_below_its_minimum(inputs):
        return [NOT_DISPATCHABLE]
    return codes


def is_below_its_minimum(inputs: Inputs) -> bool:
    """Such an asset is starting or stopping, and cannot yet respond to an instruction (A18)."""
    if inputs.instructed is None or inputs.read is None or inputs.offer is None:
        return False
    return max(inputs.read.quantity_mw, inputs.instructed.ddp_mw) < inputs.offer.min_mw


def is_starting_or_stopping(code: int | None, inputs: Inputs) -> bool:
    """Whether the row has its code from its MW, and not from its instruction."""
    return code == NOT_DISPATCHABLE and inputs.instructed is not None and not inputs.instructed.not_dispatchable


def output_codes(edp_mw: Decimal, ddp_mw: Decimal, metered_mw: Decimal) -> list[int]:
    """The codes of an asset that was not held down, lowest first."""
    codes = []
    if edp_mw <= ddp_mw:
        codes.append(NOT_ABOVE_INSTRUCTION)
    if edp_mw <= metered_mw:
        codes.append(NOT_ABOVE_OUTPUT)
    return codes
