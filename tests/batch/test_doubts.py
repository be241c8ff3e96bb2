"""Inputs that are each valid, and cannot all be true."""

import json
from decimal import Decimal

import pytest

from stream_app import settle
from stream_app.demo.fleet import DEMO_DAY, Fleet
from tests.support import events as make
from tests.support.cases import events_of
from tests.support.events import HOUR, battery, generator
from tests.support.processes import run_dloc

CUMULATIVE = [{"price": 20, "mw": 40}, {"price": 80, "mw": 70}, {"price": 300, "mw": 100}]
WIND = [*generator(energy_mw=20), make.dispatch(ddp_mw=None, dne_mw=60)]
A_FORECAST = {"type": "limits", "asset_id": 101, "interval_start": make.at("17:05"), "max_mw": 70}
NO_READ = [event for event in make.example() if event["type"] != "meter"]
ONE_SITE = [*NO_READ, make.site(), make.site_read(load_mw=1, baseline_mw=6.2)]
NEVER_CALLED = [event for event in make.example() if event["type"] != "dispatch"]
OFFLINE = make.dispatch(ddp_mw=0, online=False)


def called_drr(reduction_mw):
    events = [make.asset(), make.offer(), make.dispatch("17:00", 9), make.dispatch("17:30", 0)]
    for time in HOUR[:6]:
        events += [make.price(time), make.reserve_price(time), make.meter(time, reduction_mw=reduction_mw)]
    return events


def settled(events, folder):
    return settle(make.write_events(folder / "events.jsonl", events), folder / "out", final=True)


def rows_in_doubt(result):
    return {cause: sum(total.rows for total in by_asset.values()) for cause, by_asset in result.doubts.items()}


CASES = {
    "a stand-in, and the row that ramps from it": (
        [*generator(HOUR[:3]), make.meter("17:05", energy_mw=-9999)],
        {"read_out_of_range": 2},
    ),
    "half as much again as its size": (generator(energy_mw=152), {}),
    "more than that": (generator(energy_mw=152.001), {"read_out_of_range": 1}),
    "station load": (generator(energy_mw=-7), {}),
    "a battery's charging": (generator(energy_mw=-7.001), {"read_out_of_range": 1}),
    "output with no instruction": (NEVER_CALLED, {"no_instruction": 1}),
    "the error of an idle DRR's baseline": ([*NEVER_CALLED, make.meter(reduction_mw=2.5)], {}),
    "far off for 25 minutes": (generator(HOUR[:5], energy_mw=30), {}),
    "far off for half an hour": (generator(HOUR[:6], energy_mw=30), {"far_from_instruction": 6}),
    "a quarter off": (generator(HOUR[:6], energy_mw=45), {}),
    "far off on regulation": ([*generator(HOUR[:6], energy_mw=30), make.dispatch("17:00", 60, regulating=True)], {}),
    "told to stop, but not offline": (generator(ddp_mw=0, energy_mw=20), {"online_at_zero": 1}),
    "shut down, which is code 34": (generator(ddp_mw=0, energy_mw=0), {}),
    "real output while offline, for one interval": ([*generator(), OFFLINE], {"output_while_offline": 1}),
    "the last of a stop while offline": ([*generator(energy_mw=25), OFFLINE], {}),
    "a DRR that delivers while it is not called": ([*make.example(), OFFLINE], {"output_while_offline": 1}),
    "a DRR that delivers a third for half an hour": (called_drr(reduction_mw=3), {}),
    "a DRR that delivers half as much again": (called_drr(reduction_mw=14), {}),
    "a battery paid at 0 MW for 55 minutes": (battery(HOUR[:11]), {}),
    "for an hour": (battery(HOUR), {"no_available_energy": 12}),
    "the same with energy to spare": (battery(HOUR, available_mwh=50), {}),
    "the same of a unit that is no storage": ([*battery(HOUR), generator()[0]], {}),
    "starting up": (generator(ddp_mw=20, energy_mw=0), {}),
    "wind far below its limit": (WIND, {"no_forecast": 1}),
    "the same with a forecast": ([*WIND, A_FORECAST], {}),
    "wind that is held at its limit": ([*WIND, make.meter(energy_mw=60)], {"no_forecast": 1}),
    "wind that is not paid": ([*WIND, make.price(lmp=10)], {}),
    "cumulative MW": ([*generator(), make.offer(max_mw=100, blocks=CUMULATIVE)], {"cumulative_offer": 1}),
    "the same where it moves nothing": (
        [*generator(), make.offer(max_mw=100, blocks=CUMULATIVE), make.price(lmp=10)],
        {},
    ),
    "every listed site": (ONE_SITE, {}),
    "a listed site with no read": ([*ONE_SITE, make.site("south")], {"absent_sites": 1}),
    "a site that has left": ([*ONE_SITE, make.site("south", effective_until=make.DAY)], {}),
    "a cause that is accepted": (generator(ddp_mw=0, energy_mw=20, accepted_doubts=["online_at_zero"]), {}),
    "another cause is": (generator(ddp_mw=0, energy_mw=20, accepted_doubts=["no_forecast"]), {"online_at_zero": 1}),
}


@pytest.mark.parametrize(("events", "doubts"), CASES.values(), ids=CASES)
def test_a_row_in_doubt_keeps_its_report_from_being_final(events, doubts, tmp_path):
    result = settled(events, tmp_path)

    assert rows_in_doubt(result) == doubts
    assert (result.is_clean, result.totals[0].status) == ((False, "preliminary") if doubts else (True, "final"))


def test_a_doubt_changes_no_figure(tmp_path):
    doubted = settled(WIND, tmp_path)
    accepted = settled([*WIND, WIND[0] | {"accepted_doubts": ["no_forecast"]}], tmp_path)

    assert doubted.totals[0].in_doubt == doubted.credit == accepted.credit == Decimal("400.00")
    assert "Status: preliminary. Rows in doubt: 1" in doubted.files[0].path.read_text()


def test_the_summary_and_explain_give_the_dollars_the_cause_and_the_cure(tmp_path):
    path = make.write_events(tmp_path / "events.jsonl", WIND)

    ran = run_dloc("settle", path, "--out", tmp_path / "out")
    assert ran.returncode == 1
    for words in ("no_forecast, $400.00", "101 UNIT 101: $400.00 in 1 row", "`limits`", "`accepted_doubts`"):
        assert words in ran.stdout
    assert json.loads(run_dloc("settle", path, "--out", tmp_path / "out", "--json").stdout)["doubts"]["no_forecast"]
    explained = run_dloc("explain", path, "--asset", 101, "--interval", "17:05")
    assert (explained.returncode, "In doubt (no_forecast)" in explained.stdout) == (1, True)


@pytest.mark.parametrize("seed", range(4))
def test_the_demo_raises_none(seed, tmp_path):
    fleet = Fleet(seed=seed)

    result = settled([*fleet.records(), *fleet.events(DEMO_DAY)], tmp_path)

    assert (result.is_clean, result.findings.remarks.count) == (True, 0)


def test_quiet_days_raise_none(tmp_path):
    assert settle(events_of("quiet-days"), tmp_path).doubts == {}
