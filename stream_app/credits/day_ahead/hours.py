"""The cost and the revenue of each hour that an asset cleared (III.F.2.1.4, III.F.2.1.5)."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from stream_app.credits.day_ahead.columns import DayAheadFigures
from stream_app.events.fields import eastern_text
from stream_app.events.inputs import Commitment, HourlyCurve
from stream_app.facts.asset_day import AssetDay
from stream_app.facts.commitments import extending_none, hours, start_behind
from stream_app.facts.offers import offer_from
from stream_app.rules.calendar import HOUR, INTERVALS_PER_HOUR, Interval
from stream_app.rules.exact import ZERO, ZERO_DOLLARS, cents, equal_part, mw
from stream_app.rules.offer import BID_CAP, OFFER_FLOOR
from stream_app.rules.rates import Rate, area_under


@dataclass(slots=True)
class ClearedHour:
    """`first` is its first interval. Its figures have a net unless something is `missing`."""

    first: Interval
    figures: DayAheadFigures
    missing: tuple[str, ...] = ()
    final: bool = False


def cleared_hours(day: AssetDay) -> Iterator[ClearedHour]:
    commitments = [each for each in day.commitments if each.source == "Day-Ahead"]
    starts = extending_none(commitments, as_scheduled=True)
    for first in day.facts.day.intervals[::INTERVALS_PER_HOUR]:
        award = day.award(first.start)
        if award is None or award.cleared_mw <= ZERO:
            continue
        end = first.start + HOUR
        commitment = next((each for each in reversed(commitments) if each.start < end and first.start < each.end), None)
        is_flexible = day.kind.consumes or (commitment is not None and commitment.fast_start)
        figures = DayAheadFigures(
            reason=commitment.reason if commitment else "Economic",
            is_own_period=day.asset.continuous_storage or (is_flexible and day.has_starts_to_spare(award)),
            cleared_mw=mw(award.cleared_mw),
            loss_factor=day.loss_factor,
        )
        hour = ClearedHour(first, figures)
        _work_out(hour, day, commitment, start_behind(starts, first.start, end))
        yield hour


def _work_out(hour: ClearedHour, day: AssetDay, commitment: Commitment | None, start: Commitment | None) -> None:
    price = day.day_ahead_price(hour.first.start)
    offer = day.offers.day_ahead(hour.first.start)
    if price is None:
        hour.missing += ("day_ahead_price",)
    if offer is None:
        hour.missing += (f"day_ahead_{day.kind.curve_type}",)
        return
    if not (offer.self_scheduled or day.kind.consumes or day.asset.continuous_storage):
        if commitment is None:
            hour.missing += ("commitment",)
        if start is not None:
            _add_start_up(hour, start)
        if not day.kind.reduces_demand:
            _add_no_load(hour, offer)
    if price is not None and not hour.missing:
        hour.final = price.final
        _add_energy(hour, day, offer, price.lmp)


def _add_start_up(hour: ClearedHour, start: Commitment) -> None:
    if start.min_run_hours is None:
        hour.missing += ("min_run_time_hours",)
    first = start.start.replace(minute=0, second=0, microsecond=0)
    until = max(start.end, start.start + hours(start.min_run_hours or ZERO))
    count = -((first - until) // HOUR)
    place = (hour.first.start - first) // HOUR
    if place >= count:
        return
    if start.start_up_fee is None:
        hour.missing += ("start_up_fee",)
    elif start.min_run_hours is not None:
        fee = cents(start.start_up_fee)
        hour.figures = hour.figures._replace(
            start_up_fee=fee, start_up_from=eastern_text(start.start), start_up_share=equal_part(fee, count, place)
        )


def _add_no_load(hour: ClearedHour, offer: HourlyCurve) -> None:
    fee = getattr(offer, "no_load_fee", None)
    if fee is None:
        hour.missing += ("no_load_fee",)
    else:
        hour.figures = hour.figures._replace(no_load_cost=cents(fee))


def _add_energy(hour: ClearedHour, day: AssetDay, offer: HourlyCurve, lmp: Decimal) -> None:
    figures = hour.figures
    curve = offer_from(offer, day.asset.ramp_rate).curve
    low_mw = min(figures.cleared_mw, offer.min_mw)
    to_minimum = area_under(curve, low_mw)
    above_minimum = area_under(curve, figures.cleared_mw) - to_minimum
    if offer.self_scheduled:
        to_minimum = Rate(low_mw * (max(BID_CAP, lmp) if day.kind.consumes else min(OFFER_FLOOR, lmp)))
    revenue = Rate(lmp * figures.cleared_mw)
    if day.kind.consumes:
        to_minimum = -to_minimum
        above_minimum = -above_minimum
        revenue = -revenue

    unadjusted_cost = (to_minimum + above_minimum).for_an_hour()
    energy_cost = cents(unadjusted_cost * (1 + figures.loss_factor))
    hourly_cost = energy_cost + (figures.start_up_share or ZERO_DOLLARS) + (figures.no_load_cost or ZERO_DOLLARS)
    hourly_revenue = cents(revenue.for_an_hour() * (1 + figures.loss_factor))
    hour.figures = figures._replace(
        self_scheduled=offer.self_scheduled,
        day_ahead_lmp=lmp,
        cost_to_minimum=to_minimum.for_an_hour(),
        cost_above_minimum=unadjusted_cost - to_minimum.for_an_hour(),
        energy_cost=energy_cost,
        hourly_cost=hourly_cost,
        unadjusted_revenue=revenue.for_an_hour(),
        hourly_revenue=hourly_revenue,
        net_revenue=hourly_revenue - hourly_cost,
    )
