"""Keeps an eye on the broker and the topics while a worker runs."""

import asyncio
import logging
import time
from collections.abc import Mapping

from aiokafka.errors import KafkaError

from stream_app.errors import DlocError
from stream_app.events import internal, outputs
from stream_app.kafka import connection
from stream_app.kafka.metadata import TopicMetadata
from stream_app.kafka.topic_faults import faults_of_settings
from stream_app.kafka.topic_setup import replicas_wanted
from stream_app.kafka.topics import INPUT_TOPICS, existing, full_name
from stream_app.settings import Settings
from stream_app.worker import metrics
from stream_app.worker.health import Vitals

log = logging.getLogger(__name__)
WORKERS_TOPICS = (*INPUT_TOPICS, *internal.TOPICS, *outputs.TOPICS)
_PART = "kafka"
_SECONDS_BETWEEN_LOOKS = 1
_SECONDS_BETWEEN_CHECKS = 30
# A broker hears of a change to a topic a moment after another has.
_LOOKS_TO_BE_SURE = 2


class TopicWatch:
    """It ends the worker if the broker stays away, or if a topic changes in a way that only a restart takes up."""

    def __init__(self, settings: Settings, at_start: Mapping[str, TopicMetadata], vitals: Vitals) -> None:
        self._settings = settings
        self._at_start = at_start
        self._vitals = vitals
        self._faults: set[str] = set()
        self._looks_amiss = 0

    async def run(self) -> None:
        settings = self._settings
        self._vitals.note_progress(_PART)
        async with connection.admin(settings) as admin:
            replicas = await connection.persistently(replicas_wanted, admin, settings)
            check_at = answered_at = time.monotonic()
            while True:
                try:
                    self._look_at(await existing(admin, settings, WORKERS_TOPICS))
                    answered_at = time.monotonic()
                    if answered_at >= check_at and not self._looks_amiss:
                        self._warn_of({fault.text for fault in await faults_of_settings(admin, settings, replicas)})
                        check_at = answered_at + _SECONDS_BETWEEN_CHECKS
                except KafkaError as error:
                    self._note_outage(time.monotonic() - answered_at, error)
                await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)

    def _look_at(self, found: Mapping[str, TopicMetadata]) -> None:
        changed = [name for name in (*internal.TOPICS, *outputs.TOPICS) if self._has_changed(name, found.get(name))]
        absent = [name for name in WORKERS_TOPICS if name not in found]
        self._looks_amiss = self._looks_amiss + 1 if changed or absent else 0
        if self._looks_amiss >= _LOOKS_TO_BE_SURE:
            name = full_name(self._settings, (changed or absent)[0])
            if changed:
                raise DlocError(
                    f"Topic {name} has been deleted or given other partitions. "
                    "Start the worker again: it then goes on, or says what to do."
                )
            cause = f"Topic {name} does not exist. Run `dloc topics`."
            if self._vitals.note_cause(_PART, cause):
                log.error("%s Time stands still until then.", cause)
        elif not self._looks_amiss:
            if self._vitals.has_cause(_PART):
                log.info("Kafka answers again, and has all the topics.")
            self._vitals.note_progress(_PART)

    def _has_changed(self, name: str, now: TopicMetadata | None) -> bool:
        before = self._at_start[name]
        if name in outputs.TOPICS:
            return now is not None and now.partitions < before.partitions
        return now is None or (now.id, now.partitions) != (before.id, before.partitions)

    def _warn_of(self, faults: set[str]) -> None:
        if new := sorted(faults - self._faults):
            more = f" `dloc topics --check` lists {len(new) - 1} more." if len(new) > 1 else ""
            log.warning("%s%s", new[0], more)
        self._faults = faults
        metrics.TOPIC_FAULTS.set(len(faults))

    def _note_outage(self, seconds: float, error: KafkaError) -> None:
        patience = self._settings.broker_outage_seconds
        if seconds > patience:
            raise DlocError(f"Kafka at {self._settings.broker} has not answered for {patience:g} seconds.")
        if self._vitals.note_cause(_PART, "Kafka does not answer."):
            log.warning("Kafka does not answer (%s). Waiting for it.", type(error).__name__)
