"""Reads the settle agent's table from its changelog, as a worker would restore it."""

from collections import defaultdict
from collections.abc import AsyncIterator, Mapping

from stream_app.engine.asset_state import AssetState
from stream_app.engine.checkpoint import FORMAT, Checkpoint, Checkpoints
from stream_app.errors import DlocError
from stream_app.events.internal import ASSET_TABLE_TOPIC, FACTS_TOPIC
from stream_app.kafka.reading import end_offsets, read_topics
from stream_app.settings import Settings


class _Copy(dict[str, bytes]):
    """One partition of the table."""

    def read(self, prefix: str) -> dict[str, bytes]:
        return self

    async def write(self, changes: Mapping[str, bytes | None]) -> None:
        for key, value in changes.items():
            if value is None:
                self.pop(key, None)
            else:
                self[key] = value


async def asset_states(settings: Settings, follow: bool) -> AsyncIterator[list[AssetState]]:
    """Every asset as of the workers' last checkpoints; with `follow`, then those that each later checkpoint changes."""
    copies: defaultdict[int, _Copy] = defaultdict(_Copy)
    offsets: dict[tuple[str, int], int] = {}
    seen: dict[str, bytes] = {}

    def changed(partitions: set[int]) -> list[AssetState]:
        entries = {name: value for n in partitions for name, value in _asset_entries(copies[n], n).items()}
        new = [AssetState.model_validate_json(value) for name, value in entries.items() if seen.get(name) != value]
        seen.update(entries)
        return sorted(new, key=lambda state: state.asset_id)

    for is_following in (False, True) if follow else (False,):
        async for batch in read_topics(settings, [ASSET_TABLE_TOPIC], follow=is_following, offsets=offsets):
            for record in batch:
                await copies[record.partition].write({record.key.decode(): record.value})
                offsets[record.topic, record.partition] = record.offset + 1
            if is_following:
                yield changed({record.partition for record in batch})
        if not is_following:
            yield changed(set(copies))


async def checkpoints_of(settings: Settings) -> dict[int, Checkpoint]:
    """Each partition's last."""
    copies: defaultdict[int, _Copy] = defaultdict(_Copy)
    async for batch in read_topics(settings, [ASSET_TABLE_TOPIC]):
        for record in batch:
            await copies[record.partition].write({record.key.decode(): record.value})
    ends = {place.partition: end for place, end in (await end_offsets(settings, [FACTS_TOPIC])).items()}
    return {n: Checkpoints(copy, n, log_end=ends.get(n, 0)).restore() for n, copy in copies.items()}


def _asset_entries(copy: _Copy, partition: int) -> dict[str, bytes]:
    checkpoint = Checkpoints(copy, partition).restore()
    if checkpoint.format != FORMAT:
        raise DlocError("The asset table is in an earlier format. Start a worker of this release, which converts it.")
    return {name: value for name, value in checkpoint.entries.items() if name.startswith("asset/")}
