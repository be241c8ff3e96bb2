"""What the daily report topic says has been published."""

from collections.abc import AsyncIterator, Mapping

from stream_app.events.outputs import REPORTS_TOPIC, ReportManifest
from stream_app.kafka.reading import read_topics
from stream_app.reports.parts import manifests_in
from stream_app.settings import Settings


async def read_manifests(
    settings: Settings, offsets: Mapping[tuple[str, int], int] | None = None
) -> AsyncIterator[ReportManifest]:
    async for batch in read_topics(settings, [REPORTS_TOPIC], offsets=offsets):
        for manifest in manifests_in(record.value for record in batch):
            yield manifest
