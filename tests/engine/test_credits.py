"""The topic of credits, the alerts about runs, and what reaches a day from the days around it."""

import json
from collections import Counter
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import groupby

import pytest

from stream_app.kafka.export import new_export
from stream_app.live import day_credits
from tests.support import events as make
from tests.support.cluster import highest_revisions, standing_credits
from tests.support.losing_run import FIVE, PEAKER, commitment, offer, running, stopping
from tests.support.scenarios import disordered
from tests.support.scenarios_committed import committed_scenario
from tests.support.second_calculator_credits import as_lines, hourly_lines
from tests.support.simulation import World

NEXT_DAY = "2026-07-15"


def instant(time, day=make.DAY):
    return datetime.fromisoformat(make.at(time, day))


def commitment_credits(world):
    lines = [line for line in standing_credits(world.messages("credits")) if line.credit == "commitment"]
    return {f"{line.hour_start:%d %H}": line.amount for line in lines}


def alerts_of(world, kind):
    alerts = highest_revisions(world.messages("alerts"), lambda alert: alert["id"]).values()
    return [alert for alert in alerts if alert["kind"] == kind]


def closes(world):
    return [record["day"] for record in world.messages("facts") if record["type"] == "close"]


async def live_from(start, *events):
    """Long enough for gaps to be raised."""
    world = World(start - 6 * FIVE)
    world.publish(PEAKER, offer(start), stopping(start - 12 * FIVE), *events)
    await world.advance(seconds=1)
    await world.advance(to=start)
    return world


async def test_todays_commitment_credit_moves_with_each_interval_and_is_missing_only_when_overdue():
    start = instant("17:00")
    world = await live_from(start, commitment(start))
    for number in range(3):
        await world.advance(minutes=5)
        world.publish(*running(start + number * FIVE))
        await world.advance(seconds=0.001)
        assert commitment_credits(world) == {"14 17": 170 * (number + 1)}
    sent = len(world.messages("credits"))

    world.restart()
    await world.advance(minutes=14, seconds=59)
    assert len(world.messages("credits")) == sent

    await world.advance(seconds=1)
    assert commitment_credits(world) == {"14 17": None}
    assert alerts_of(world, "incomplete_run") == []


async def test_a_run_with_no_commitment_or_fee_has_an_alert_once_it_is_overdue_and_until_they_come():
    start = instant("17:00")
    world = await live_from(start, offer(start, type="commitment_offer"))
    world.publish(*running(start), stopping(start + FIVE))
    await world.advance(minutes=14)
    assert (commitment_credits(world), alerts_of(world, "incomplete_run")) == ({}, [])

    seen = []
    for events in ([], [commitment(start, start_up_fee=None)], [commitment(start)]):
        world.publish(*events)
        await world.advance(minutes=1)
        (alert,) = alerts_of(world, "incomplete_run")
        seen.append((alert["state"], alert["missing"], commitment_credits(world)["14 17"]))

    assert seen == [
        ("open", ["commitment"], None),
        ("open", ["start_up_fee"], None),
        ("resolved", ["start_up_fee"], 170),
    ]


async def test_an_asset_with_only_the_inputs_of_dispatch_loc_has_no_alert_about_its_runs():
    world = World(instant("12:00", NEXT_DAY))
    world.publish(*make.generator())

    await world.close_days()

    assert commitment_credits(world) == {"14 17": None}
    assert alerts_of(world, "incomplete_run") == []


async def test_a_loss_above_the_threshold_is_an_alert_until_the_run_ends_and_a_correction_withdraws_it():
    start = instant("17:00")
    world = await live_from(start, commitment(start))
    seen = []
    for events in (running(start, 2), running(start + 2 * FIVE), [stopping(start + 3 * FIVE)]):
        world.publish(*events)
        await world.advance(minutes=60 if len(events) == 1 else 7.5)
        seen.append([(alert["state"], alert["dollars"]) for alert in alerts_of(world, "large_loss")])
    await world.advance(minutes=30)
    assert seen[:2] == [[], [("open", "510.00")]]
    assert [(alert["state"], alert["end"]) for alert in alerts_of(world, "large_loss")] == [
        ("resolved", make.at("18:00"))
    ]

    await world.advance(days=2)
    world.publish(commitment(start, start_up_fee=0))
    await world.close_days()
    assert [alert["state"] for alert in alerts_of(world, "large_loss")] == ["withdrawn"]


def overnight_run():
    """It starts at 23:30, just after an interval that is self-scheduled only if the offer for that hour says so."""
    start = instant("23:30")
    return [PEAKER, commitment(start), *running(start - FIVE, 13), stopping(start + 12 * FIVE)]


@pytest.mark.parametrize("now", [instant("00:40", NEXT_DAY), instant("12:00", "2026-09-01")], ids=["live", "closed"])
async def test_a_correction_in_the_hour_before_a_start_restates_the_next_day_and_no_other_correction_does(now):
    world = World(now)
    world.publish(*overnight_run())
    await world.close_days()
    assert commitment_credits(world)["15 00"] == 6 * 170

    world.restart()
    world.publish(offer(instant("23:00"), self_scheduled=True))
    await world.close_days()
    assert commitment_credits(world)["15 00"] == 6 * 70

    world.publish(make.meter("23:25", energy_mw=3))
    await world.close_days()
    assert commitment_credits(world)["15 00"] == 6 * 170
    assert as_lines(standing_credits(world.messages("credits"))) == hourly_lines(world.sent)

    before = len(closes(world))
    world.publish(make.meter("12:00", energy_mw=0))
    await world.close_days()
    assert closes(world)[before:] == [make.DAY]


