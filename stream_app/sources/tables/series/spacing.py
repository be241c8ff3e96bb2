"""How far apart a series' rows are, and so how long a period each stands for. Times are in microseconds."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import groupby, pairwise
from statistics import median_low
from typing import NamedTuple

from stream_app.events.limits import MAX_STAMP_LATENESS
from stream_app.rules.calendar import MICROSECOND, date_of, instant_at

SECOND = 1_000_000
MINUTE = 60 * SECOND
INTERVAL = 5 * MINUTE
HOUR = 60 * MINUTE
# Rows that are neither close together nor on any grid.
IRREGULAR = -1
KNOWN_PERIODS = (INTERVAL, 2 * INTERVAL, 3 * INTERVAL, 6 * INTERVAL, HOUR)
_LATENESS = MAX_STAMP_LATENESS // MICROSECOND + SECOND
_ROWS_THAT_DECIDE_A_DAY = 6
_ROWS_THAT_DECIDE_A_SERIES = 2000


class Spacings(NamedTuple):
    """A meter can be changed, so each day that has enough rows speaks for itself. None is unknown."""

    usual: int | None
    by_day: dict[date, int | None]
    has_seconds: bool

    def at(self, start: int) -> int | None:
        return self.by_day.get(day_of(start), self.usual) if self.by_day else self.usual

    @property
    def has_samples(self) -> bool:
        return any(spacing and 0 < spacing < INTERVAL for spacing in (self.usual, *self.by_day.values()))


def day_of(start: int) -> date:
    return date_of(instant_at(start - start % HOUR))


def period_start(start: int, period: int, is_end: bool) -> int | None:
    """Where a row's period begins, or None if that is off the grid. An end was read as five minutes after its start."""
    start += INTERVAL - period if is_end else 0
    return start - start % period if start % period < _LATENESS else None


def spacings_of(starts: Iterable[int], are_ends: bool, in_streaks: Mapping[date, int]) -> Spacings:
    """`starts` are distinct, and in order. `in_streaks` counts each day's other rows, which are seconds apart."""
    first: list[int] = []
    by_day = {}
    has_seconds = bool(in_streaks)
    mostly_in_streaks = set(in_streaks)
    for day, group in groupby(starts, key=day_of):
        of_the_day = list(group)
        has_seconds = has_seconds or any(start % MINUTE for start in of_the_day)
        first += of_the_day[: _ROWS_THAT_DECIDE_A_SERIES - len(first)]
        if in_streaks.get(day, 0) < len(of_the_day):
            mostly_in_streaks.discard(day)
        if day not in mostly_in_streaks and len(of_the_day) >= _ROWS_THAT_DECIDE_A_DAY:
            by_day[day] = _spacing(of_the_day, are_ends)
    usual = _spacing(first, are_ends)
    if mostly_in_streaks and not 0 < (usual or 0) < MINUTE:
        usual = min(MINUTE, *(after - before for before, after in pairwise(first)))
    return Spacings(usual, {day: spacing for day, spacing in by_day.items() if spacing != usual}, has_seconds)


def in_words(period: int) -> str:
    size = next((size for size in (HOUR, MINUTE) if period % size == 0), SECOND)
    unit = {HOUR: "hour", MINUTE: "minute", SECOND: "second"}[size]
    return f"{period / size:g} {unit}{'' if period == size else 's'}"


def _spacing(starts: Sequence[int], are_ends: bool) -> int | None:
    if len(starts) < 2:
        return None
    if (typical := median_low(after - before for before, after in pairwise(starts))) < INTERVAL - MINUTE:
        return typical
    on_the_grid = [start for start in starts if period_start(start, INTERVAL, are_ends) is not None]
    if 2 * len(on_the_grid) < len(starts) > 2:
        return IRREGULAR
    gaps = [(after // INTERVAL - before // INTERVAL) * INTERVAL for before, after in pairwise(on_the_grid)]
    for period in sorted(set(gaps) - {0}):
        is_aligned = period in KNOWN_PERIODS and all(period_start(s, period, are_ends) is not None for s in on_the_grid)
        is_steady = len(gaps) > 2 and 3 * gaps.count(period) >= 2 * len(gaps)
        if period > INTERVAL and (is_aligned or is_steady):
            return period
    return INTERVAL
