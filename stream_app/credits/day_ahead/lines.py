"""An asset's lines: one for each hour that it cleared, netted by period (III.F.2.1.2, III.F.2.1.6, III.F.2.1.7)."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import accumulate

from stream_app.core.credit import Needed
from stream_app.core.line import Line, joined, shared_among_owners
from stream_app.core.period import Period, PeriodLine, Step, lacking_in_words
from stream_app.credits.day_ahead.columns import NAME
from stream_app.credits.day_ahead.hours import ClearedHour, cleared_hours
from stream_app.facts.asset_day import AssetDay
from stream_app.rules.calendar import HOUR, Interval
from stream_app.rules.exact import ZERO_DOLLARS, dollars, loss_in, spread

# The ISO revised the rules of this credit for its day-ahead reserve market, and we lack that text (A26).
_REVISED_ON = date(2025, 3, 1)
_PART = "cleared"


def work_out(day: AssetDay, _intervals: Sequence[Interval], _needed: Needed) -> list[Line]:
    if not day.asset.is_made_whole:
        return []
    is_an_estimate = day.facts.day.date >= _REVISED_ON
    lines: list[Line] = []
    for hours in _periods(cleared_hours(day)):
        period = _netted(hours, is_an_estimate)
        final = not is_an_estimate and all(hour.final for hour in hours)
        for hour, step in zip(hours, period.steps, strict=True):
            line = PeriodLine(
                interval=hour.first,
                end=hour.first.start + HOUR,
                figures=hour.figures._replace(day_ahead_credit=step.credit),
                owed=() if step.credit is None else shared_among_owners(step.credit, day.asset),
                final=final,
                missing=period.missing,
                estimates=(NAME,) if is_an_estimate else (),
                period=period,
            )
            lines.append(line)
    return lines


def _periods(cleared: Iterable[ClearedHour]) -> Iterator[list[ClearedHour]]:
    hours: list[ClearedHour] = []
    for hour in cleared:
        if hours and not _are_netted_together(hours[-1], hour):
            yield hours
            hours = []
        hours.append(hour)
    if hours:
        yield hours


def _are_netted_together(earlier: ClearedHour, later: ClearedHour) -> bool:
    is_next = earlier.first.start + HOUR == later.first.start
    return is_next and not (earlier.figures.is_own_period or later.figures.is_own_period)


def _netted(hours: Sequence[ClearedHour], is_an_estimate: bool) -> Period:
    start = hours[0].first.start
    end = hours[-1].first.start + HOUR
    steps = [
        Step(hour.first, _PART, hour.figures.hourly_cost, hour.figures.hourly_revenue, None, None, None)
        for hour in hours
    ]
    if missing := joined(hour.missing for hour in hours):
        lacking = lacking_in_words((hour.first, hour.missing) for hour in hours)
        return Period(start, end, None, missing, (), tuple(steps), lacking)

    nets = [hour.figures.net_revenue or ZERO_DOLLARS for hour in hours]
    credit = loss_in(sum(nets, ZERO_DOLLARS))
    shares = spread(credit, list(map(loss_in, nets)))
    steps = [
        step._replace(net=net, running_net=running_net, credit=share)
        for step, net, running_net, share in zip(steps, nets, accumulate(nets), shares, strict=True)
    ]
    cost = sum((step.cost or ZERO_DOLLARS for step in steps), ZERO_DOLLARS)
    revenue = sum((step.revenue or ZERO_DOLLARS for step in steps), ZERO_DOLLARS)
    outcome = f"so it is owed the difference, {dollars(credit)}" if credit else "so nothing is owed"
    reasons = [f"Its costs were {dollars(cost)} and its revenues {dollars(revenue)}, {outcome}."]
    if hours[0].figures.is_own_period:
        reasons.append("The hour is settled by itself, since the asset could have been started for it alone.")
    if is_an_estimate:
        reasons.append(f"This is an estimate, probably a high one: the ISO revised the rules on {_REVISED_ON}.")
    return Period(start, end, credit, (), (), tuple(steps), tuple(reasons))
