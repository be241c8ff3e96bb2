import pytest

from stream_app import settle
from tests.support import events as make
from tests.support.events import generator, write_events
from tests.support.processes import run_dloc

AN_AWARD = {"type": "day_ahead_award", "asset_id": 101, "hour_start": make.at("17:00"), "cleared_mw": 5}
NO_READS = [event for event in make.example() if event["type"] != "meter"]


@pytest.mark.parametrize("events", [NO_READS, [*NO_READS, AN_AWARD], [make.asset(), make.dispatch(), AN_AWARD]])
def test_a_day_with_an_asset_online_and_no_reads_is_incomplete(events, tmp_path):
    ran = run_dloc("settle", write_events(tmp_path / "events.jsonl", events), "--out", tmp_path / "out", "--final")

    assert (ran.returncode, "incomplete" in ran.stdout, "2026-07-14 from 17:05, asset 101" in ran.stdout) == (
        1,
        True,
        True,
    )


def test_a_day_that_only_an_instruction_reaches_is_not(tmp_path):
    events = [*generator(), make.dispatch(make.at("23:55", "2026-07-13"), 60), make.dispatch("00:00", 0, online=False)]

    result = settle(write_events(tmp_path / "events.jsonl", events), tmp_path / "out")

    assert (result.is_clean, len(result.totals)) == (True, 1)


@pytest.mark.parametrize(
    ("events", "reason"),
    [
        ([*make.example(), {**AN_AWARD, "type": "hourly_meter", "energy_mwh": 1}], "is a DRR, which is not profiled"),
        ([*generator(continuous_storage=True), {**AN_AWARD, "type": "hourly_meter", "energy_mwh": 1}], "is continuous"),
        ([*generator(), make.site_read(load_mw=1)], "only a DRR has sites"),
        ([*generator(), make.site()], "has no record as a DRR"),
        ([*generator(), make.offer(type="bid", blocks=[{"price": 1, "mw": 1}])], "needs offers and not bids"),
        ([*generator(), make.asset(kind="dard")], "needs bids and not offers"),
    ],
)
def test_an_event_that_makes_no_sense_for_its_asset_is_reported(events, reason, tmp_path):
    (unusable,) = settle(write_events(tmp_path / "events.jsonl", events), tmp_path / "out").findings.unusable.examples

    assert reason in unusable


@pytest.mark.parametrize("left_out", ["meter", "price", "reserve_price"])
def test_a_final_report_does_not_go_back_to_preliminary_for_want_of_a_file(left_out, tmp_path):
    preliminary = generator()
    final = [event | {"final": True} for event in preliminary]
    settle([*preliminary, *final], tmp_path)
    fewer = [*preliminary, *[event for event in final if event["type"] != left_out]]

    held = settle(fewer, tmp_path)

    assert not held.is_clean
    assert "it is final, and the inputs' reads or prices for 1 of its rows are not" in [
        each.cause for each in held.held
    ]
    assert settle(fewer, tmp_path, replace=True).changes[0].status_after == "preliminary"
