"""Closing past days again although none of their facts has changed, as after a release that corrects a formula."""

from collections.abc import Iterator
from datetime import date, datetime

from stream_app.engine.checkpoint import Checkpoint
from stream_app.engine.closer import finished_closes
from stream_app.engine.day_index import DayEntry
from stream_app.engine.intake import day_key
from stream_app.events.internal import FACTS_TOPIC, Facts
from stream_app.events.outputs import Outgoing


class RestatementRequest:
    """Every partition takes part in every close, so partition 0's checkpoint has each day's last `stamps`."""

    def __init__(self, partition_0: Checkpoint, first: date, last: date) -> None:
        self.stamps: dict[date, datetime] = {}
        for name, value in sorted(partition_0.entries.items()):
            if f"day/{first}" <= name <= f"day/{last}" and (closing := DayEntry.model_validate_json(value).closing):
                self.stamps[date.fromisoformat(name.removeprefix("day/"))] = closing.stamp

    def messages(self) -> Iterator[Outgoing]:
        """A record with no facts in it touches its day as a correction would, and changes nothing else."""
        for day in self.stamps:
            yield Facts(day=day, reads_until=0, assets=[], facts={}).to(FACTS_TOPIC, day_key(day).decode(), 0)

    def days_left(self, day_close: Checkpoint) -> list[date]:
        """Those whose new reports are not out yet, by the day-close agent's checkpoint."""
        finished = finished_closes(day_close)
        return [day for day, stamp in self.stamps.items() if finished.get(day, stamp) <= stamp]
