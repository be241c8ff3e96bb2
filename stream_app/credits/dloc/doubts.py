"""Finds which of an asset's rows are in doubt, by the tests in `rules.doubts`."""

from collections.abc import Callable, Collection, Iterator
from datetime import datetime
from decimal import Decimal
from itertools import takewhile
from typing import NamedTuple

from stream_app.credits.dloc.calculation import Figures, settle_interval, work_out
from stream_app.facts.asset_day import AssetDay
from stream_app.rules import doubts
from stream_app.rules.calendar import Interval
from stream_app.rules.doubts import INTERVALS_FAR, INTERVALS_IDLE, Cause
from stream_app.rules.exact import UNBOUNDED, ZERO
from stream_app.rules.inputs import Inputs
from stream_app.rules.metering import SiteSum
from stream_app.rules.offer import Curve, curve_of
from stream_app.rules.profiles import Profiled


class _Hour(NamedTuple):
    """What an hour's offer says of the asset. `if_cumulative` is the other curve, if its MW look so."""

    size_mw: Decimal
    lowest_mw: Decimal
    highest_mw: Decimal
    if_cumulative: Curve | None = None


_NO_OFFER = _Hour(ZERO, -UNBOUNDED, UNBOUNDED)


class DoubtFinder:
    """Use it inside `exact_arithmetic()`."""

    def __init__(self, day: AssetDay) -> None:
        self._accepted = day.asset.accepted_doubts
        self._kind = day.kind
        self._is_storage = day.asset.continuous_storage or (day.kind.consumes and day.asset.storage)
        self._day = day.facts.day
        self._rules = day.rules
        self._timeline = day.timeline
        self._reads = day.reads
        self._offers = day.offers
        self._inputs_at = day.inputs
        self._hours: dict[datetime, _Hour] = {}
        self._paid_while_idle: dict[int, bool] = {}

    def causes(self, interval: Interval, inputs: Inputs, credit: Figures) -> tuple[Cause, ...]:
        """Those that the asset's record does not accept."""
        found = tuple(self._causes(interval, inputs, credit))
        return found and tuple(cause for cause in found if cause not in self._accepted)

    def neighbours(self, numbers: Collection[int]) -> Iterator[int]:
        """The other rows whose doubt can change with these, since it rests on the length of a run beside them."""
        for number in numbers:
            for step in (-1, 1):
                if number + step not in numbers:
                    yield from self._run_beside(number, step, self._is_far, INTERVALS_FAR)
                    yield from self._run_beside(number, step, self._is_paid_while_idle, INTERVALS_IDLE)

    def _causes(self, interval: Interval, inputs: Inputs, credit: Figures) -> Iterator[Cause]:
        instructed = inputs.instructed
        offer = inputs.offer
        if inputs.read is None or instructed is None:
            return
        metered_mw = inputs.read.quantity_mw
        hour = self._hour(interval.hour_start)
        if not hour.lowest_mw <= metered_mw <= hour.highest_mw or (
            _is_out_of_range(inputs.previous_mw, hour, interval) and self._ramps_from_the_previous_read(inputs, credit)
        ):
            yield "read_out_of_range"
        if not instructed.online and doubts.is_real_output(metered_mw, hour.size_mw):
            yield "output_while_offline" if self._timeline.facts_during(interval) else "no_instruction"
        elif doubts.is_far(metered_mw, instructed) and self._is_in_a_run(interval, self._is_far, INTERVALS_FAR):
            yield "far_from_instruction"
        if credit.adjusted_credit and offer is not None:
            if not self._kind.reduces_demand and instructed.ddp_mw == ZERO < offer.min_mw:
                yield "online_at_zero"
            if instructed.do_not_exceed and "max_mw" not in offer.limited:
                yield "no_forecast"
            if self._is_storage and self._is_in_a_run(interval, self._is_paid_while_idle, INTERVALS_IDLE):
                yield "no_available_energy"
        if hour.if_cumulative and offer is not None and credit.edp_mw is not None:
            other = work_out(inputs._replace(offer=offer._replace(curve=hour.if_cumulative)), self._rules)
            if other is not None and other.adjusted_credit != credit.adjusted_credit:
                yield "cumulative_offer"
        if isinstance(inputs.basis, SiteSum) and inputs.basis.absent:
            yield "absent_sites"
        if isinstance(inputs.basis, SiteSum) and inputs.basis.lacking:
            yield "no_baseline"
        if isinstance(inputs.basis, Profiled) and inputs.basis.missing_reads and inputs.basis.reads:
            yield "partial_telemetry"
        if inputs.zone_is_guessed and credit.edp_mw is not None and inputs.reserve_ability != "none":
            yield "unknown_reserve_zone"

    def _ramps_from_the_previous_read(self, inputs: Inputs, credit: Figures) -> bool:
        is_our_edp = credit.edp_mw is not None and inputs.given.edp_mw is None
        return is_our_edp and self._rules.edp_ramp_limit and inputs.ramp_from_mw is None

    def _hour(self, hour_start: datetime) -> _Hour:
        if hour_start in self._hours:
            return self._hours[hour_start]
        hour = _NO_OFFER
        if sent := self._offers.as_sent(hour_start):
            # An asset that is derated or out of service still offers blocks for its full size.
            blocks_mw = [block.mw for block in sent.blocks]
            size_mw = max(sent.max_mw, sum(blocks_mw, ZERO))
            other = None
            if doubts.look_cumulative(blocks_mw, sent.max_mw):
                prices = [block.price for block in sent.blocks]
                other = curve_of(zip(prices, doubts.widths_of(blocks_mw), strict=True), sent.sloped)
            hour = _Hour(size_mw, *doubts.plausible_range(self._kind, size_mw), other)
        self._hours[hour_start] = hour
        return hour

    def _is_in_a_run(self, interval: Interval, holds: Callable[[int], bool], length: int) -> bool:
        if not holds(interval.number):
            return False
        before = list(self._run_beside(interval.number, -1, holds, length))
        after = list(self._run_beside(interval.number, 1, holds, length))
        return len(before) + 1 + len(after) >= length

    def _run_beside(self, number: int, step: int, holds: Callable[[int], bool], length: int) -> Iterator[int]:
        """The unbroken intervals of the day on one side of this one for which the test holds, as far as matters."""
        beside = range(number + step, number + step * length, step)
        return takewhile(lambda other: 0 <= other < len(self._day.intervals) and holds(other), beside)

    def _is_far(self, number: int) -> bool:
        """A DRR may deliver much more or less than it was asked to, with nothing wrong in its input."""
        interval = self._day.intervals[number]
        read = self._reads.at(interval.start).metered
        if read is None or self._kind.reduces_demand:
            return False
        instructed = self._timeline.during(interval)
        return instructed is not None and doubts.is_far(read.quantity_mw, instructed)

    def _is_paid_while_idle(self, number: int) -> bool:
        if self._is_storage and number not in self._paid_while_idle:
            self._paid_while_idle[number] = self._find_paid_while_idle(self._day.intervals[number])
        return self._is_storage and self._paid_while_idle[number]

    def _find_paid_while_idle(self, interval: Interval) -> bool:
        """Only storage that does not say what it has left counts."""
        inputs = self._inputs_at(interval)
        if inputs is None or inputs.read is None or inputs.instructed is None or inputs.offer is None:
            return False
        size_mw = self._hour(interval.hour_start).size_mw
        is_idle = doubts.is_idle(inputs.read.quantity_mw, inputs.instructed.ddp_mw, size_mw)
        if not is_idle or inputs.offer.available_mwh is not None or inputs.given.edp_mw is not None:
            return False
        credit, _ = settle_interval(inputs, self._rules)
        return bool(credit.adjusted_credit)


def _is_out_of_range(previous_mw: Decimal | None, hour: _Hour, interval: Interval) -> bool:
    """The hour before may have had a much higher maximum."""
    if previous_mw is None:
        return False
    return previous_mw < hour.lowest_mw or (previous_mw > hour.highest_mw and interval.start != interval.hour_start)
