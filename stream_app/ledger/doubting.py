"""Finds which of an asset's rows are in doubt, by the tests in `rules.doubts`."""

from collections.abc import Collection, Iterator
from datetime import datetime
from decimal import Decimal
from itertools import takewhile
from typing import NamedTuple

from stream_app.events.inputs import Asset
from stream_app.ledger.offers import Offers
from stream_app.ledger.reads import Reads
from stream_app.ledger.timeline import Timeline
from stream_app.rules import doubts
from stream_app.rules.calendar import Interval, OperatingDay
from stream_app.rules.credit import Credit, work_out
from stream_app.rules.doubts import INTERVALS_FAR, Cause
from stream_app.rules.exact import UNBOUNDED, ZERO
from stream_app.rules.inputs import Inputs
from stream_app.rules.kinds import KINDS
from stream_app.rules.offer import Curve, curve_of
from stream_app.rules.readings import Rules
from stream_app.rules.sites import SiteSum


class _Hour(NamedTuple):
    """What an hour's offer says of the asset. `if_cumulative` is the other curve, if its MW look so."""

    size_mw: Decimal
    lowest_mw: Decimal
    highest_mw: Decimal
    if_cumulative: Curve | None = None


_NO_OFFER = _Hour(ZERO, -UNBOUNDED, UNBOUNDED)


class Doubting:
    """Use it inside `exact_arithmetic()`."""

    def __init__(
        self, asset: Asset, day: OperatingDay, rules: Rules, timeline: Timeline, reads: Reads, offers: Offers
    ) -> None:
        self._accepted, self._kind, self._day, self._rules = asset.accepted_doubts, KINDS[asset.kind], day, rules
        self._timeline, self._reads, self._offers = timeline, reads, offers
        self._hours: dict[datetime, _Hour] = {}

    def causes(self, interval: Interval, inputs: Inputs, credit: Credit) -> tuple[Cause, ...]:
        """Those that the asset's record does not accept."""
        found = tuple(self._causes(interval, inputs, credit))
        return found and tuple(cause for cause in found if cause not in self._accepted)

    def neighbours(self, numbers: Collection[int]) -> Iterator[int]:
        """The other rows whose doubt can change with these: those that are far from the instruction beside them."""
        for number in numbers:
            for step in (-1, 1):
                if number + step not in numbers:
                    yield from self._far_beside(number, step)

    def _causes(self, interval: Interval, inputs: Inputs, credit: Credit) -> Iterator[Cause]:
        instructed, offer, previous_mw = inputs.instructed, inputs.offer, inputs.previous_mw
        if inputs.read is None or instructed is None:
            return
        metered_mw = inputs.read.quantity_mw
        hour = self._hours.get(interval.hour_start) or self._hour(interval.hour_start)
        if not hour.lowest_mw <= metered_mw <= hour.highest_mw or (
            previous_mw is not None
            # The hour before may have had a much higher maximum.
            and (previous_mw < hour.lowest_mw or (previous_mw > hour.highest_mw and interval.start.minute))
            and self._ramps_from_the_previous_read(inputs, credit)
        ):
            yield "read_out_of_range"
        if not instructed.online and not self._timeline.facts_during(interval):
            if doubts.is_real_output(metered_mw, hour.size_mw):
                yield "no_instruction"
        elif doubts.is_far(metered_mw, instructed) and self._run_length(interval.number) >= INTERVALS_FAR:
            yield "far_from_instruction"
        if credit.adjusted_credit and offer is not None:
            if not self._kind.reduces_demand and doubts.is_at_zero(metered_mw, instructed.ddp_mw, offer.min_mw):
                yield "online_at_zero"
            if doubts.is_far_below_its_limit(metered_mw, instructed) and "max_mw" not in offer.limited:
                yield "no_forecast"
        if hour.if_cumulative and offer is not None and credit.edp_mw is not None:
            other = work_out(inputs._replace(offer=offer._replace(curve=hour.if_cumulative)), self._rules)
            if other is not None and other.adjusted_credit != credit.adjusted_credit:
                yield "cumulative_offer"
        if isinstance(inputs.basis, SiteSum) and inputs.basis.absent:
            yield "absent_sites"

    def _ramps_from_the_previous_read(self, inputs: Inputs, credit: Credit) -> bool:
        is_our_edp = credit.edp_mw is not None and inputs.given.edp_mw is None
        return is_our_edp and self._rules.edp_ramp_limit and inputs.ramp_from_mw is None

    def _hour(self, hour_start: datetime) -> _Hour:
        hour = _NO_OFFER
        if sent := self._offers.as_sent(hour_start):
            # An asset that is derated or out of service still offers blocks for its full size.
            blocks_mw = [block.mw for block in sent.blocks]
            size_mw, other = max(sent.max_mw, sum(blocks_mw, ZERO)), None
            if doubts.look_cumulative(blocks_mw, sent.max_mw):
                prices = [block.price for block in sent.blocks]
                other = curve_of(zip(prices, doubts.widths_of(blocks_mw), strict=True), sent.sloped)
            hour = _Hour(size_mw, *doubts.plausible_range(self._kind, size_mw), other)
        self._hours[hour_start] = hour
        return hour

    def _run_length(self, number: int) -> int:
        return 1 + len([*self._far_beside(number, -1), *self._far_beside(number, 1)])

    def _far_beside(self, number: int, step: int) -> Iterator[int]:
        return takewhile(self._is_far, range(number + step, number + step * INTERVALS_FAR, step))

    def _is_far(self, number: int) -> bool:
        if not 0 <= number < len(self._day.intervals):
            return False
        interval = self._day.intervals[number]
        if (read := self._reads.at(interval.start).metered) is None:
            return False
        instructed = self._timeline.during(interval)
        return instructed is not None and doubts.is_far(read.quantity_mw, instructed)
