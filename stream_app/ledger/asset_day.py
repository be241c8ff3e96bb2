"""One asset's view of a day: it finds each interval's inputs, and has the rules settle them."""

from datetime import datetime
from decimal import Decimal
from typing import NamedTuple, TypeVar

from stream_app.events.facts import Fact
from stream_app.events.identities import THE_POOL, Event
from stream_app.events.inputs import (
    DEFAULT_LOSS_FACTOR,
    Commitment,
    DayAheadAward,
    HourlyOffer,
    IsoFigures,
    Meter,
    PoolDay,
    Price,
    ReservePrice,
)
from stream_app.events.outputs import RowOffer
from stream_app.ledger.day_facts import DayFacts
from stream_app.ledger.timeline import Timeline
from stream_app.ledger.versions import Series
from stream_app.rules.calendar import Interval
from stream_app.rules.codes import OFFLINE, STATUS_CODES
from stream_app.rules.credit import Credit, settle_interval
from stream_app.rules.dispatch_point import economic_dispatch_point
from stream_app.rules.exact import UNBOUNDED, ZERO, cents, mw
from stream_app.rules.inputs import Given, Inputs, ReservePrices
from stream_app.rules.kinds import KINDS
from stream_app.rules.metering import Metered
from stream_app.rules.offer import Offer, curve_of

E = TypeVar("E", bound=Event)
_NOTHING_GIVEN = Given()
_NO_READ = (None, True)


class Row(NamedTuple):
    """`final` is about the reads and prices that the credit used; `all_final` about all that the interval has."""

    interval: Interval
    inputs: Inputs
    credit: Credit
    missing: tuple[str, ...]
    final: bool
    all_final: bool

    @property
    def owed(self) -> Decimal | None:
        """What the row counts for in a total. None in a gap."""
        return self.credit.owed_to(self.inputs.kind)

    @property
    def estimates(self) -> tuple[str, ...]:
        """The figures in this row that are ours until the ISO gives its own."""
        if self.credit.edp_mw is None:
            return ()
        if self.inputs.given is _NOTHING_GIVEN:
            return Given._fields
        return tuple(name for name, figure in zip(Given._fields, self.inputs.given, strict=True) if figure is None)


class _Final(NamedTuple):
    """Which of an interval's inputs are final. One that is missing keeps nothing preliminary."""

    read: bool
    previous_read: bool
    price: bool
    reserve_price: bool
    edp: bool


class _RampStart(NamedTuple):
    mw: Decimal
    is_final: bool


def stated(series: Series, when: datetime, model: type[E]) -> E | None:
    """The event at that time, unless there is none or it was retracted."""
    fact = series.get(when)
    return fact.event if fact is not None and isinstance(fact.event, model) else None


