"""When each part of a worker last made progress. Ticks come every few seconds, so every part always has work."""

import time

from stream_app.worker import metrics

_SECONDS_TO_A_STALL = 30


class Vitals:
    def __init__(self) -> None:
        self._progress_at: dict[str, float] = {}
        self._causes: dict[str, str] = {}

    def note_progress(self, part: str) -> None:
        is_new, self._progress_at[part] = part not in self._progress_at, time.monotonic()
        self._causes.pop(part, None)
        if is_new:
            metrics.STILL.labels(part).set_function(lambda: self.seconds_still(part))

    def note_cause(self, part: str, cause: str) -> bool:
        """Why the part cannot go on. The result is whether that is news."""
        is_news, self._causes[part] = self._causes.get(part) != cause, cause
        return is_news

    def has_begun(self, part: str) -> bool:
        return part in self._progress_at

    def cause_of(self, part: str) -> str | None:
        return self._causes.get(part)

    def forget(self, part: str) -> None:
        self._causes.pop(part, None)
        if self._progress_at.pop(part, None) is not None:
            metrics.STILL.remove(part)

    def seconds_still(self, part: str) -> float:
        now = time.monotonic()
        return now - self._progress_at.get(part, now)

    def stalls(self) -> list[str]:
        """In words. A part that knows why it cannot go on is stalled at once."""
        still = {part: self.seconds_still(part) for part in self._progress_at.keys() - self._causes.keys()}
        return [*self._causes.values()] + [
            f"{part} has made no progress for {seconds:.0f} seconds."
            for part, seconds in sorted(still.items())
            if seconds > _SECONDS_TO_A_STALL
        ]
