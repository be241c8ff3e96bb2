"""The time that a partition of the log has reached."""

import logging
from collections.abc import Mapping
from datetime import timedelta

from stream_app.events.internal import Tick

log = logging.getLogger(__name__)
# Workers' clocks may differ by less than this, and time then simply waits for the slower one.
_WORTH_TURNING_BACK = timedelta(minutes=5)


class LogClock:
    """An earlier tick is passed over, since a worker that was frozen can send one late.

    Two in a row that are far earlier show that the time reached came from a wrong clock, and time then turns back.
    """

    def __init__(self, entries: Mapping[str, bytes]) -> None:
        self.tick = Tick.model_validate_json(entries["tick"]) if "tick" in entries else None
        self._last_was_early = entries.get("early") == b"true"

    def entries(self) -> dict[str, bytes]:
        if self.tick is None:
            return {}
        return {"tick": self.tick.model_dump_json().encode(), "early": b"true" if self._last_was_early else b"false"}

    def take(self, tick: Tick, partition: int) -> timedelta | None:
        """How far time has moved, or None if the tick is passed over."""
        step = timedelta.max if self.tick is None else tick.time - self.tick.time
        is_early = step < -_WORTH_TURNING_BACK
        moves = step > timedelta(0) or (is_early and self._last_was_early)
        self._last_was_early = is_early and not moves
        if not moves:
            return None
        if is_early:
            log.warning("Time turns back by %s on partition %d: a worker's clock was ahead.", -step, partition)
        self.tick = tick
        return step