class AssetDay:
    """Use it inside `exact_arithmetic()`, and make a new one after the day's facts change."""

    def __init__(self, facts: DayFacts, asset_id: int) -> None:
        self.facts, self.rules = facts, facts.opening.rules
        self.asset = asset = facts.opening.assets[asset_id]
        self.kind = kind = KINDS[asset.kind]
        series = facts.versions.series
        self.timeline = Timeline(
            facts.opening.instructions.get(asset_id), series("dispatch", asset_id), kind, self.rules
        )
        self._reads = series("meter", asset_id)
        self._offers = series("offer", asset_id)
        self._figures = series("iso_figures", asset_id)
        self._commitments = series("commitment", asset_id)
        self._awards = series("day_ahead_award", asset_id)
        self._prices = series("price", asset.location_id)
        self._reserve_prices = series("reserve_price", asset.reserve_zone_id)
        pool = stated(series("pool_day", THE_POOL), facts.day.start, PoolDay)
        self.loss_factor = (pool.loss_factor if pool else DEFAULT_LOSS_FACTOR) if kind.reduces_demand else ZERO
        self._ownership_share = asset.ownership_share if kind.has_owners else None
        self._offer_by_hour: dict[datetime, Offer | None] = {}
        self._read_by_start: dict[datetime, tuple[Metered | None, bool]] = {}
        self._dispatch_points: list[_RampStart | None] = []

    def row(self, interval: Interval) -> Row | None:
        """None if the asset has no read for the interval, and no instruction had it online."""
        if (found := self._inputs(interval)) is None:
            return None
        inputs, final = found
        credit, missing = settle_interval(inputs, self.rules)
        if credit.code in STATUS_CODES:
            instructed = inputs.instructed
            rests_on_the_read = credit.code == OFFLINE and instructed is not None and not instructed.offline
            is_final = final.read or not rests_on_the_read
        else:
            is_final = not missing and final.read and final.price and final.reserve_price and final.edp
        all_final = final.read and final.price and final.previous_read and final.edp
        return Row(interval, inputs, credit, missing, is_final, all_final)

    def is_online_after(self, horizon: int) -> bool:
        """Whether the day has rows still to come for this asset."""
        rest = map(self.timeline.during, self.facts.day.intervals[horizon:])
        return any(instructed is not None and instructed.online for instructed in rest)

    def offer_as_sent(self, hour_start: datetime) -> HourlyOffer | None:
        return stated(self._offers, hour_start, HourlyOffer)

    def offer(self, hour_start: datetime) -> Offer | None:
        if hour_start not in self._offer_by_hour:
            sent = self.offer_as_sent(hour_start)
            self._offer_by_hour[hour_start] = None if sent is None else offer_from(sent, self.asset.ramp_rate)
        return self._offer_by_hour[hour_start]

    def award(self, hour_start: datetime) -> DayAheadAward | None:
        return stated(self._awards, hour_start, DayAheadAward)

    def commitment(self, start: datetime, end: datetime) -> Commitment | None:
        """Of the commitments that overlap the period, the one that starts last."""
        events = [fact.event for fact in self._commitments.values()]
        covering = [e for e in events if isinstance(e, Commitment) and e.start < end and start < e.end]
        return max(covering, key=lambda commitment: commitment.start) if covering else None

    def sources(self, interval: Interval) -> dict[str, list[Fact]]:
        """The facts behind an interval's inputs, winning retractions included."""
        single = {
            "asset": self.facts.opening.records[self.asset.asset_id],
            "meter": self._reads.get(interval.start),
            "previous_meter": self._reads.get(interval.previous_start),
            "offer": self._offers.get(interval.hour_start),
            "price": self._prices.get(interval.start),
            "reserve_price": self._reserve_prices.get(interval.start),
            "iso_figures": self._figures.get(interval.start),
            "pool_day": self.facts.versions.series("pool_day", THE_POOL).get(self.facts.day.start),
        }
        found = {name: [fact] if fact else [] for name, fact in single.items()}
        return found | {"dispatch": self.timeline.facts_during(interval)}

    def _inputs(self, interval: Interval) -> tuple[Inputs, _Final] | None:
        start, previous_start, hour_start = interval.start, interval.previous_start, interval.hour_start
        instructed = self.timeline.during(interval)
        read, read_is_final = self._read_by_start[start] = self._read(start)
        if read is None and not (instructed is not None and instructed.online):
            return None
        previous, previous_is_final = self._read_by_start.get(previous_start) or self._read(previous_start)
        price = stated(self._prices, start, Price)
        reserves = stated(self._reserve_prices, start, ReservePrice)
        given = self._given(start) if start in self._figures else _NOTHING_GIVEN
        ramp_from = self._ramp_from(interval)
        inputs = Inputs(
            kind=self.kind,
            instructed=instructed,
            read=read,
            previous_mw=None if previous is None else previous.quantity_mw,
            offer=self._offer_by_hour.get(hour_start) or self.offer(hour_start),
            lmp=None if price is None else price.lmp,
            reserve_prices=None if reserves is None else ReservePrices(reserves.tmsr, reserves.tmor),
            given=given,
            loss_factor=self.loss_factor,
            ownership_share=self._ownership_share,
            ramp_from_mw=ramp_from and ramp_from.mw,
        )
        price_is_final = price is None or price.final
        ramp_is_final = ramp_from.is_final if ramp_from else previous_is_final and (bool(previous) or read_is_final)
        edp_is_final = given.edp_mw is not None or (price_is_final and (ramp_is_final or not self.rules.edp_ramp_limit))
        reserves_are_final = reserves is None or reserves.final
        return inputs, _Final(read_is_final, previous_is_final, price_is_final, reserves_are_final, edp_is_final)

    def _ramp_from(self, interval: Interval) -> _RampStart | None:
        """Where the ramp starts, if the rules put that somewhere other than at the previous metered quantity (A6)."""
        if self.rules.edp_ramp_from == "instruction":
            instructed_mw = self.timeline.mw_before(interval)
            return None if instructed_mw is None else _RampStart(instructed_mw, is_final=True)
        if self.rules.edp_ramp_from == "economic" and interval.number:
            # Each Economic Dispatch Point rests on the one before, so they are worked out from midnight on.
            for earlier in self.facts.day.intervals[len(self._dispatch_points) : interval.number]:
                self._dispatch_points.append(self._dispatch_point(earlier))
            return self._dispatch_points[interval.number - 1]
        return None

    def _dispatch_point(self, interval: Interval) -> _RampStart | None:
        if (found := self._inputs(interval)) is None:
            return None
        edp_mw = economic_dispatch_point(found[0], self.rules)
        return None if edp_mw is None else _RampStart(edp_mw, found[1].edp)

    def _read(self, start: datetime) -> tuple[Metered | None, bool]:
        """The read, and whether it is final."""
        sent = stated(self._reads, start, Meter)
        if sent is None or (read := self.kind.metered(sent)) is None:
            return _NO_READ
        return read, sent.final

    def _given(self, start: datetime) -> Given:
        sent = stated(self._figures, start, IsoFigures)
        if sent is None:
            return _NOTHING_GIVEN
        return Given(
            None if sent.edp_mw is None else mw(sent.edp_mw),
            None if sent.reserve_credit is None else cents(sent.reserve_credit),
            None if sent.rrp_credit is None else cents(sent.rrp_credit),
        )


def offer_from(sent: HourlyOffer | RowOffer, asset_ramp_rate: Decimal) -> Offer:
    return Offer(
        sent.min_mw,
        sent.max_mw,
        curve_of([(block.price, block.mw) for block in sent.blocks], sent.sloped),
        asset_ramp_rate if sent.ramp_rate is None else sent.ramp_rate,
        UNBOUNDED if sent.demand_reduction_limit_mw is None else mw(sent.demand_reduction_limit_mw),
    )
