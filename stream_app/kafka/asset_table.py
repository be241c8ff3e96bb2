"""Reads the settle agent's table from its changelog, as a worker would restore it."""

from collections.abc import AsyncIterator

from stream_app.engine.asset_state import AssetState
from stream_app.engine.checkpoint import FORMAT, Checkpoint, Checkpoints
from stream_app.errors import DlocError
from stream_app.events.internal import ASSET_TABLE_TOPIC, FACTS_TOPIC
from stream_app.kafka.changelog import PartitionCopy, TableCopy
from stream_app.kafka.reading import end_offsets
from stream_app.settings import Settings


async def asset_states(settings: Settings, follow: bool) -> AsyncIterator[list[AssetState]]:
    """Every asset as of the workers' last checkpoints; with `follow`, then those that each later checkpoint changes."""
    table = TableCopy(settings, ASSET_TABLE_TOPIC)
    seen: dict[str, bytes] = {}

    def changed(partitions: set[int]) -> list[AssetState]:
        entries = {name: value for n in partitions for name, value in _asset_entries(table.partitions[n], n).items()}
        new = [AssetState.model_validate_json(value) for name, value in entries.items() if seen.get(name) != value]
        seen.update(entries)
        return sorted(new, key=lambda state: state.asset_id)

    await table.catch_up()
    yield changed(set(table.partitions))
    if follow:
        async for partitions in table.follow():
            yield changed(partitions)


async def checkpoints_of(settings: Settings) -> dict[int, Checkpoint]:
    """Each partition's last."""
    table = TableCopy(settings, ASSET_TABLE_TOPIC)
    await table.catch_up()
    ends = {place.partition: end for place, end in (await end_offsets(settings, [FACTS_TOPIC])).items()}
    return {n: Checkpoints(copy, n, log_end=ends.get(n, 0)).restore() for n, copy in table.partitions.items()}


def _asset_entries(copy: PartitionCopy, partition: int) -> dict[str, bytes]:
    checkpoint = Checkpoints(copy, partition).restore()
    if checkpoint.format != FORMAT:
        raise DlocError("The asset table is in an earlier format. Start a worker of this release, which converts it.")
    return {name: value for name, value in checkpoint.entries.items() if name.startswith("asset/")}
