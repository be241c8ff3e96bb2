"""One asset's view of a day: it finds each interval's inputs, and has the rules settle them."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from stream_app.events.facts import Fact
from stream_app.events.identities import THE_POOL
from stream_app.events.inputs import (
    DEFAULT_LOSS_FACTOR,
    Commitment,
    DayAheadAward,
    IsoFigures,
    PoolDay,
    Price,
    ReservePrice,
)
from stream_app.ledger.day_facts import DayFacts
from stream_app.ledger.doubting import DoubtFinder
from stream_app.ledger.offers import Offers
from stream_app.ledger.timeline import Timeline
from stream_app.ledger.versions import stated
from stream_app.rules.calendar import Interval
from stream_app.rules.codes import OFFLINE, STATUS_CODES, is_starting_or_stopping
from stream_app.rules.credit import Credit, owed_to_all, settle_interval
from stream_app.rules.dispatch_point import economic_dispatch_point
from stream_app.rules.doubts import Cause
from stream_app.rules.exact import ZERO, cents, mw
from stream_app.rules.inputs import Given, Inputs, ReservePrices
from stream_app.rules.kinds import KINDS
from stream_app.rules.shown_limits import StatedReserves, shown_offer, with_shown_ability

_NOTHING_GIVEN = Given()


class Row(NamedTuple):
    """`final` is about the reads and prices that the credit used; `all_final` about all that the interval has.

    A row with `doubts` keeps its figures, and is final in neither sense.
    """

    interval: Interval
    inputs: Inputs
    credit: Credit
    missing: tuple[str, ...]
    final: bool
    all_final: bool
    doubts: tuple[Cause, ...] = ()

    @property
    def owed(self) -> Decimal | None:
        """What the row counts for in a total over all its owners. None in a gap."""
        return owed_to_all(self.credit, self.inputs)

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


class AssetDay:
    """Use it inside `exact_arithmetic()`, and make a new one after the day's facts change."""

    def __init__(self, facts: DayFacts, asset_id: int) -> None:
        if asset_id in facts.unreadable:
            raise ValueError(facts.unreadable[asset_id])
        self.facts, self.rules = facts, facts.opening.rules
        self.asset = asset = facts.opening.assets[asset_id]
        self.kind = kind = KINDS[asset.kind]
        series = facts.versions.series
        self.timeline = Timeline(
            facts.opening.instructions.get(asset_id), series("dispatch", asset_id), kind, self.rules
        )
        self.reads, self.offers = facts.reads_of(asset_id), Offers(facts.versions, asset)
        self.doubting = DoubtFinder(asset, facts.day, self.rules, self.timeline, self.reads, self.offers, self.inputs)
        self._figures = series("iso_figures", asset_id)
        self._commitments = series("commitment", asset_id)
        self._awards = series("day_ahead_award", asset_id)
        self._prices = series("price", asset.location_id)
        self._zones = [series("reserve_price", zone) for zone in asset.reserve_zones]
        pool = stated(series("pool_day", THE_POOL), facts.day.start, PoolDay)
        self.loss_factor = (pool.loss_factor if pool else DEFAULT_LOSS_FACTOR) if kind.reduces_demand else ZERO
        self._ownership_share = asset.ownership_share if kind.has_owners else None
        self._co_shares = tuple(owner.ownership_share for owner in asset.co_owners)
        self._dispatch_points: list[_RampStart | None] = []

    def row(self, interval: Interval) -> Row | None:
        """None if the asset has no read for the interval, and no instruction had it online."""
        if (found := self._inputs(interval)) is None:
            return None
        inputs, final = found
        credit, missing = settle_interval(inputs, self.rules)
        if doubts := self.doubting.causes(interval, inputs, credit):
            return Row(interval, inputs, credit, missing, final=False, all_final=False, doubts=doubts)
        if credit.code in STATUS_CODES:
            instructed = inputs.instructed
            is_below_zero = credit.code == OFFLINE and instructed is not None and not instructed.offline
            rests_on_the_read = is_below_zero or is_starting_or_stopping(credit.code, inputs)
            is_final = final.read or not rests_on_the_read
        else:
            is_final = not missing and final.read and final.price and final.reserve_price and final.edp
        all_final = final.read and final.price and final.previous_read and final.edp
        return Row(interval, inputs, credit, missing, is_final, all_final)

    def inputs(self, interval: Interval) -> Inputs | None:
        """Those of its row, if it has one."""
        return (found := self._inputs(interval)) and found[0]

    def unread(self, horizon: int) -> Iterator[Interval]:
        """The intervals past the horizon in which the asset is online, so that their rows are still to come.

        An instruction stands for ever, so a day with no read at all counts only where it has a price, or an award.
        """
        is_under_way = horizon or self._awards
        for interval in self.facts.day.intervals[horizon:]:
            instructed = self.timeline.during(interval)
            if instructed is not None and instructed.online and (is_under_way or interval.start in self._prices):
                yield interval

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
            "price": self._prices.get(interval.start),
            "iso_figures": self._figures.get(interval.start),
            "pool_day": self.facts.versions.series("pool_day", THE_POOL).get(self.facts.day.start),
        }
        found = {name: [fact] if fact else [] for name, fact in single.items()}
        found["reserve_price"] = [zone[interval.start] for zone in self._zones if interval.start in zone]
        found |= self.reads.sources(interval.start) | self.offers.sources(interval)
        before = self.reads.sources(interval.previous_start)
        previous = before["meter"] or before["hourly_meter"]
        return found | {"previous_meter": previous, "dispatch": self.timeline.facts_during(interval)}

    def _inputs(self, interval: Interval) -> tuple[Inputs, _Final] | None:
        start, instructed = interval.start, self.timeline.during(interval)
        read = self.reads.at(start)
        if read.metered is None and not (instructed is not None and instructed.online):
            return None
        previous = self.reads.at(interval.previous_start)
        price = stated(self._prices, start, Price)
        by_zone = [sent for zone in self._zones if (sent := stated(zone, start, ReservePrice))]
        ramp_from = self._ramp_from(interval)
        offer, lmp = self.offers.at(interval), None if price is None else price.lmp
        distinct_prices = {ReservePrices(sent.tmsr, sent.tmor) for sent in by_zone}
        zones_differ = len(distinct_prices) > 1
        reserve_prices = None if zones_differ else min(distinct_prices, default=None)
        inputs = Inputs(
            self.kind,
            instructed,
            read.metered,
            previous.ramp_mw,
            offer,
            lmp,
            reserve_prices,
            _NOTHING_GIVEN,
            self.loss_factor,
            self._ownership_share,
            ramp_from and ramp_from.mw,
            read.basis,
            self._co_shares,
            self.asset.continuous_storage,
            self.asset.reserves,
            self.asset.storage,
            zone_is_guessed=len(by_zone) == 1 < len(self._zones),
            zones_differ=zones_differ,
        )
        if start in self._figures:
            inputs = self._with_the_isos_figures(start, inputs)
        price_is_final = price is None or price.final
        ramp_is_final = (ramp_from or (previous if previous.metered else read)).is_final
        ours_is_final = price_is_final and (ramp_is_final or not self.rules.edp_ramp_limit)
        edp_is_final = inputs.given.edp_mw is not None or ours_is_final
        reserves_are_final = all(sent.final for sent in by_zone) or inputs.reserve_ability == "none"
        return inputs, _Final(read.is_final, previous.is_final, price_is_final, reserves_are_final, edp_is_final)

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

    @cached_property
    def _spins(self) -> bool:
        """Whether any of the ISO's figures for the day shows that the asset gives TMSR."""
        figures = (fact.event for fact in self._figures.values())
        return any(isinstance(f, IsoFigures) and f.tmsr_mw for f in figures)

    def _with_the_isos_figures(self, start: datetime, ours: Inputs) -> Inputs:
        """Figures that the ISO worked out from another ramp rate or maximum would hide its error, so they are left."""
        sent = stated(self._figures, start, IsoFigures)
        if sent is None:
            return ours
        given = Given(
            None if sent.edp_mw is None else mw(sent.edp_mw),
            None if sent.reserve_credit is None else cents(sent.reserve_credit),
            None if sent.rrp_credit is None else cents(sent.rrp_credit),
        )
        if given.edp_mw is None or sent.tmsr_mw is None or sent.tmor_mw is None or ours.offer is None:
            return ours._replace(given=given)
        reserves = StatedReserves(given.edp_mw, mw(sent.tmsr_mw), mw(sent.tmor_mw), given.reserve_credit, self._spins)
        shown = with_shown_ability(ours, reserves)
        our_edp_mw = economic_dispatch_point(ours, self.rules) or ZERO
        if shown_offer(shown, ours.offer, our_edp_mw, reserves) != ours.offer:
            return ours._replace(given=Given(rrp_credit=given.rrp_credit))
        return shown._replace(given=given)
