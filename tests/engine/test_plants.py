"""Sites, hourly meters, doubts and owners on a live day, and in a restatement."""

from datetime import datetime

import pytest

from stream_app.events.internal import DAY_CLOSE_TOPIC, FACTS_TOPIC
from tests.support import events as make
from tests.support.cluster import highest_revisions, manifests_among
from tests.support.events import HOUR, generator
from tests.support.simulation import World

SITED = [*(event for event in make.example() if event["type"] != "meter"), make.site("north"), make.site("south")]
NORTH = make.site_read(site_id="north", load_mw=1, baseline_mw=4)


async def live_at(time, *events):
    world = World(datetime.fromisoformat(make.at(time)))
    world.publish(*events)
    await world.advance(seconds=1)
    return world


def rows(world):
    return highest_revisions(world.messages("provisional-rows"), lambda row: row["trading_interval"])


def alerts(world, kind):
    newest = highest_revisions(world.messages("alerts"), lambda alert: alert["id"]).values()
    return [alert for alert in newest if alert["kind"] == kind]


async def test_a_live_row_waits_for_the_listed_sites():
    world = await live_at("17:10", *SITED, NORTH)
    assert rows(world) == {}

    world.publish(make.site_read(site_id="south", load_mw=0.3, baseline_mw=2.5))
    await world.advance(seconds=1)

    assert [(row["credit"], "doubts" in row) for row in world.messages("provisional-rows")] == [("12.38", False)]


async def test_after_the_grace_it_goes_out_in_doubt_until_the_site_is_taken_off_the_list():
    world = await live_at("17:10", *SITED, NORTH)
    await world.advance(minutes=11)
    row, (alert,) = rows(world)["17:05"], alerts(world, "in_doubt")
    assert (row["doubts"], row["inputs"]["sites"]["first_absent"]) == (["absent_sites"], ["south"])
    assert (alert["doubts"], alert["dollars"], alert["severity"]) == (["absent_sites"], row["credit"], "warning")

    world.restart()
    world.publish(make.site("south", effective_until=make.DAY))
    await world.advance(seconds=1)

    assert ("doubts" in rows(world)["17:05"], alerts(world, "in_doubt")[0]["state"]) == (False, "withdrawn")


async def test_a_read_that_completes_a_profiled_hour_changes_all_its_rows():
    hourly = {"type": "hourly_meter", "asset_id": 101, "hour_start": make.at("17:00"), "energy_mwh": 63}
    events = [event for event in generator(HOUR) if event != make.meter("17:55", energy_mw=60)]
    world = await live_at("18:00", *events, hourly)
    assert [row["doubts"] for row in rows(world).values()] == [["partial_telemetry"]] * 12

    world.publish(make.meter("17:55", energy_mw=60))
    await world.advance(seconds=1)

    assert [row.get("doubts") for row in rows(world).values()] == [None] * 12


async def test_the_twelfth_interval_paid_at_0_mw_puts_a_batterys_hour_in_doubt():
    last_read = make.meter("17:55", energy_mw=0)
    world = await live_at("18:00", *[event for event in make.battery(HOUR) if event != last_read])
    assert not any("doubts" in row for row in rows(world).values())

    world.publish(last_read)
    await world.advance(seconds=1)

    assert [row["doubts"] for row in rows(world).values()] == [["no_available_energy"]] * 12


async def test_a_derate_that_is_cut_short_gives_the_later_hours_back():
    derate = {"type": "limits", "asset_id": 101, "interval_start": make.at("09:00"), "max_mw": 80}
    world = await live_at("17:10", *generator(), derate | {"until": make.at("22:00")})

    world.publish(derate)
    await world.advance(seconds=1)

    assert [row["credit"] for row in world.messages("provisional-rows")] == ["200.00", "400.00"]


async def test_the_sixth_interval_far_from_the_instruction_puts_the_five_before_it_in_doubt():
    *events, last_read, stop = generator(HOUR[:6], energy_mw=30)
    world = await live_at("17:30", *events, stop)
    assert not any("doubts" in row for row in rows(world).values())

    world.publish(last_read)
    await world.advance(seconds=1)

    assert [row["doubts"] for row in rows(world).values()] == [["far_from_instruction"]] * 6


async def test_an_alert_gives_each_owner_its_share():
    owned = generator(ownership_share=60, co_owners=[make.owner(2, 12.5, subaccount_id="S")])

    (alert,) = alerts(await live_at("17:30", *owned, make.dispatch(ddp_mw=60, postured=True)), "ineligible")

    assert [(owner["customer_id"], owner["dollars"]) for owner in alert["owners"]] == [(1, "240.00"), (2, "50.00")]
    assert alert["dollars"] == "290.00"


async def test_a_change_of_owners_on_a_past_date_restates_just_the_reports_that_it_touches():
    record, *first = generator(ownership_share=50, co_owners=[make.owner(2, 30), make.owner(3, 20)])
    second = [{k: v.replace("07-14", "07-15") if isinstance(v, str) else v for k, v in e.items()} for e in first]
    world = World(datetime.fromisoformat("2026-11-12T12:00:00Z"))
    world.publish(record, *first, *second)
    await world.close_days()
    before = len(world.messages("daily-reports"))

    world.publish(record | {"effective_from": "2026-07-15", "co_owners": [make.owner(2, 30), make.owner(4, 20)]})
    await world.close_days()

    new = manifests_among(world.messages("daily-reports")[before:])
    assert [(m["operating_day"], m["customer_id"], m["change"]) for m in new] == [
        ("2026-07-15", 3, "-80.00"),
        ("2026-07-15", 4, "80.00"),
    ]


@pytest.mark.parametrize("lost_tables", [[DAY_CLOSE_TOPIC], [DAY_CLOSE_TOPIC, FACTS_TOPIC]])
async def test_a_former_owners_report_is_withdrawn_though_the_day_close_topic_and_the_tables_were_lost(lost_tables):
    record, *events = generator(ownership_share=50, co_owners=[make.owner(3, 20)])
    world = World(datetime.fromisoformat("2026-11-12T12:00:00Z"))
    world.publish(record, *events)
    await world.close_days()

    world.restart()
    world.replace_topic(DAY_CLOSE_TOPIC)
    for table in lost_tables:
        del world.tables[table]
    world.publish(record | {"co_owners": [make.owner(4, 20)]})
    await world.advance(seconds=1)
    world.restart()
    await world.close_days()

    newest = {m["customer_id"]: m for m in manifests_among(world.messages("daily-reports"))}
    assert {n: m["total"] for n, m in newest.items()} == {1: "200.00", 3: "0.00", 4: "80.00"}
    assert (newest[3]["rows"], newest[3]["change"]) == (0, "-80.00")
