"""The ISO's historical real-time energy offers."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from stream_app.events.inputs import MAX_BLOCKS
from stream_app.sources.clock import LocalClock
from stream_app.sources.iso_records import Columns, Reading
from stream_app.tabular.rows import BadFile, SheetRow

_SEGMENTS = [(f"Segment {n} Price", f"Segment {n} MW") for n in range(1, MAX_BLOCKS + 2)]


class OfferRows:
    name = "offer"
    needs = ("Masked Asset ID", "Day", "Trading Interval", "Economic Minimum", "Economic Maximum", *_SEGMENTS[0])
    labels = (*needs, *(label for segment in _SEGMENTS for label in segment))

    def __init__(self, columns: Columns, comments: list[str]) -> None:
        # The day-ahead file has the same columns.
        if any("day-ahead" in comment.casefold() or "hbdayahead" in comment.casefold() for comment in comments):
            raise BadFile("these are day-ahead offers. The credit is settled on the real-time ones")
        self._columns = columns
        self._clock = LocalClock(is_closed=True)

    def take(self, row: SheetRow) -> Iterator[Reading]:
        columns = self._columns
        blocks = [
            {"price": columns.number(row, price), "mw": columns.number(row, width)}
            for price, width in _SEGMENTS
            if columns.text(row, price) or columns.text(row, width)
        ]
        fields: dict[str, Any] = {
            "type": "offer",
            "asset_id": columns.number(row, "Masked Asset ID"),
            "hour_start": columns.read(
                row, "Trading Interval", partial(self._clock.hour_start, columns.day(row, "Day"))
            ),
            "min_mw": columns.number(row, "Economic Minimum"),
            "max_mw": columns.number(row, "Economic Maximum"),
            "blocks": blocks,
        }
        yield Reading(row.number, fields if blocks else None)

    def finish(self) -> Iterator[Reading]:
        yield from ()
