"""A correction to a closed day gives a new version of just the reports that it changes."""

from datetime import datetime

import pytest

from tests.support import events as make
from tests.support.cluster import highest_revisions, manifests_among
from tests.support.simulation import World
from tests.support.verifier import Verifier

GENERATORS, DRRS = "SD_RTNCPCDLOC", "SD_RTNCPCDRRDLOC"
DAYS = ("2026-07-13", "2026-07-14", "2026-07-15")


def three_days():
    """A generator instructed once, days before, and metered around each midnight; and a DRR called on the 14th."""
    events = [*make.example(), make.asset(subaccount_id="N"), make.asset(102, "generator", ramp_rate=0.5)]
    events += [
        make.dispatch(make.at("08:00", "2026-07-01"), 3, 102),
        make.dispatch(make.at("08:00", "2026-07-09"), 4, 102),
    ]
    for day in DAYS:
        for time in ("00:00", "23:55"):
            stamp = make.at(time, day)
            events += [make.offer(make.at(f"{time[:2]}:00", day), 102), make.price(stamp), make.reserve_price(stamp)]
            events.append(make.meter(stamp, 102, energy_mw=4))
    return events


@pytest.fixture
async def world():
    world = World(datetime.fromisoformat("2026-11-12T12:00:00Z"))
    world.publish(*three_days())
    await world.close_days()
    return world


async def new_versions(world, folder, *corrections):
    before = len(world.messages("daily-reports"))
    world.restart()
    world.publish(*corrections)
    await world.close_days()
    verifier = Verifier(make.write_events(folder / "events.jsonl", world.sent), folder)
    assert verifier.report_differences(world.messages("daily-reports")) == []
    assert verifier.row_differences(world.messages("provisional-rows")) == []
    return manifests_among(world.messages("daily-reports")[before:])


def which(manifests):
    return [(manifest["operating_day"], manifest["report"]) for manifest in manifests]


async def test_a_replay_gives_no_new_version_and_no_new_row(world, tmp_path):
    rows = len(world.messages("provisional-rows"))
    reports = len(world.messages("daily-reports"))

    assert await new_versions(world, tmp_path, *three_days()) == []
    assert len(world.messages("daily-reports")) == reports
    assert len(world.messages("provisional-rows")) == rows


async def test_a_read_at_23_55_restates_the_next_day_too_and_only_the_two_rows(world, tmp_path):
    rows = len(world.messages("provisional-rows"))

    manifests = await new_versions(world, tmp_path, make.meter("23:55", 102, energy_mw=5))

    assert which(manifests) == [(DAYS[1], GENERATORS), (DAYS[2], GENERATORS)]
    assert [manifest["change"] for manifest in manifests] == ["-0.82", "2.51"]
    assert [row["trading_interval"] for row in world.messages("provisional-rows")[rows:]] == ["23:55", "00:00"]


@pytest.mark.parametrize(
    "correction", [{"ddp_mw": 5}, {"retracted": True, "final": True}], ids=["changed", "retracted"]
)
async def test_an_instruction_that_stood_for_days_restates_each_of_them(correction, world, tmp_path):
    earlier = make.dispatch(make.at("07:00", "2026-07-09"), 6, 102)
    assert await new_versions(world, tmp_path, earlier) == []

    manifests = await new_versions(world, tmp_path, make.dispatch(make.at("08:00", "2026-07-09"), 4, 102) | correction)

    assert which(manifests) == [(day, GENERATORS) for day in DAYS]


async def test_retracting_the_last_read_moves_the_horizon_back(world, tmp_path):
    (manifest,) = await new_versions(world, tmp_path, make.meter(make.at("23:55", DAYS[2]), 102, retracted=True))

    assert (manifest["operating_day"], manifest["rows"]) == (DAYS[2], 1)


async def test_a_moved_asset_empties_one_subaccounts_reports_and_fills_anothers(world, tmp_path):
    manifests = await new_versions(world, tmp_path, make.asset(subaccount_id="S", effective_from=DAYS[1]))

    assert [(m["report"], m["subaccount_id"], m["rows"], m["change"]) for m in manifests] == [
        ("SD_RTNCPCDRR5MINSUB", "N", 0, None),
        ("SD_RTNCPCDRR5MINSUB", "S", 1, None),
        (DRRS, None, 1, "0.00"),
        ("SD_RTNCPCDRRDLOCSUB", "N", 0, "-12.38"),
        ("SD_RTNCPCDRRDLOCSUB", "S", 1, "12.38"),
    ]


async def test_a_retracted_asset_loses_its_rows(world, tmp_path):
    manifests = await new_versions(world, tmp_path, {"type": "asset", "asset_id": 101, "retracted": True})

    assert [manifest["rows"] for manifest in manifests] == [0, 0, 0]


async def test_an_unknown_assets_events_are_reported_and_then_settled_when_its_record_comes(world, tmp_path):
    def alert():
        alerts = highest_revisions(world.messages("alerts"), lambda alert: alert["id"]).values()
        return next(alert for alert in alerts if alert["kind"] == "unusable_input")

    call = [
        make.dispatch(asset_id=103),
        make.meter(asset_id=103),
        make.offer(asset_id=103),
        make.dispatch("17:10", 0, 103),
    ]
    assert await new_versions(world, tmp_path, *call) == []
    assert "asset 103 has no record" in alert()["summary"]

    (manifest,) = await new_versions(world, tmp_path, make.asset(103))

    assert (manifest["report"], manifest["change"], alert()["state"]) == (DRRS, "12.38", "withdrawn")


async def test_only_a_large_restatement_raises_an_alert(world, tmp_path):
    await new_versions(world, tmp_path, make.price(lmp=210))
    await new_versions(world, tmp_path, make.price(lmp=3000))

    alerts = [alert for alert in world.messages("alerts") if alert["kind"] == "restatement"]
    assert [alert["dollars"] for alert in alerts] == ["1151.80"]


async def test_past_the_operators_age_limit_a_correction_is_a_dead_letter(world):
    world.publish(make.meter(reduction_mw=6), make.asset(104), max_age_days=120)
    world.publish(make.meter(reduction_mw=6), max_age_days=121)

    (letter,) = world.messages("dead-letters")
    assert "2026-07-14 is more than 120 days ago" in letter["cause"]
