"""Lost tables are rebuilt from the log. The worker says so meanwhile, and a restart does not begin again."""

import asyncio
from datetime import datetime
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from stream_app.engine import closer
from stream_app.engine.checkpoint import Checkpoints
from stream_app.settings import Settings
from stream_app.worker.health import Vitals
from stream_app.worker.partition_watch import watch_partition
from tests.support import events as make
from tests.support.cluster import standing_credits
from tests.support.simulation import Runner, Table, World
from tests.support.verifier import Verifier

DAYS = [f"2026-07-{day}" for day in range(14, 20)]


def lose_the_tables(world):
    world.tables.clear()
    world.restart()


def offsets_of(world, key):
    return [record.offset for record in world.topics["facts", 0] if record.key == key]


@pytest.fixture
async def world():
    """Six days, each closed twice, and then no tables."""
    world = World(datetime.fromisoformat("2026-11-12T12:00:00Z"), partitions=1)
    world.publish(*[event for day in DAYS for event in make.on(day, make.example())])
    await world.close_days()
    world.publish(*[event for day in DAYS for event in make.on(day, [make.price(lmp=300)])])
    await world.close_days()
    lose_the_tables(world)
    return world


async def test_a_rebuild_does_only_a_days_last_close_again_and_none_of_its_live_time(monkeypatch):
    world = World(datetime.fromisoformat(make.at("17:11")), partitions=1)
    world.publish(*make.example(), make.commitment())
    for lmp in (300, 310):
        world.publish(make.price(lmp=lmp))
        await world.advance(minutes=40)
    await world.advance(hours=7)
    for lmp in (320, 330, 340):
        world.publish(make.price(lmp=lmp))
        await world.close_days()
    topics = ("provisional-rows", "credits", "day-close")
    before = {topic: world.messages(topic) for topic in topics}
    closes = offsets_of(world, b"close")
    assert len(closes) == 4
    assert min(line["revision"] for line in before["credits"]) < closes[0]

    lose_the_tables(world)
    monkeypatch.setattr(closer, "merge", Mock(wraps=closer.merge))
    await world.run()

    again = {topic: world.messages(topic)[len(before[topic]) :] for topic in topics}
    assert {message["revision"] for message in again["provisional-rows"] + again["credits"]} == {closes[-1]}
    assert min(message["offset"] for message in again["day-close"]) == closes[-1]
    assert closer.merge.call_count == 1
    assert amounts(world.messages("credits")) == amounts(before["credits"])


def amounts(messages):
    return {(line.hour_start, line.credit): line.amount for line in standing_credits(messages)}


async def test_each_restart_goes_on_from_the_closes_that_were_done_again(world, tmp_path):
    saved = []
    for _ in range(3):
        await Runner(world, "facts", 0).step(save=False)
        saved.append(Checkpoints(Table(world, world.tables["facts"]), 0).restore().offset)
    last_closes = offsets_of(world, b"close")[len(DAYS) :]
    await world.close_days()

    assert saved == [offset + 1 for offset in last_closes[1::2]]
    verifier = Verifier(make.write_events(tmp_path / "events.jsonl", world.sent), tmp_path)
    assert verifier.report_differences(world.messages("daily-reports")) == []
    assert verifier.row_differences(world.messages("provisional-rows")) == []


async def test_two_workers_that_began_with_no_table_at_different_times_leave_a_checkpoint_that_adds_up():
    world = World(datetime.fromisoformat("2026-11-12T12:00:00Z"), partitions=1)
    stale, owner = Runner(world, "facts", 0), Runner(world, "facts", 0)
    await stale.step(save=False)
    first, second, *others = make.example()
    world.publish(first)
    await stale.step(save=True)
    world.publish(second)
    world.tables["facts"].clear()
    await owner.step(save=True)
    world.publish(*others)

    await owner.step(save=True)
    await stale.step(save=True)

    assert world.checkpoint("facts", 0).offset == len(world.topics["facts", 0])


async def test_a_worker_is_not_ready_until_the_rebuild_ends(world):
    runner, vitals, end = Runner(world, "facts", 0), Vitals(), len(world.topics["facts", 0])
    keeps_fetches = []
    reader = SimpleNamespace(end_offset=lambda: asyncio.sleep(0, end), keep_fetches=keeps_fetches.append)
    await runner.step(save=False)
    await runner.agent(runner)

    watch = asyncio.create_task(watch_partition(("facts", 0), runner.follower, reader, vitals, Settings()))
    await asyncio.sleep(0.01)
    during, offset = vitals.stalls(), runner.follower.next_offset
    while runner.follower.next_offset < end:
        await runner.step(save=False)
    async with asyncio.timeout(30):
        while vitals.stalls():
            await asyncio.sleep(0.1)
    watch.cancel()

    assert during == [f"facts 0 is being rebuilt from the log: record {offset} of {end}."]
    assert (keeps_fetches[0], keeps_fetches[-1]) == (True, False)
