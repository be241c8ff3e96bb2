"""From a report's Trading Interval and Hour End, however a spreadsheet spelled them, to the day's intervals."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from stream_app.events.fields import shown
from stream_app.rules.calendar import INTERVALS_PER_HOUR, Interval, OperatingDay

_LABEL = re.compile(r"([0-9]{1,2}):([0-9]{2})(?::00)?\s*([AP]M)?\s*(X?)")
_HOUR_END = re.compile(r"([0-9]{1,2})(?:[.,]0+)?\s*(X?)")


class RowPlace(NamedTuple):
    """A row's interval, or why it has none. With both, the row has a place, but its two labels disagree."""

    interval: Interval | None
    fault: str | None = None


@lru_cache(maxsize=1024)
def label_from(text: str) -> str | None:
    """`0:05`, `00:05:00` and `12:05 AM` are all `00:05`."""
    if not (match := _LABEL.fullmatch(" ".join(text.upper().split()))):
        return None
    hour = int(match[1]) % 12 + 12 * (match[3] == "PM") if match[3] else int(match[1])
    return f"{hour:02}:{match[2]}{match[4]}"


@lru_cache(maxsize=128)
def hour_end_from(text: str) -> str | None:
    match = _HOUR_END.fullmatch(text.upper())
    return f"{int(match[1]):02}{match[2]}" if match else None


def place_hours(day: OperatingDay, labels: Sequence[str]) -> list[RowPlace]:
    hours = {hour.hour_end: hour for hour in day.intervals[::INTERVALS_PER_HOUR]}
    places = []
    for text in labels:
        hour = hours.get(hour_end_from(text) or "")
        places.append(RowPlace(hour) if hour else _nowhere(text, "an hour", day))
    return places


def place_intervals(day: OperatingDay, pairs: Sequence[tuple[str, str]]) -> tuple[list[RowPlace], bool]:
    """Each row's place, and whether the labels are interval ends: that reading must fit more of the Hour Ends (A1)."""
    starts = {(interval.label, interval.hour_end): interval for interval in day.intervals}
    ends = {(label, interval.hour_end): interval for interval in day.intervals for label in _ends(interval, day)}
    counts = Counter(pairs)
    read = {pair: (label_from(pair[0]) or "", hour_end_from(pair[1].strip()) or "") for pair in counts}
    fitting_starts = sum(count for pair, count in counts.items() if read[pair] in starts)
    fitting_ends = sum(count for pair, count in counts.items() if read[pair] in ends)
    are_ends = fitting_ends > fitting_starts
    by_pair = ends if are_ends else starts
    by_label = {label: interval for (label, _), interval in reversed(by_pair.items())}

    def place(pair: tuple[str, str], written: tuple[str, str]) -> RowPlace:
        if pair in by_pair:
            return RowPlace(by_pair[pair])
        if (interval := by_label.get(pair[0])) is None:
            return _nowhere(written[0], "an interval", day)
        return RowPlace(interval, f"Hour End is {shown(written[1])}, but {pair[0]} is in hour {interval.hour_end}")

    places = {written: place(pair, written) for written, pair in read.items()}
    return list(map(places.__getitem__, pairs)), are_ends


def _ends(interval: Interval, day: OperatingDay) -> set[str]:
    """An hour's last interval may end at its Hour End, or at the next interval's label."""
    following = day.intervals[(interval.number + 1) % len(day.intervals)]
    if following.hour_end == interval.hour_end:
        return {following.label}
    return {following.label, f"{interval.hour_end[:2]}:00{interval.hour_end[2:]}"}


def _nowhere(text: str, what: str, day: OperatingDay) -> RowPlace:
    return RowPlace(None, f"Trading Interval {shown(text)} is not {what} of {day.date}, so the row is left out")
