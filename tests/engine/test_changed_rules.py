"""Rules change by an event, and formulas by a release. Either way the rows and the reports end up alike."""

import json
from datetime import datetime
from decimal import Decimal

import pytest

from stream_app import Rules
from stream_app.credits.dloc import calculation
from stream_app.engine.intake import partition_of
from stream_app.events.internal import FACTS_TOPIC
from stream_app.facts import asset_day
from tests.support import events as make
from tests.support.cluster import highest_revisions, manifests_among
from tests.support.simulation import World
from tests.support.verifier import Verifier, report_files

DAYS = ("2026-07-13", "2026-07-14", "2026-07-15")


def called(asset_id, day=make.DAY):
    """The worked example, which earns $12.38, or $12.20 with its losses pro rata."""
    events = [event | {"asset_id": asset_id} if "asset_id" in event else event for event in make.example()]
    return json.loads(json.dumps(events).replace(make.DAY, day))


def rules(day, **settings):
    return {"type": "rules", "effective_from": day} | settings


def newest_rows(world):
    rows = highest_revisions(world.messages("provisional-rows"), lambda row: (row["asset_id"], row["interval_start"]))
    return [row for row in rows.values() if row["state"] != "removed"]


def manifests(world):
    return manifests_among(world.messages("daily-reports"))


def totals(world):
    return {manifest["operating_day"]: manifest["total"] for manifest in manifests(world)}


def assert_as_from_files(world, folder):
    verifier = Verifier(make.write_events(folder / "events.jsonl", world.sent), folder)
    assert verifier.report_differences(world.messages("daily-reports")) == []
    assert verifier.row_differences(world.messages("provisional-rows")) == []


async def closed(*events, **options):
    world = World(datetime.fromisoformat("2026-11-12T12:00:00Z"), **options)
    world.publish(*events)
    await world.close_days()
    return world


def release_that_ignores_the_reserve_credit(monkeypatch, world):
    monkeypatch.setattr(calculation, "real_time_reserve_credit", lambda *_: Decimal("0.00"))
    world.restart()


async def test_a_rules_event_restates_the_days_that_it_reaches_and_no_others(tmp_path):
    world = await closed(*[event for day in DAYS for event in called(101, day)], rules(DAYS[2]))

    world.publish(rules(DAYS[1], loss_on_cost="pro_rata"))
    await world.close_days()

    assert totals(world) == dict(zip(DAYS, ("12.38", "12.20", "12.38"), strict=True))
    assert [manifest["operating_day"] for manifest in manifests(world)] == [*DAYS, DAYS[1]]
    restated = report_files(world.messages("daily-reports"))[manifests(world)[-1]["file_name"]]
    assert "Status: preliminary. Rules: loss_on_cost=pro_rata" in restated
    assert_as_from_files(world, tmp_path)


async def test_retracting_a_rules_event_brings_back_the_one_before_it_after_a_restart(tmp_path):
    world = await closed(*called(101), rules(DAYS[0], loss_on_cost="pro_rata"), rules(DAYS[1]))
    assert totals(world)[make.DAY] == "12.38"

    world.restart()
    world.publish(rules(DAYS[1], retracted=True))
    await world.close_days()

    assert totals(world)[make.DAY] == "12.20"
    assert_as_from_files(world, tmp_path)


async def test_a_setting_that_the_event_leaves_out_is_as_configured():
    world = await closed(*called(101), rules(DAYS[0], ncpc_ddp="last"), rules=Rules(loss_on_cost="pro_rata"))

    (row,) = newest_rows(world)
    assert row["credit"] == "12.20"
    assert row["inputs"]["rules"] == {"loss_on_cost": "pro_rata", "edp_ramp_limit": True, "ncpc_ddp": "last"}


async def test_a_rules_event_changes_a_live_days_rows_at_once():
    world = World(datetime.fromisoformat(make.at("17:10")))
    world.publish(*called(101))
    await world.advance(seconds=1)

    world.publish(rules(make.DAY, loss_on_cost="pro_rata"))
    await world.run()

    assert [row["credit"] for row in world.messages("provisional-rows")] == ["12.38", "12.20"]


async def test_no_report_mixes_rules_when_a_close_falls_between_two_partitions_copies_of_the_event(tmp_path):
    assert {partition_of(asset_id, 2) for asset_id in (101, 104)} == {0, 1}
    world = await closed(*called(101), *called(104))
    world.publish(rules(make.DAY, loss_on_cost="pro_rata"))
    late = world.topics[FACTS_TOPIC, 1].pop()

    await world.close_days()
    world.append([(FACTS_TOPIC, late.key, late.value, 1)])
    await world.close_days()

    assert [manifest["total"] for manifest in manifests(world)] == ["24.76", "24.40"]
    assert_as_from_files(world, tmp_path)


async def test_after_a_formula_changes_a_correction_to_one_asset_brings_the_others_rows_into_line(
    monkeypatch, tmp_path
):
    world = await closed(*called(101), *called(102))
    release_that_ignores_the_reserve_credit(monkeypatch, world)

    world.publish(make.meter(reduction_mw=6))
    await world.close_days()

    assert {row["asset_id"]: row["credit"] for row in newest_rows(world)} == {101: "17.12", 102: "20.64"}
    assert totals(world)[make.DAY] == "37.76"
    assert_as_from_files(world, tmp_path)


async def test_after_a_formula_changes_a_live_days_rows_are_sent_again_with_no_new_fact(monkeypatch):
    world = World(datetime.fromisoformat(make.at("17:10")))
    world.publish(*called(101))
    await world.advance(seconds=1)
    world.restart()
    await world.advance(seconds=1)
    assert len(world.messages("provisional-rows")) == 1

    release_that_ignores_the_reserve_credit(monkeypatch, world)
    await world.advance(seconds=1)

    assert [row["credit"] for row in newest_rows(world)] == ["20.64"]


@pytest.mark.parametrize("is_live", [True, False], ids=["live", "closed"])
async def test_a_row_and_its_alert_that_a_release_no_longer_gives_are_taken_back(is_live, monkeypatch):
    world = World(datetime.fromisoformat(make.at("17:20" if is_live else "2026-11-12T12:00:00Z")))
    world.publish(*called(101), make.dispatch("17:00", audit=True), make.meter("17:00"))
    await world.close_days()
    assert [alert["code"] for alert in world.messages("alerts")] == [28]
    inputs = asset_day.AssetDay.inputs
    monkeypatch.setattr(asset_day.AssetDay, "inputs", lambda day, at: None if at.label == "17:00" else inputs(day, at))
    world.restart()

    world.publish(make.price())
    await world.close_days()

    assert [row["trading_interval"] for row in newest_rows(world)] == ["17:05"]
    assert [alert["state"] for alert in world.messages("alerts")] == ["resolved", "withdrawn"]


async def test_a_rules_event_with_the_retired_setting_still_applies_its_others():
    world = await closed(*called(101), rules(DAYS[0], reserve_credit_sign="add", loss_on_cost="pro_rata"))

    assert totals(world)[make.DAY] == "12.20"
