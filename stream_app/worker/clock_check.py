"""Holds this machine's clock to the brokers', since a tick from a wrong clock closes days that have not ended."""

import time

from stream_app.errors import DlocError
from stream_app.events.internal import REPORT_TABLE_TOPIC
from stream_app.kafka.sending import Sender

MOST_SKEW_SECONDS = 120
_JUMP_SECONDS = 5
_SECONDS_BETWEEN_CHECKS = 600


class ClockCheck:
    """`DLOC_CLOCK_OFFSET_SECONDS` is no part of it."""

    def __init__(self, sender: Sender) -> None:
        self._sender = sender
        self._checked_at: tuple[float, float] | None = None

    async def now(self) -> float:
        """This machine's time. The brokers are asked when the clock has jumped, and now and then."""
        while True:
            wall, steady = time.time(), time.monotonic()
            if self._checked_at is not None:
                passed = steady - self._checked_at[1]
                if passed < _SECONDS_BETWEEN_CHECKS and abs(wall - self._checked_at[0] - passed) < _JUMP_SECONDS:
                    return wall
            await self._check(wall, steady)
            self._checked_at = wall, steady

    async def _check(self, wall: float, steady: float) -> None:
        # Deleting a key that no one uses leaves the table as it is.
        if (theirs := await self._sender.stamp_of_deletion(REPORT_TABLE_TOPIC, b"clock")) is None:
            return
        ahead, behind = wall - theirs, theirs - wall - (time.monotonic() - steady)
        if max(ahead, behind) > MOST_SKEW_SECONDS:
            raise DlocError(
                f"This machine's clock is {max(ahead, behind):,.0f} seconds {'ahead of' if ahead > 0 else 'behind'} "
                "the brokers'. Set it right, and run NTP on both. To rehearse a day, use DLOC_CLOCK_OFFSET_SECONDS."
            )
