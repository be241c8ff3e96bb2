"""An hour's offer or bid, and the curve that its blocks draw (A13)."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from stream_app.rules.calendar import INTERVALS_PER_HOUR
from stream_app.rules.exact import ONE, UNBOUNDED, ZERO, divide

LIMIT_FIELDS = ("min_mw", "max_mw", "ramp_rate", "available_mwh")
# Self-scheduled MW are priced at these (III.F.1(b)).
OFFER_FLOOR = Decimal(-150)
BID_CAP = Decimal(2000)
_HALF = Decimal("0.5")


class Segment(NamedTuple):
    """A straight piece of the curve. `cost_before` is the area to its left, in dollars an hour."""

    start_mw: Decimal
    end_mw: Decimal
    start_price: Decimal
    end_price: Decimal
    cost_before: Decimal


Curve = tuple[Segment, ...]


class Offer(NamedTuple):
    """`limited` names the fields of `limits` events that have replaced the offer's own.

    `available_mwh` is the energy, or the room, that storage has left. It has already capped the two limits.
    """

    min_mw: Decimal
    max_mw: Decimal
    curve: Curve
    ramp_mw_per_minute: Decimal
    reduction_limit_mw: Decimal = UNBOUNDED
    limited: tuple[str, ...] = ()
    available_mwh: Decimal | None = None


def curve_of(blocks: Iterable[tuple[Decimal, Decimal]], sloped: bool) -> Curve:
    """Stack (price, width) blocks from 0 MW. A sloped block runs on from the price of the one before it."""
    segments = []
    start_mw = cost = ZERO
    previous_price = None
    for price, width_mw in blocks:
        start_price = previous_price if sloped and previous_price is not None else price
        if width_mw:
            segments.append(Segment(start_mw, start_mw + width_mw, start_price, price, cost))
            start_mw += width_mw
            cost += (start_price + price) * _HALF * width_mw
        previous_price = price
    return (*segments, Segment(start_mw, UNBOUNDED, price, price, cost))


def cost_up_to(output_mw: Decimal, curve: Curve) -> tuple[Decimal, Decimal]:
    """C(x) in dollars an hour, as a numerator and a denominator: under a slope it need not be a finite decimal."""
    for segment in curve:
        if output_mw <= segment.end_mw:
            break
    start_mw, end_mw, start_price, end_price, cost_before = segment
    into_mw = output_mw - start_mw
    flat_cost = cost_before + start_price * into_mw
    if start_price == end_price:
        return flat_cost, ONE
    width_mw = end_mw - start_mw
    return flat_cost * width_mw + (end_price - start_price) * into_mw * into_mw * _HALF, width_mw


def output_at(lmp: Decimal, curve: Curve, nearest_mw: Decimal) -> Decimal:
    """Where the curve meets the LMP. Along a flat stretch at that very price, the point nearest `nearest_mw`."""
    for start_mw, end_mw, start_price, end_price, _ in curve:
        if lmp < start_price:
            return start_mw
        if lmp < end_price:
            rise = end_price - start_price
            return divide(start_mw * rise + (end_mw - start_mw) * (lmp - start_price), rise)
        if lmp == start_price and nearest_mw <= end_mw:
            return max(start_mw, nearest_mw)
    return UNBOUNDED


def consumption_at(lmp: Decimal, bid: Curve, nearest_mw: Decimal) -> Decimal:
    """Where a bid falls to the LMP. With its prices negated, a bid rises as an offer does."""
    rising = tuple(piece._replace(start_price=-piece.start_price, end_price=-piece.end_price) for piece in bid)
    return output_at(-lmp, rising, nearest_mw)


def within_limits(offer: Offer, limits: Mapping[str, Decimal]) -> Offer:
    """The offer with these `LIMIT_FIELDS` in place of its own. The maximum beats a minimum above it (A20)."""
    max_mw = limits.get("max_mw", offer.max_mw)
    available_mwh = limits.get("available_mwh", offer.available_mwh)
    if available_mwh is not None:
        max_mw = min(max_mw, INTERVALS_PER_HOUR * available_mwh)
    return offer._replace(
        min_mw=min(limits.get("min_mw", offer.min_mw), max_mw),
        max_mw=max_mw,
        ramp_mw_per_minute=limits.get("ramp_rate", offer.ramp_mw_per_minute),
        limited=tuple(name for name in LIMIT_FIELDS if name in limits),
        available_mwh=available_mwh,
    )
