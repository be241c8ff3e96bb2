"""Reordering, repeats, crashes, stale workers and both clock changes. A failure's name holds its seed."""

from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

import pytest

from tests.support import second_calculator
from tests.support.cluster import highest_revisions, standing_credits
from tests.support.events import write_events
from tests.support.processes import slow
from tests.support.scenarios import disordered, rule_changes, scenario
from tests.support.scenarios_committed import committed_scenario
from tests.support.second_calculator_credits import as_lines, hourly_lines
from tests.support.simulation import Runner, World
from tests.support.verifier import Verifier


async def played(seed, live, crash_rate, stream=scenario):
    arrivals = disordered(rule_changes(stream(seed), seed), seed)
    start = arrivals[0][0] + timedelta(days=0 if live else 30)
    world = World(start, seed, crash_rate=crash_rate)
    step = timedelta(minutes=17 if live else 600)
    for number, group in groupby(arrivals, key=lambda arrival: (arrival[0] - arrivals[0][0]) // step):
        world.publish(*[event for _, event in group])
        await world.advance(to=start + (number + 1) * step)
    await world.advance(days=1)
    await world.close_days()
    return world


def standing_alerts(world):
    alerts = highest_revisions(world.messages("alerts"), lambda alert: alert["id"]).values()
    of_assets = [alert for alert in alerts if alert["asset_id"] and alert["state"] != "withdrawn"]
    # One for missing input is resolved when the input comes, so it too leaves no trace in the facts.
    filled = (("missing_input", "resolved"), ("incomplete_run", "resolved"))
    of_assets = [alert for alert in of_assets if (alert["kind"], alert["state"]) not in filled]
    return {alert["id"]: alert | {"revision": None} for alert in of_assets}


@pytest.mark.parametrize(
    ("seed", "live"),
    [
        *[(seed, False) for seed in (0, 1)],
        (2, True),
        *[slow(seed, False) for seed in (2, 3, 4, 5)],
        *[slow(seed, True) for seed in (0, 1, 3, 4, 5)],
    ],
)
async def test_whatever_fails_the_result_is_that_of_the_files(seed, live, tmp_path, caplog):
    caplog.set_level("INFO")
    world = await played(seed, live, crash_rate=0.02)

    assert world.crashes
    assert "Sending the rows" not in caplog.text
    assert "is not whole" not in caplog.text
    verifier = Verifier(write_events(tmp_path / "events.jsonl", world.sent), tmp_path)
    assert verifier.report_differences(world.messages("daily-reports")) == []
    assert verifier.row_differences(world.messages("provisional-rows")) == []

    rows = highest_revisions(world.messages("provisional-rows"), lambda row: (row["asset_id"], row["interval_start"]))
    assert second_calculator.settle(world.sent) == {
        (asset_id, second_calculator.instant(start)): (row["code"], row["credit"] and Fraction(row["credit"]))
        for (asset_id, start), row in rows.items()
        if row["state"] != "removed"
    }

    at_once = World(world.now)
    at_once.publish(*world.sent)
    await at_once.close_days()
    assert standing_alerts(world) == standing_alerts(at_once)

    world.crash_rate = 0
    await world.advance(seconds=1)
    assert world.asset_states().keys() == at_once.asset_states().keys()
    for asset_id, state in world.asset_states().items():
        day, published = state.latest_day
        of_the_day = [row for (n, _), row in rows.items() if (n, row["operating_day"]) == (asset_id, str(day))]
        assert published.credit == sum(Decimal(row.get("credit") or 0) for row in of_the_day)
        assert published.gaps == sum(row["state"] == "gap" for row in of_the_day)
        assert state.latest_day == at_once.asset_states()[asset_id].latest_day


@pytest.mark.parametrize(
    ("seed", "live"), [(0, False), (1, True), slow(2, True), slow(3, True), slow(4, False), slow(5, False)]
)
async def test_whatever_fails_the_credits_are_those_of_the_second_calculator(seed, live, tmp_path):
    world = await played(seed, live, crash_rate=0.02, stream=committed_scenario)

    assert world.crashes
    lines = standing_credits(world.messages("credits"))
    assert as_lines(lines) == hourly_lines(world.sent)
    assert {line.credit for line in lines if line.amount} >= {"dloc", "dispatch", "commitment", "day_ahead"}
    verifier = Verifier(write_events(tmp_path / "events.jsonl", world.sent), tmp_path)
    assert verifier.report_differences(world.messages("daily-reports")) == []

    at_once = World(world.now)
    at_once.publish(*world.sent)
    await at_once.close_days()
    assert standing_alerts(world) == standing_alerts(at_once)
    assert without_revisions(lines) == without_revisions(standing_credits(at_once.messages("credits")))


@pytest.mark.parametrize(("stream", "live"), [(committed_scenario, False), slow(scenario, True)])
async def test_a_checkpoint_follows_from_the_log_alone_so_that_a_stale_workers_is_the_owners(stream, live):
    world = await played(0, live, crash_rate=0, stream=stream)

    for place in (("facts", 0), ("facts", 1), ("day-close", 0)):
        apart = World(world.now)
        records = apart.topics[place] = list(world.topics[place])
        runner = Runner(apart, *place)
        while runner.follower.next_offset < len(records):
            await runner.step(save=True)
        assert apart.checkpoint(*place) == world.checkpoint(*place)


def without_revisions(lines):
    return sorted(line.model_dump_json(exclude={"revision"}) for line in lines)