async def test_a_lead_in_that_comes_while_its_day_is_closing_closes_it_again():
    class LateWorld(World):
        def append(self, messages):
            messages = list(messages)
            super().append(messages)
            if any(message.key == b"close" for message in messages) and closes(self) == [make.DAY, NEXT_DAY]:
                self.publish(offer(instant("23:00"), self_scheduled=True))

    world = LateWorld(instant("12:00", "2026-09-01"), partitions=1)
    world.publish(*overnight_run())

    await world.close_days()
    await world.close_days()

    assert commitment_credits(world)["15 00"] == 6 * 70


async def test_todays_commitment_closes_yesterday_again_only_if_it_can_change_it():
    start = instant("00:00", NEXT_DAY)
    world = World(instant("12:00", NEXT_DAY))
    world.publish(PEAKER, *running(start - FIVE), stopping(start))
    await world.close_days()

    world.publish(commitment(start))
    await world.close_days()
    assert (closes(world), commitment_credits(world)["14 23"]) == ([make.DAY], None)

    world.publish(commitment(start, released_at=make.at("23:55"), start_up_fee=0))
    await world.close_days()
    assert commitment_credits(world)["14 23"] == 70

    world.publish({"type": "commitment", "asset_id": 101, "start": start.isoformat(), "retracted": True})
    await world.close_days()
    assert (closes(world), commitment_credits(world)["14 23"]) == ([make.DAY] * 3, None)


async def test_a_commitment_that_is_sent_again_after_a_retraction_of_both_sources_stands():
    start = instant("17:00")
    world = await live_from(start, commitment(start), *running(start), stopping(start + FIVE))
    retraction = {"type": "commitment", "asset_id": 101, "start": start.isoformat(), "retracted": True}
    await world.advance(hours=2)
    seen = []
    for event in (retraction, commitment(start)):
        world.publish(event)
        await world.advance(seconds=1)
        seen.append(commitment_credits(world)["14 17"])

    assert seen == [None, 170]


async def test_a_restatement_sends_only_the_lines_that_change_and_removes_those_of_an_owner_who_has_gone():
    world = World(instant("12:00", "2026-09-01"))
    world.publish(*overnight_run())
    await world.close_days()
    sent = len(world.messages("credits"))

    world.publish(make.price(make.at("00:10", NEXT_DAY), 21))
    await world.close_days()
    assert [(line["hour_end"], line["credit"]) for line in world.messages("credits")[sent:]] == [("01", "commitment")]

    world.publish(PEAKER | {"customer_id": 2})
    await world.close_days()
    assert {line.customer_id for line in standing_credits(world.messages("credits"))} == {2}
    assert list(next(line for line in world.messages("credits") if line["state"] == "removed"))[-1] == "state"


async def test_a_fault_in_todays_credits_takes_them_back_and_is_an_alert(monkeypatch):
    start = instant("17:00")
    world = await live_from(start, commitment(start), *running(start))
    assert commitment_credits(world) == {"14 17": Decimal(170)}
    monkeypatch.setattr(day_credits, "credit_messages", lambda *_: 1 / 0)

    await world.advance(hours=1)

    assert standing_credits(world.messages("credits")) == []
    assert ["ZeroDivisionError" in alert["summary"] for alert in alerts_of(world, "unsettled")] == [True]


def test_an_export_of_a_day_has_its_lead_ins():
    world = World(instant("12:00", "2026-09-01"), partitions=1)
    world.publish(*overnight_run(), offer(instant("23:00"), self_scheduled=True), make.meter("12:00", energy_mw=0))
    day = date.fromisoformat(NEXT_DAY)

    with new_export(day, day) as export:
        for _, key, value in world.topics["facts", 0]:
            export.add(key, value)
        for _, key, value in world.topics["facts", 0]:
            export.add_lead_ins(key, value, export.wanted_lead_ins())
        events = [json.loads(line) for line in export.lines({101})]

    assert hourly_lines(events)[instant("00:00", NEXT_DAY), 101, 1, "commitment"] == 6 * 70
    assert make.at("12:00") not in [event.get("interval_start") for event in events]


async def test_an_assets_day_is_worked_out_once_for_each_interval_or_without_the_new_inputs_each_hour(monkeypatch):
    start = instant("17:00")
    world = await live_from(start, commitment(start), make.dispatch(start.isoformat(), 24), make.asset(102))
    worked_out, messages = [], day_credits.credit_messages
    monkeypatch.setattr(day_credits, "credit_messages", lambda day, n: worked_out.append(day.asset) or messages(day, n))

    for number in range(12):
        await world.advance(minutes=5)
        for event in running(start + number * FIVE)[2:]:
            world.publish(event)
            await world.advance(seconds=0.001)

    assert Counter(asset.asset_id for asset in worked_out) == {101: 12, 102: 1}


async def test_a_worker_that_starts_afresh_at_each_tick_sends_the_same_as_one_that_skips_what_it_can():
    arrivals = disordered(committed_scenario(1, hours=1), 1)
    start = arrivals[0][0]
    steady, restarted = World(start, partitions=1), World(start, partitions=1)
    for number, group in groupby(arrivals, key=lambda arrival: (arrival[0] - start) // timedelta(minutes=4)):
        events = [event for _, event in group]
        if number > 60:
            break
        restarted.restart()
        for world in (steady, restarted):
            world.publish(*events)
            await world.advance(to=start + (number + 1) * timedelta(minutes=4))

    assert len(steady.messages("credits")) > 100
    assert sorted(map(str, steady.messages("credits"))) == sorted(map(str, restarted.messages("credits")))
    assert alerts_of(steady, "incomplete_run") == alerts_of(restarted, "incomplete_run")
