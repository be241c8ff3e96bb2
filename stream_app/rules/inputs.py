"""Everything that one asset's interval is computed from. None means missing, and is never taken as zero."""

from decimal import Decimal
from typing import NamedTuple

from stream_app.rules.instruction import Instructed
from stream_app.rules.kinds import AssetKind
from stream_app.rules.metering import Metered
from stream_app.rules.offer import Offer


class ReservePrices(NamedTuple):
    tmsr: Decimal
    tmor: Decimal


class Given(NamedTuple):
    """The ISO's own figures, already rounded. Each replaces an estimate of ours."""

    edp_mw: Decimal | None = None
    reserve_credit: Decimal | None = None
    rrp_credit: Decimal | None = None


class Inputs(NamedTuple):
    """`loss_factor` is 0 for a generator; `ownership_share` is a percentage, and None for a DRR.

    `previous_mw` is the previous interval's metered quantity. The ramp starts there unless `ramp_from_mw` is given.
    """

    kind: AssetKind
    instructed: Instructed | None
    read: Metered | None
    previous_mw: Decimal | None
    offer: Offer | None
    lmp: Decimal | None
    reserve_prices: ReservePrices | None
    given: Given
    loss_factor: Decimal
    ownership_share: Decimal | None
    ramp_from_mw: Decimal | None = None


def missing_inputs(inputs: Inputs) -> tuple[str, ...]:
    """What a row without a status code still needs, named by event type."""
    needed = {
        "dispatch": inputs.instructed,
        "meter": inputs.read,
        "offer": inputs.offer,
        "price": inputs.lmp,
        "reserve_price": inputs.reserve_prices,
    }
    return tuple([name for name, value in needed.items() if value is None])


INPUT_NAMES = {
    "dispatch": "instruction",
    "meter": "meter read",
    "offer": "offer",
    "price": "LMP",
    "reserve_price": "reserve price",
}
