"""Which of an asset's intervals make up each settlement period (III.F.2.2.2.1), and which commitments are starts."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from stream_app.core.line import IntervalLine
from stream_app.events.inputs import Commitment
from stream_app.facts.asset_day import AssetDay
from stream_app.facts.commitments import extending_none, hour_before, hours, microseconds_in
from stream_app.rules.calendar import INTERVAL, Interval, interval_at
from stream_app.rules.exact import ZERO, ZERO_DOLLARS, cents, divide

_LATENESS_ALLOWED = timedelta(minutes=30)
# An asset may be at its minimum for this many intervals on either side of a run.
_INTERVALS_OF_SLACK = 3

Rows = Mapping[int, IntervalLine]


class Run(NamedTuple):
    """One period's intervals. Each that is `released` has the commitment that applies in it."""

    starting: list[Interval]
    released: list[tuple[Interval, Commitment]]
    stopping: list[Interval]

    @property
    def intervals(self) -> list[Interval]:
        return [*self.starting, *(interval for interval, _ in self.released), *self.stopping]


def released_under(commitments: Sequence[Commitment], intervals: Sequence[Interval]) -> dict[int, Commitment]:
    """By the number of each released interval, the commitment that starts last."""
    released = {}
    for each in commitments:
        if intervals and each.release < intervals[-1].end and intervals[0].start < each.shutdown:
            for interval in intervals:
                if each.release < interval.end and interval.start < each.shutdown:
                    released[interval.number] = each
    return released


def runs_in(intervals: Sequence[Interval], released: Mapping[int, Commitment], rows: Rows) -> Iterator[Run]:
    def fast_start_in(interval: Interval) -> bool | None:
        return released[interval.number].fast_start if interval.number in released else None

    def is_ramping(number: int) -> bool:
        return number in rows and number not in released and _is_online_below_its_minimum(rows[number])

    free_from = 0
    for fast_start, group in groupby(intervals, fast_start_in):
        if fast_start is None:
            continue
        own = list(group)
        first = own[0].number
        while first > free_from and is_ramping(first - 1):
            first -= 1
        free_from = own[-1].number + 1
        while is_ramping(free_from):
            free_from += 1
        yield Run(
            starting=list(intervals[first : own[0].number]),
            released=[(interval, released[interval.number]) for interval in own],
            stopping=list(intervals[own[-1].number + 1 : free_from]),
        )


def _is_online_below_its_minimum(row: IntervalLine) -> bool:
    inputs = row.inputs
    if inputs.kind.consumes or inputs.instructed is None or inputs.read is None or inputs.offer is None:
        return False
    return inputs.instructed.online and ZERO < inputs.read.quantity_mw < inputs.offer.min_mw


def lacks_a_commitment(day: AssetDay, row: IntervalLine, released: Mapping[int, Commitment]) -> bool:
    """Whether the asset ran as only a committed one does, in an interval that is in no period."""
    inputs = row.inputs
    instructed = inputs.instructed
    if instructed is None or instructed.offline or instructed.do_not_exceed:
        return False
    if inputs.read is None or inputs.offer is None:
        return False
    if inputs.read.quantity_mw <= ZERO or inputs.read.quantity_mw < inputs.offer.min_mw:
        return False
    number = row.interval.number
    if released and not released.keys().isdisjoint(
        range(number - _INTERVALS_OF_SLACK, number + _INTERVALS_OF_SLACK + 1)
    ):
        return False
    return not day.offers.is_self_scheduled(row.interval.hour_start)


def starts_among(commitments: Sequence[Commitment], day: AssetDay) -> list[Commitment]:
    """Those that extend neither another commitment nor a self-schedule (A23)."""
    starts = []
    for each in extending_none(commitments):
        before = day.running(hour_before(each)[-1])
        if not (before.self_scheduled and before.at_its_minimum):
            starts.append(each)
    return starts


def was_already_running(start: Commitment, day: AssetDay) -> bool:
    return all(day.running(instant).at_its_minimum for instant in reversed(hour_before(start)))


def end_of_minimum_run(start: Commitment) -> datetime | None:
    return None if start.min_run_hours is None else start.release + hours(start.min_run_hours)


def start_up_intervals(start: Commitment) -> tuple[datetime, int]:
    """The beginning of the first interval that the fee is spread over, and how many there are (A24)."""
    first = interval_at(start.release).start
    return first, -((first - start.shutdown) // INTERVAL)


def is_late(start: Commitment) -> bool:
    return start.release - start.start > _LATENESS_ALLOWED


def fee_after_lateness(fee: Decimal, start: Commitment) -> Decimal:
    """A start that `is_late` must have its minimum run time (III.F.2.2.2.3.2(a)(i))."""
    if not is_late(start):
        return cents(fee)
    assert start.min_run_hours is not None
    planned = max(start.end - start.start, hours(start.min_run_hours))
    kept = planned - (start.release - start.start - _LATENESS_ALLOWED)
    return max(ZERO_DOLLARS, cents(divide(fee * microseconds_in(kept), microseconds_in(planned))))
