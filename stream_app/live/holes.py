"""The intervals of an asset's day that lack an input. Each feed has one alert a day, open until all are filled.

An alert for each run of gaps would change its id, and page again, whenever a late delivery filled the run's start.
"""

from collections.abc import Mapping
from typing import NamedTuple

# The two prices come from one source, and fail together.
_FEED_OF = {"reserve_price": "price"}

Lacking = Mapping[int, tuple[str, ...]]


class Hole(NamedTuple):
    """Each of `stretches` numbers intervals, and ends before its second number, which is None while it grows.

    The intervals from `unread_from` on have no row, because the whole fleet's reads stop there.
    """

    missing: tuple[str, ...]
    stretches: tuple[tuple[int, int | None], ...]
    unread_from: int | None = None


def holes_in(gaps: Lacking, unread: Lacking, growing_from: int | None) -> dict[str, Hole]:
    """By feed. A stretch that reaches the interval `growing_from` may go on."""
    numbers: dict[str, list[int]] = {}
    names: dict[str, set[str]] = {}
    for number, missing in sorted({**gaps, **unread}.items()):
        for name in missing:
            feed = _FEED_OF.get(name, name)
            numbers.setdefault(feed, []).append(number)
            names.setdefault(feed, set()).add(name)
    return {
        feed: Hole(
            tuple(sorted(names[feed])),
            _stretches(numbers[feed], growing_from),
            next((number for number in numbers[feed] if number in unread), None),
        )
        for feed in sorted(numbers)
    }


def _stretches(numbers: list[int], growing_from: int | None) -> tuple[tuple[int, int | None], ...]:
    present = set(numbers)
    firsts = sorted(number for number in present if number - 1 not in present)
    ends = sorted(number + 1 for number in present if number + 1 not in present)
    return tuple(
        (first, None if growing_from is not None and end >= growing_from else end)
        for first, end in zip(firsts, ends, strict=True)
    )
