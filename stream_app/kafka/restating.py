"""Asks the workers to close a range of days again, and waits until they have."""

import asyncio
from collections.abc import Callable
from datetime import date

from stream_app.engine.restating import RestatementRequest
from stream_app.errors import DlocError
from stream_app.events import internal
from stream_app.events.outputs import REPORTS_TOPIC, ReportManifest
from stream_app.kafka.heartbeat import Heartbeat
from stream_app.kafka.reading import end_offsets, read_manifests
from stream_app.kafka.sending import sender_to
from stream_app.kafka.table_copy import TableCopy
from stream_app.kafka.topics import require_topics
from stream_app.rules.calendar import DAY, EASTERN, date_of
from stream_app.settings import Settings

_SECONDS_BETWEEN_LOOKS = 0.5


async def restate_days(
    settings: Settings, first: date, last: date, tell: Callable[[str], None]
) -> dict[date, list[ReportManifest]]:
    """Each closed day of the range, with the new versions that its reports got. `tell` takes news of progress."""
    logs = (internal.FACTS_TOPIC, internal.DAY_CLOSE_TOPIC)
    await require_topics(settings, read=[*logs, internal.ASSET_TABLE_TOPIC, internal.REPORT_TABLE_TOPIC, REPORTS_TOPIC])
    heartbeat = Heartbeat(settings)
    following = asyncio.create_task(heartbeat.follow())
    try:
        # The table lists every closed day only if its partition has caught up with the log.
        await _require_workers(heartbeat, "Nothing is restated. Start a worker, and run this again when it is ready.")
        restatement = await _restatement_of(settings, first, last)
        report_offsets = await end_offsets(settings, [REPORTS_TOPIC])
        async with sender_to(settings, [internal.FACTS_TOPIC]) as sender:
            await sender.deliver(restatement.messages())
        report_table = TableCopy(settings, internal.REPORT_TABLE_TOPIC)
        while days_left := restatement.days_left((await report_table.catch_up()).checkpoint(0)):
            tell(f"Waiting for {len(days_left):,} of {len(restatement.stamps):,} days to close.")
            await _require_workers(
                heartbeat, "The request is in the log: the days are restated once a worker gets to it."
            )
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
    finally:
        following.cancel()
    new_versions: dict[date, dict[str, ReportManifest]] = {day: {} for day in restatement.stamps}
    async for manifest in read_manifests(settings, report_offsets):
        day = manifest.operating_day
        if day in new_versions and manifest.version > restatement.stamps[day]:
            new_versions[day][manifest.file_name] = manifest
    return {day: list(by_name.values()) for day, by_name in new_versions.items()}


async def _restatement_of(settings: Settings, first: date, last: date) -> RestatementRequest:
    today = date_of(settings.now())
    table = await TableCopy(settings, internal.ASSET_TABLE_TOPIC).catch_up(only_partition=0)
    restatement = RestatementRequest(table.checkpoint(0), first, min(last, today - DAY))
    if not restatement.stamps:
        raise DlocError(f"No day from {first} to {last} has been closed, so there is none to restate.")
    limit = settings.max_correction_age_days
    oldest = min(restatement.stamps)
    if limit is not None and (today - oldest).days > limit:
        raise DlocError(
            f"{oldest} is more than {limit} days ago, the limit in DLOC_MAX_CORRECTION_AGE_DAYS. Nothing is restated. "
            f"Begin with {today - limit * DAY}, or raise the limit for this command."
        )
    return restatement


async def _require_workers(heartbeat: Heartbeat, consequence: str) -> None:
    if since := await heartbeat.stopped_since_once_known():
        when = f"{since.astimezone(EASTERN):%Y-%m-%d %H:%M %Z}"
        raise DlocError(f"No worker is running, or settlement is far behind: it stands at {when}. {consequence}")
