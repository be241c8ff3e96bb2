"""Sees that each rebalance ends. A worker that is stuck in one keeps its partitions, and no one works on them."""

import asyncio
import logging
from typing import Any

import faust
from aiokafka.errors import KafkaError
from faust.tables.recovery import RebalanceAgain, Recovery, ServiceStopped

from stream_app.errors import DlocError
from stream_app.kafka import connection

log = logging.getLogger(__name__)


class PatientRecovery(Recovery):
    """Faust's own takes a request that times out for an order to stop, and never restores a table again."""

    # It would otherwise log each of its steps under this module's name, among dloc's own lines.
    logger = logging.getLogger("faust")

    async def _wait(self, coro: Any, timeout: Any = None) -> None:
        try:
            await super()._wait(coro, timeout)
        except (ServiceStopped, TimeoutError, KafkaError) as error:
            if self.should_stop or (isinstance(error, KafkaError) and not connection.may_pass(error)):
                raise
            log.info("Kafka did not answer while the tables were being restored. Trying again.")
            await asyncio.sleep(1)
            self.signal_recovery_start.set()
            raise RebalanceAgain from error


async def watch_rebalances(app: faust.App, seconds: float) -> None:
    """Raise once one has stood still for that long. A restore that is still reading its tables may take any time."""
    recovery = app.tables.recovery  # type: ignore[attr-defined]
    offsets: dict[object, int] = {}
    # They are counted and not timed, so that a process that was frozen is not blamed for that time.
    seconds_still = 0
    while seconds_still <= seconds:
        await asyncio.sleep(1)
        seconds_still = seconds_still + 1 if app.rebalancing and offsets == dict(recovery.active_offsets) else 0
        offsets = dict(recovery.active_offsets)
    raise DlocError(f"Taking up partitions has made no progress for {seconds:g} seconds. Start the worker again.")
