"""An asset's offer or bid for each interval: the hour's, within the limits that stand then."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from stream_app.events.facts import Fact
from stream_app.events.inputs import Asset, HourlyCurve, Limits
from stream_app.events.outputs import RowOffer
from stream_app.facts.versions import Versions, stated
from stream_app.rules.calendar import INTERVAL, Interval
from stream_app.rules.exact import UNBOUNDED, mw
from stream_app.rules.kinds import KINDS
from stream_app.rules.offer import LIMIT_FIELDS, Offer, curve_of, within_limits


class Offers:
    """Use it inside `exact_arithmetic()`."""

    def __init__(self, versions: Versions, asset: Asset) -> None:
        self._versions = versions
        self._asset = asset
        self._kind = KINDS[asset.kind]
        self._curves = versions.series(self._kind.curve_type, asset.asset_id)
        self._limits = versions.series("limits", asset.asset_id)
        events = (self._limits[start].event for start in sorted(self._limits))
        self._lasting = [event for event in events if isinstance(event, Limits) and event.until is not None]
        self._by_hour: dict[datetime, Offer | None] = {}

    def as_sent(self, hour_start: datetime) -> HourlyCurve | None:
        return stated(self._curves, hour_start, HourlyCurve)

    def is_self_scheduled(self, hour_start: datetime) -> bool:
        sent = self.as_sent(hour_start)
        return sent is not None and sent.self_scheduled

    def day_ahead(self, hour_start: datetime) -> HourlyCurve | None:
        series = self._versions.series(f"day_ahead_{self._kind.curve_type}", self._asset.asset_id)
        return stated(series, hour_start, HourlyCurve)

    def at_commitment(self, hour_start: datetime) -> HourlyCurve | None:
        return stated(self._versions.series("commitment_offer", self._asset.asset_id), hour_start, HourlyCurve)

    def at(self, interval: Interval) -> Offer | None:
        hour_start = interval.hour_start
        if hour_start not in self._by_hour:
            sent = self.as_sent(hour_start)
            self._by_hour[hour_start] = None if sent is None else offer_from(sent, self._asset.ramp_rate)
        offer = self._by_hour[hour_start]
        if offer is None or (not self._limits and offer.available_mwh is None):
            return offer
        values: dict[str, Decimal] = {}
        for limits in self._limits_at(interval):
            values |= {name: value for name in LIMIT_FIELDS if (value := getattr(limits, name)) is not None}
        return within_limits(offer, values)

    def sources(self, interval: Interval) -> dict[str, list[Fact]]:
        curve = self._curves.get(interval.hour_start)
        return {
            self._kind.curve_type: [curve] if curve else [],
            "limits": [self._limits[limits.interval_start] for limits in self._limits_at(interval)],
        }

    def misfits(self) -> Iterator[tuple[Fact, str]]:
        kind = self._kind
        asset_id = self._asset.asset_id
        wrong = ("offer", "day_ahead_offer", "commitment_offer") if kind.consumes else ("bid", "day_ahead_bid")
        needs = "bids and not offers" if kind.consumes else "offers and not bids"
        for type_name in wrong:
            for fact in self._versions.series(type_name, asset_id).values():
                yield fact, f"asset {asset_id} is a {kind.title}, so it needs {needs}"

    def _limits_at(self, interval: Interval) -> list[Limits]:
        """Those that stand, earliest first. One without `until` ends at the hour's next such event."""
        standing = [limits for limits in self._lasting if limits.interval_start <= interval.start < limits.end]
        start = interval.start
        while start >= interval.hour_start:
            limits = stated(self._limits, start, Limits)
            if limits is not None and limits.until is None:
                return sorted([*standing, limits], key=lambda each: each.interval_start)
            start -= INTERVAL
        return standing


def offer_from(sent: HourlyCurve | RowOffer, asset_ramp_rate: Decimal) -> Offer:
    reduction_limit_mw = getattr(sent, "demand_reduction_limit_mw", None)
    return Offer(
        sent.min_mw,
        sent.max_mw,
        curve_of([(block.price, block.mw) for block in sent.blocks], sent.sloped),
        asset_ramp_rate if sent.ramp_rate is None else sent.ramp_rate,
        UNBOUNDED if reduction_limit_mw is None else mw(reduction_limit_mw),
        tuple(sent.limited) if isinstance(sent, RowOffer) else (),
        sent.available_mwh,
    )
