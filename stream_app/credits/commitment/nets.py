"""One interval's cost and revenue in a run (III.F.2.2.2.3, III.F.2.2.2.4, III.F.2.2.2.8, III.F.1(a) and (b))."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

from stream_app.core.line import IntervalLine, Line
from stream_app.credits.commitment.runs import (
    Rows,
    fee_after_lateness,
    is_late,
    start_up_intervals,
    was_already_running,
)
from stream_app.events.fields import eastern_text
from stream_app.events.inputs import Commitment, HourlyCurve
from stream_app.facts.asset_day import AssetDay
from stream_app.facts.commitments import microseconds_in
from stream_app.facts.offers import offer_from
from stream_app.rules.calendar import HOUR, INTERVAL, Interval
from stream_app.rules.dispatch_point import economic_dispatch_point
from stream_app.rules.doubts import Cause
from stream_app.rules.eligible_quantities import EligibleQuantities, through_a_day
from stream_app.rules.exact import ZERO, ZERO_DOLLARS, ZERO_MW, cents, divide, equal_part
from stream_app.rules.inputs import Inputs, missing_inputs
from stream_app.rules.offer import BID_CAP, Curve
from stream_app.rules.rates import NO_RATE, Rate, cost_of, revenue_of

SELF_SCHEDULED = "self-scheduled"
CLEARED_DAY_AHEAD = "cleared day-ahead"


@dataclass(slots=True)
class IntervalNet:
    """`figures` are some of `CommitmentFigures`. `cost` and `revenue` count only if nothing is `missing`."""

    interval: Interval
    cost: Decimal = ZERO_DOLLARS
    revenue: Decimal = ZERO_DOLLARS
    figures: dict[str, Any] = field(default_factory=dict)
    missing: tuple[str, ...] = ()
    estimates: tuple[str, ...] = ()
    doubts: tuple[Cause, ...] = ()
    final: bool = True

    @property
    def net(self) -> Decimal:
        return self.revenue - self.cost


class NetCalculator:
    """`commitments` are those that count in real time, and `dispatch_lines` those of the dispatch credit."""

    def __init__(
        self, day: AssetDay, rows: Rows, commitments: Sequence[Commitment], dispatch_lines: Sequence[Line]
    ) -> None:
        self._day = day
        self._rows = rows
        self._commitments = sorted(commitments, key=lambda each: each.release)
        self._dispatch_figures: dict[int, Any] = {line.interval.number: line.figures for line in dispatch_lines}
        self._earlier_curves: dict[int, Curve] = {}
        self._doubts_by_start: dict[datetime, tuple[Cause, ...]] = {}

    def while_ramping(self, interval: Interval) -> IntervalNet:
        """A starting or stopping interval has revenue, and no cost."""
        row = self._rows[interval.number]
        inputs = row.inputs
        assert inputs.read is not None
        if inputs.lmp is None:
            return IntervalNet(interval, missing=("price",))
        revenue = revenue_of(inputs.read.quantity_mw, inputs).for_an_interval()
        figures = {"commitment_revenue_mw": inputs.read.quantity_mw, "energy_revenue": revenue}
        final = inputs.final.read and inputs.final.price
        return IntervalNet(interval, revenue=revenue, figures=figures, doubts=row.doubts, final=final)

    def while_released(self, interval: Interval, commitment: Commitment, start: Commitment | None) -> IntervalNet:
        """`start` is the one that the interval goes back to."""
        row = self._rows.get(interval.number)
        instructed = self._day.timeline.during(interval)
        if instructed is not None and not instructed.online:
            return IntervalNet(interval, figures={"basis": "offline"}, doubts=row.doubts if row else ())
        if row is None:
            return IntervalNet(interval, missing=("dispatch", "meter"))
        inputs = row.inputs
        if missing := row.missing or missing_inputs(inputs, reserves=False):
            return IntervalNet(interval, missing=missing)

        assert inputs.read is not None
        estimates = row.estimates or (("edp_mw",) if inputs.given.edp_mw is None else ())
        final = row.final and inputs.final.read and inputs.final.price and inputs.final.edp
        net = IntervalNet(interval, estimates=estimates, doubts=row.doubts, final=final)
        if inputs.kind.reduces_demand and inputs.read.quantity_mw < ZERO:
            net.figures["basis"] = "negative reduction"
        else:
            self._add_energy(net, inputs, commitment, start)
            self._add_other_credits(net, row)
        return net

    def _add_energy(self, net: IntervalNet, inputs: Inputs, commitment: Commitment, start: Commitment | None) -> None:
        assert inputs.offer is not None
        day = self._day
        hour_start = net.interval.hour_start
        cost_mw, revenue_mw = self._quantities(net.interval, inputs)
        low_mw = min(cost_mw, inputs.offer.min_mw)
        up_to_the_minimum = cost_of(low_mw, inputs, day.rules)
        above_the_minimum = cost_of(cost_mw, inputs, day.rules) - up_to_the_minimum
        revenue = revenue_of(revenue_mw, inputs)
        award = day.award(hour_start)

        if day.offers.is_self_scheduled(hour_start):
            net.figures["basis"] = SELF_SCHEDULED
            if inputs.kind.consumes:
                up_to_the_minimum = Rate(-BID_CAP * low_mw)
            else:
                up_to_the_minimum = NO_RATE
                revenue -= revenue_of(min(revenue_mw, inputs.offer.min_mw), inputs)
        elif inputs.kind.consumes:
            pass
        elif award is not None and award.cleared_mw > ZERO and not commitment.fast_start:
            net.figures["basis"] = CLEARED_DAY_AHEAD
            up_to_the_minimum = NO_RATE
            revenue -= min(NO_RATE, revenue_of(min(revenue_mw, inputs.offer.min_mw), inputs))
        else:
            earlier = self._earlier_offer(hour_start, commitment)
            if earlier is not None:
                up_to_the_minimum = min(up_to_the_minimum, cost_of(low_mw, inputs, day.rules, self._curve_of(earlier)))
            if start is not None:
                self._add_start_up(net, start)
            if not inputs.kind.reduces_demand:
                self._add_no_load(net, earlier)

        energy_cost = (up_to_the_minimum + above_the_minimum).for_an_interval()
        net.cost += energy_cost
        net.revenue = revenue.for_an_interval()
        net.figures |= {"commitment_cost_mw": cost_mw, "commitment_revenue_mw": revenue_mw}
        net.figures |= {"energy_cost": energy_cost, "energy_revenue": net.revenue}

    def _add_other_credits(self, net: IntervalNet, row: IntervalLine) -> None:
        of_the_row: Any = row.figures
        opportunity_credits = of_the_row.adjusted_credit + (of_the_row.rrp_credit or ZERO_DOLLARS)
        of_dispatch = self._dispatch_figures.get(net.interval.number)
        excess = ZERO_DOLLARS if of_dispatch is None else of_dispatch.excess_revenue
        net.revenue += opportunity_credits + excess
        net.figures |= {"opportunity_credits": opportunity_credits, "excess_revenue": excess}

    def _add_start_up(self, net: IntervalNet, start: Commitment) -> None:
        first, count = start_up_intervals(start)
        place = (net.interval.start - first) // INTERVAL
        if not 0 <= place < count:
            return
        if start.start_up_fee is None:
            net.missing += ("start_up_fee",)
        elif is_late(start) and start.min_run_hours is None:
            net.missing += ("min_run_time_hours",)
        else:
            adjusted = fee_after_lateness(start.start_up_fee, start)
            share = equal_part(adjusted, count, place)
            net.cost += share
            net.doubts += self._doubts_of(start)
            net.figures |= {
                "start_up_fee": cents(start.start_up_fee),
                "adjusted_start_up_fee": adjusted,
                "start_up_from": eastern_text(start.release),
                "start_up_until": eastern_text(start.shutdown),
                "start_up_intervals": count,
                "start_up_share": share,
            }

    def _add_no_load(self, net: IntervalNet, earlier: HourlyCurve | None) -> None:
        offers = (self._day.offers.as_sent(net.interval.hour_start), earlier)
        fees: list[Decimal] = [fee for offer in offers if (fee := getattr(offer, "no_load_fee", None)) is not None]
        if not fees:
            net.missing += ("no_load_fee",)
            return
        released = microseconds_in(self._time_released(net.interval))
        no_load_cost = cents(divide(min(fees) * released, microseconds_in(HOUR)))
        net.cost += no_load_cost
        net.figures["no_load_cost"] = no_load_cost

    def _quantities(self, interval: Interval, inputs: Inputs) -> tuple[Decimal, Decimal]:
        """The MW that count for cost, and for revenue. An interval with some time offline keeps what it produced."""
        assert inputs.instructed is not None and inputs.read is not None
        cost_mw, revenue_mw, _, _ = self._eligible[interval.number]
        assert cost_mw is not None and revenue_mw is not None
        if not inputs.instructed.offline:
            return cost_mw, revenue_mw
        edp_mw = economic_dispatch_point(inputs, self._day.rules)
        assert edp_mw is not None
        cost_mw = max(ZERO_MW, min(inputs.read.quantity_mw, edp_mw))
        return cost_mw, cost_mw if inputs.kind.consumes else revenue_mw

    @cached_property
    def _eligible(self) -> dict[int, EligibleQuantities]:
        rows = [(number, row.inputs) for number, row in self._rows.items()]
        return dict(zip(self._rows, through_a_day(rows, self._day.rules), strict=True))

    def _earlier_offer(self, hour_start: datetime, commitment: Commitment) -> HourlyCurve | None:
        """The one that the asset was committed on, if it is known apart from the real-time offer."""
        offers = self._day.offers
        at_commitment = offers.at_commitment(hour_start)
        if at_commitment is None and commitment.source == "Day-Ahead":
            return offers.day_ahead(hour_start)
        return at_commitment

    def _curve_of(self, offer: HourlyCurve) -> Curve:
        if id(offer) not in self._earlier_curves:
            self._earlier_curves[id(offer)] = offer_from(offer, self._day.asset.ramp_rate).curve
        return self._earlier_curves[id(offer)]

    def _time_released(self, interval: Interval) -> timedelta:
        """How much of the interval lies in any commitment's span."""
        total = timedelta()
        counted_until = interval.start
        for each in self._commitments:
            begin = max(each.release, counted_until)
            end = min(each.shutdown, interval.end)
            if begin < end:
                total += end - begin
                counted_until = end
        return total

    def _doubts_of(self, start: Commitment) -> tuple[Cause, ...]:
        if start.start not in self._doubts_by_start:
            is_accepted = "running_before_start" in self._day.asset.accepted_doubts
            is_in_doubt = bool(start.start_up_fee) and not is_accepted and was_already_running(start, self._day)
            self._doubts_by_start[start.start] = ("running_before_start",) if is_in_doubt else ()
        return self._doubts_by_start[start.start]
