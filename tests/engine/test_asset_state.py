"""What the table says of an asset, as a new worker would find it."""

from datetime import date, datetime
from decimal import Decimal

from stream_app.engine.stored import fact_of
from tests.support import events as make
from tests.support.simulation import World

YESTERDAY = "2026-07-13"


def latest(world):
    day, published = world.asset_states()[101].latest_day
    return str(day), published.credit, published.gaps


def instructed_mw(world):
    stored = world.asset_states()[101].instruction
    return stored and fact_of(stored).event.ddp_mw


async def test_the_latest_day_is_the_live_one_and_then_the_same_day_closed():
    world = World(datetime.fromisoformat(make.at("17:10")))
    world.publish(*make.example()[:-1])
    await world.advance(seconds=1)
    assert latest(world) == (make.DAY, Decimal("12.38"), 0)

    await world.advance(minutes=20)
    assert latest(world) == (make.DAY, Decimal("12.38"), 2)

    await world.advance(days=1)
    assert latest(world) == (make.DAY, Decimal("12.38"), 0)
    assert (world.asset_states()[101].live, world.asset_states()[101].closed[0]) == ({}, date(2026, 7, 14))


async def test_an_older_days_close_leaves_the_latest_day_until_that_loses_its_rows():
    world = World(datetime.fromisoformat("2026-11-12T12:00:00Z"))
    world.publish(*make.example())
    await world.close_days()

    world.publish(make.meter(make.at("12:00", YESTERDAY)))
    await world.close_days()
    assert latest(world) == (make.DAY, Decimal("12.38"), 0)

    world.publish(make.meter(retracted=True))
    await world.close_days()
    assert latest(world) == (YESTERDAY, Decimal("0.00"), 0)


async def test_the_standing_instruction_is_the_latest_that_is_not_retracted_in_whatever_order_they_come():
    world = World(datetime.fromisoformat("2026-11-12T12:00:00Z"))
    earlier = make.dispatch(make.at("09:00", YESTERDAY), 3)
    seen = []
    for event in (
        make.dispatch("10:00", 7),
        make.asset(),
        earlier,
        make.dispatch("09:00", 6),
        make.dispatch("10:00", retracted=True),
        make.dispatch("09:00", retracted=True),
        earlier | {"retracted": True},
    ):
        world.publish(event)
        await world.advance(seconds=1)
        seen.append(instructed_mw(world) if world.asset_states() else "unknown")

    assert seen == ["unknown", 7, 7, 7, 6, 3, None]
