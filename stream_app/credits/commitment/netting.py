"""A period's two credits, from its intervals' nets (III.F.2.2.2.5, III.F.2.2.2.7), and the reasons for them."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from stream_app.credits.commitment.nets import CLEARED_DAY_AHEAD, SELF_SCHEDULED, IntervalNet
from stream_app.rules.calendar import Interval, interval_at
from stream_app.rules.exact import ZERO_DOLLARS, dollars, equal_part, loss_in, spread

_WHY_COSTS_ARE_LEFT_OUT = {
    "offline": "the asset was offline, so nothing is counted",
    "negative reduction": "its reduction was below zero, so nothing is counted",
    SELF_SCHEDULED: "it was self-scheduled, so its fees and its MW up to the minimum are its own affair",
    CLEARED_DAY_AHEAD: "it cleared day-ahead, so its fees and its cost up to the minimum belong to that market",
}


class Netted(NamedTuple):
    """One part of a period. `peak` is the interval at whose end the running total was greatest, if that is above 0."""

    credit: Decimal
    running_nets: dict[int, Decimal]
    shares: dict[int, Decimal]
    reason: str
    peak: Interval | None = None


def add_starting_revenue(starting: Sequence[IntervalNet], minimum_run: Sequence[IntervalNet]) -> list[str]:
    """Move it into the minimum run, and say so. It is dropped if the period has none."""
    revenue = sum((each.revenue for each in starting), ZERO_DOLLARS)
    for place, each in enumerate(minimum_run):
        share = equal_part(revenue, len(minimum_run), place)
        each.revenue += share
        each.figures["starting_revenue"] = share
    if not revenue:
        return []
    where = "is spread over its minimum run time" if minimum_run else "is left out, as it has no minimum run time here"
    return [f"The {dollars(revenue)} that it earned while starting {where}."]


def net_minimum_run(nets: Sequence[IntervalNet]) -> Netted:
    cost = sum((each.cost for each in nets), ZERO_DOLLARS)
    revenue = sum((each.revenue for each in nets), ZERO_DOLLARS)
    credit = loss_in(revenue - cost)
    outcome = f"so it is owed the difference, {dollars(credit)}" if credit else "so nothing is owed for that time"
    reason = f"Over its minimum run time its costs were {dollars(cost)} and its revenues {dollars(revenue)}, {outcome}."
    return _netted(nets, credit, reason)


def net_rest(nets: Sequence[IntervalNet]) -> Netted:
    """The asset is owed what it would have kept by shutting down at the best moment."""
    totals = list(accumulate((each.net for each in nets), initial=ZERO_DOLLARS))
    best = max(totals)
    credit = best - totals[-1]
    if not best:
        outcome = f"so it is owed its loss, {dollars(credit)}" if credit else "and ended there, so nothing is owed"
        return _netted(nets, credit, f"Outside its minimum run time its running net never rose above $0, {outcome}.")
    peak = nets[totals.index(best) - 1].interval
    reason = f"Outside its minimum run time its running net ended at its peak, {dollars(best)}, so nothing is owed."
    if credit:
        reason = (
            f"Outside its minimum run time its running net peaked at {dollars(best)} at {interval_at(peak.end).label} "
            f"and ended at {dollars(totals[-1])}, so it is owed what it lost by running on, {dollars(credit)}."
        )
    return _netted(nets, credit, reason)._replace(peak=peak)


def _netted(nets: Sequence[IntervalNet], credit: Decimal, reason: str) -> Netted:
    numbers = [each.interval.number for each in nets]
    running_nets = accumulate(each.net for each in nets)
    shares = spread(credit, [loss_in(each.net) for each in nets])
    return Netted(
        credit,
        dict(zip(numbers, running_nets, strict=True)),
        dict(zip(numbers, shares, strict=True)),
        reason if nets else "",
    )


def what_is_counted(nets: Sequence[IntervalNet]) -> list[str]:
    """Sentences on the fees and other credits in a period's nets, and on the costs that are left out of them."""

    def total(name: str) -> Decimal:
        return sum((each.figures.get(name, ZERO_DOLLARS) for each in nets), ZERO_DOLLARS)

    sentences = []
    fees = [(total("start_up_share"), "start-up fee"), (total("no_load_cost"), "no-load fee")]
    if counted := [f"{dollars(amount)} of {name}" for amount, name in fees if amount]:
        sentences.append(f"Its costs include {' and '.join(counted)}.")
    if any(each.figures.get("start_up_fee") != each.figures.get("adjusted_start_up_fee") for each in nets):
        sentences.append("The start-up fee is cut, since the asset was released more than 30 minutes late.")
    if opportunity := total("opportunity_credits"):
        sentences.append(f"Its revenues include {dollars(opportunity)} of Dispatch LOC and rapid response credit.")
    bases = [each.figures.get("basis") for each in nets]
    for basis, why in _WHY_COSTS_ARE_LEFT_OUT.items():
        if count := bases.count(basis):
            sentences.append(f"In {count} {'interval' if count == 1 else 'intervals'} {why}.")
    return sentences
