"""A month's days in words, for the screen and the workbook alike."""

from collections.abc import Iterator

from stream_app.review.month.from_inputs import FEEDS
from stream_app.review.month.results import Day
from stream_app.rules.calendar import date_of
from stream_app.rules.exact import dollars


def inputs_in_words(day: Day) -> str:
    if day.inputs is None:
        return ""
    lacking = [f"no {feed}" for feed in FEEDS if feed not in day.inputs]
    return "none" if not day.inputs else ", ".join(lacking) or "all"


def notes_on(day: Day) -> Iterator[str]:
    for earlier in (each for each in day.earlier_iso if each.amount != day.iso):
        yield f"ISO had {dollars(earlier.amount)} on {date_of(earlier.version)}"
    if day.rows_differing:
        yield f"rows that differ: {day.rows_differing:,}"
    if day.awaited:
        yield f"no statement yet for {dollars(day.awaited)}"
    if day.is_out_of_date and day.from_inputs is not None:
        yield f"inputs now give {dollars(day.from_inputs)}"
