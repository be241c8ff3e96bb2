"""A worker from start to stop. It ends on the first fault that it cannot wait out; a restart loses nothing."""

import asyncio
import gc
import logging
import os
import signal
import sys
from collections.abc import Callable, Coroutine, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from stream_app.errors import DlocError
from stream_app.events import outputs
from stream_app.events.internal import FACTS_TOPIC, TOPICS
from stream_app.kafka import connection
from stream_app.kafka.averaging_progress import averaging_group
from stream_app.kafka.log_header import begin_log
from stream_app.kafka.log_witness import LogWitness
from stream_app.kafka.metadata import TopicMetadata
from stream_app.kafka.sending import Sender
from stream_app.kafka.topic_faults import topic_faults
from stream_app.kafka.topics import INPUT_TOPICS, look_up, require_topics
from stream_app.reports.files import prepare_folder
from stream_app.settings import Settings
from stream_app.worker import intake
from stream_app.worker.assignment import Assignment
from stream_app.worker.faust_app import workers_group
from stream_app.worker.health import Vitals, health_pages
from stream_app.worker.input_watch import InputWatch
from stream_app.worker.ticker import ClockCheck, run_ticker
from stream_app.worker.topic_watch import WORKERS_TOPICS, TopicWatch

log = logging.getLogger(__name__)
_SECONDS_TO_CHECKPOINT = 10
_SECONDS_TO_LEAVE = 5
_COULD_NOT = 2


def run_worker(settings: Settings, out: Path | None) -> NoReturn:
    # A live day is millions of objects and no cycles. Searching them at the usual rate pauses rows for seconds.
    gc.set_threshold(50_000, 20, 200)
    if sys.platform == "win32":
        asyncio.run(_Worker(settings, out).run())
    else:
        import uvloop

        uvloop.run(_Worker(settings, out).run())


def _exit(status: int) -> NoReturn:
    """At once: Faust's threads can keep a process alive, or go on committing, after `sys.exit`."""
    logging.shutdown()
    os._exit(status)


def _fail(error: BaseException) -> NoReturn:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    if isinstance(error, DlocError):
        log.error("%s", error)
    else:
        log.error("The worker cannot go on: %r", error, exc_info=error)
    _exit(_COULD_NOT)


class _Worker:
    def __init__(self, settings: Settings, out: Path | None) -> None:
        self._settings = settings
        self._out = out
        self._assignment: Assignment | None = None
        self._vitals = Vitals()
        self._stop = asyncio.Event()

    async def run(self) -> NoReturn:
        loop = asyncio.get_running_loop()
        for signal_number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(signal_number, lambda *_: loop.call_soon_threadsafe(self._stop.set))
        work = asyncio.create_task(_guarded(self._work()))
        await self._stop.wait()
        if self._assignment is not None:
            await self._assignment.stop(_SECONDS_TO_CHECKPOINT)
            # Leaving the two groups hands the partitions over now, and not after the session timeout.
            work.cancel()
            await asyncio.wait([work, asyncio.ensure_future(self._assignment.app.stop())], timeout=_SECONDS_TO_LEAVE)
        log.info("Stopped.")
        _exit(0)

    def _why_not_ready(self) -> list[str]:
        has_joined = self._assignment is not None and self._assignment.is_ready and self._vitals.has_begun(intake.PART)
        return self._vitals.stalls() or ([] if has_joined else ["recovering"])

    def _fail_unless_stopping(self, error: BaseException) -> None:
        if not self._stop.is_set():
            _fail(error)

    async def _work(self) -> None:
        if self._out is not None:
            try:
                prepare_folder(self._out)
            except DlocError as error:
                log.error("%s The reports still go to their topic.", error)
        async with health_pages(self._settings, self._why_not_ready):
            topics = await _checked_topics(self._settings)
            counts = {name: topic.partitions for name, topic in topics.items()}
            # Once a worker has started, a broker that is away is an outage and not a wrong address.
            settings = self._settings.model_copy(update={"connect_seconds": self._settings.broker_outage_seconds})
            # What users read is not compressed, so that their clients need no codec.
            async with connection.producer(settings) as plain, connection.producer(settings, "zstd") as compressed:
                new_sender = partial(Sender, plain, settings, counts, dict.fromkeys(TOPICS, compressed))
                header = await begin_log(settings, topics[FACTS_TOPIC], new_sender())
                await self._settle(settings, topics, partial(new_sender, header.first_revision))

    async def _settle(
        self, settings: Settings, topics: Mapping[str, TopicMetadata], new_sender: Callable[[], Sender]
    ) -> None:
        partitions = topics[FACTS_TOPIC].partitions
        clock = ClockCheck(new_sender())
        await clock.now()
        assignment = self._assignment = Assignment(
            settings, topics, new_sender, self._out, self._vitals, self._fail_unless_stopping
        )
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(TopicWatch(settings, topics, self._vitals).run())
            tasks.create_task(LogWitness(settings, topics[FACTS_TOPIC]).watch())
            tasks.create_task(intake.run_intake(settings, partitions, new_sender(), self._vitals))
            sends_ticks = partial(assignment.holds, (FACTS_TOPIC, 0))
            tasks.create_task(InputWatch(settings, new_sender(), self._vitals, sends_ticks).run())
            tasks.create_task(run_ticker(settings, partitions, new_sender(), clock, sends_ticks))
            tasks.create_task(assignment.app.watch_rebalances())
            await assignment.app.start()


async def _checked_topics(settings: Settings) -> dict[str, TopicMetadata]:
    if faults := [fault.text for fault in await topic_faults(settings) if fault.stops_a_worker]:
        raise DlocError(faults[0] + (f" `dloc topics --check` lists {len(faults) - 1} more." if faults[1:] else ""))
    await require_topics(settings, read=(*INPUT_TOPICS, *TOPICS), write=(*TOPICS, *outputs.TOPICS))
    await asyncio.gather(
        connection.require_group(settings, workers_group(settings)),
        connection.require_group(settings, averaging_group(settings)),
    )
    return await look_up(settings, WORKERS_TOPICS)


async def _guarded(work: Coroutine[Any, Any, None]) -> None:
    try:
        with suppress(asyncio.CancelledError):
            await work
    except Exception as error:
        _fail(error)
