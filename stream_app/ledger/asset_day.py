"""One asset's view of a day: it finds each interval's inputs, and has the rules settle them."""

from datetime import datetime
from decimal import Decimal
from typing import NamedTuple, TypeVar

from stream_app.events.facts import Fact
from stream_app.events.identities import THE_POOL, Event
from stream_app.events.inputs import (
    DEFAULT_LOSS_FACTOR,
    Commitment,
    HourlyOffer,
    IsoFigures,
    Meter,
    PoolDay,
    Price,
    ReservePrice,
)
from stream_app.events.outputs import RowOffer
from stream_app.ledger.book import Book
from stream_app.ledger.timeline import Timeline
from stream_app.ledger.versions import Series
from stream_app.rules.calendar import Interval
from stream_app.rules.codes import OFFLINE, STATUS_CODES
from stream_app.rules.credit import Credit, settle_interval
from stream_app.rules.exact import UNBOUNDED, ZERO, cents, mw
from stream_app.rules.inputs import Given, Inputs, ReservePrices
from stream_app.rules.metering import Metered, drr_read, generator_read
from stream_app.rules.offer import Offer, curve_of
from stream_app.rules.readings import Rules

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
    def estimates(self) -> tuple[str, ...]:
        """The figures in this row that are ours until the ISO gives its own."""
        if self.credit.edp_mw is None:
            return ()
        if self.inputs.given is _NOTHING_GIVEN:
            return Given._fields
        return tuple(name for name, figure in zip(Given._fields, self.inputs.given, strict=True) if figure is None)


def stated(series: Series, when: datetime, model: type[E]) -> E | None:
    """The event at that time, unless there is none or it was retracted."""
    fact = series.get(when)
    return fact.event if fact is not None and isinstance(fact.event, model) else None


class AssetDay:
    """Use it inside `exact_arithmetic()`, and make a new one after the book changes."""

    def __init__(self, book: Book, asset_id: int, rules: Rules) -> None:
        self.book, self.rules = book, rules
        self.asset = asset = book.opening.assets[asset_id]
        self.is_drr = asset.kind == "drr"
        series = book.facts.series
        self.timeline = Timeline(book.opening.instructions.get(asset_id), series("dispatch", asset_id), self.is_drr)
        self._reads = series("meter", asset_id)
        self._offers = series("offer", asset_id)
        self._figures = series("iso_figures", asset_id)
        self._commitments = series("commitment", asset_id)
        self._prices = series("price", asset.location_id)
        self._reserve_prices = series("reserve_price", asset.reserve_zone_id)
        pool = stated(series("pool_day", THE_POOL), book.day.start, PoolDay)
        self.loss_factor = (pool.loss_factor if pool else DEFAULT_LOSS_FACTOR) if self.is_drr else ZERO
        self._ownership_share = None if self.is_drr else asset.ownership_share
        self._offer_by_hour: dict[datetime, Offer | None] = {}
        self._read_by_start: dict[datetime, tuple[Metered | None, bool]] = {}

    def rows(self, horizon: int) -> list[Row]:
        return [row for row in map(self.row, self.book.day.intervals[:horizon]) if row is not None]

    def row(self, interval: Interval) -> Row | None:
        """None if the asset has no read for the interval, and no instruction had it online."""
        start = interval.start
        instructed = self.timeline.during(interval)
        read, read_is_final = self._read_by_start[start] = self._read(start)
        if read is None and not (instructed is not None and instructed.online):
            return None
        previous_start = interval.previous_start
        previous, previous_is_final = self._read_by_start.get(previous_start) or self._read(previous_start)
        price = stated(self._prices, start, Price)
        reserves = stated(self._reserve_prices, start, ReservePrice)
        hour_start = interval.hour_start
        given = self._given(start) if start in self._figures else _NOTHING_GIVEN
        inputs = Inputs(
            self.is_drr,
            instructed,
            read,
            None if previous is None else previous.quantity_mw,
            self._offer_by_hour.get(hour_start) or self.offer(hour_start),
            None if price is None else price.lmp,
            None if reserves is None else ReservePrices(reserves.tmsr, reserves.tmor),
            given,
            self.loss_factor,
            self._ownership_share,
        )
        credit, missing = settle_interval(inputs, self.rules)

        own_are_final = read_is_final and (price is None or price.final)
        if credit.code in STATUS_CODES:
            rests_on_the_read = credit.code == OFFLINE and instructed is not None and not instructed.offline
            final = read_is_final or not rests_on_the_read
        elif missing or reserves is None or not (own_are_final and reserves.final):
            final = False
        else:
            final = previous_is_final or given.edp_mw is not None or not self.rules.edp_ramp_limit
        return Row(interval, inputs, credit, missing, final, own_are_final and previous_is_final)

    def is_online_after(self, horizon: int) -> bool:
        """Whether the day has rows still to come for this asset."""
        rest = map(self.timeline.during, self.book.day.intervals[horizon:])
        return any(instructed is not None and instructed.online for instructed in rest)

    def offer_as_sent(self, hour_start: datetime) -> HourlyOffer | None:
        return stated(self._offers, hour_start, HourlyOffer)

    def offer(self, hour_start: datetime) -> Offer | None:
        if hour_start not in self._offer_by_hour:
            sent = self.offer_as_sent(hour_start)
            self._offer_by_hour[hour_start] = None if sent is None else offer_from(sent, self.asset.ramp_rate)
        return self._offer_by_hour[hour_start]

    def commitment(self, start: datetime, end: datetime) -> Commitment | None:
        """Of the commitments that overlap the period, the one that starts last."""
        events = [fact.event for fact in self._commitments.values()]
        covering = [e for e in events if isinstance(e, Commitment) and e.start < end and start < e.end]
        return max(covering, key=lambda commitment: commitment.start) if covering else None

    def sources(self, interval: Interval) -> dict[str, list[Fact]]:
        """The facts behind an interval's inputs, winning retractions included."""
        single = {
            "asset": self.book.opening.records[self.asset.asset_id],
            "meter": self._reads.get(interval.start),
            "previous_meter": self._reads.get(interval.previous_start),
            "offer": self._offers.get(interval.hour_start),
            "price": self._prices.get(interval.start),
            "reserve_price": self._reserve_prices.get(interval.start),
            "iso_figures": self._figures.get(interval.start),
            "pool_day": self.book.facts.series("pool_day", THE_POOL).get(self.book.day.start),
        }
        found = {name: [fact] if fact else [] for name, fact in single.items()}
        return found | {"dispatch": self.timeline.facts_during(interval)}

    def _read(self, start: datetime) -> tuple[Metered | None, bool]:
        """The read and whether it is final. One that is missing keeps nothing preliminary."""
        sent = stated(self._reads, start, Meter)
        if sent is None:
            return _NO_READ
        if self.is_drr:
            if sent.reduction_mw is None:
                return _NO_READ
            return drr_read(sent.reduction_mw, sent.net_supply_mw), sent.final
        return _NO_READ if sent.energy_mw is None else (generator_read(sent.energy_mw), sent.final)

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
