from decimal import Decimal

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


@pytest.fixture
def two_files(tmp_path):
    def write(first, second):
        return write_events(tmp_path / "a.jsonl", first), write_events(tmp_path / "b.jsonl", second)

    return write


@pytest.mark.parametrize(
    ("other", "credit"),
    [
        (make.meter(energy_mw=80), "200.00"),
        (make.price(lmp=140), "200.00"),
        (generator(ownership_share=50)[0], "200.00"),
        ({"type": "rules", "effective_from": make.DAY, "edp_ramp_limit": False}, "400.00"),
    ],
)
def test_values_that_only_the_order_of_files_decides_are_a_finding_with_their_dollars(
    other, credit, two_files, tmp_path
):
    paths = two_files([*generator(), {"type": "rules", "effective_from": make.DAY}], [other])

    result = settle(paths, tmp_path / "out")

    assert (result.is_clean, result.findings.ties.count, result.credit) == (False, 1, Decimal(credit))
    assert result.credit + result.change_in_reverse == settle(paths[::-1], tmp_path / "out").credit == 400


def test_the_summary_gives_both_totals_and_the_cure(two_files, tmp_path):
    ran = run_dloc("settle", *two_files(generator(), [make.meter(energy_mw=80)]), "--out", tmp_path / "out")

    assert ran.returncode == 1
    assert "is $200.00, and with the files in the opposite order it is $400.00" in ran.stderr
    assert "`final`" in ran.stderr


@pytest.mark.parametrize(
    ("own", "other"),
    [
        ([], make.meter(energy_mw=80, final=True)),
        ([], make.meter(energy_mw=80, as_of=make.at("19:00"))),
        ([], make.meter(energy_mw=60)),
        ([make.meter(energy_mw=80)], make.meter(energy_mw=80)),
    ],
    ids=["final", "issued later", "the same", "corrected alike in its own file"],
)
def test_a_value_that_wins_on_its_merits_is_no_finding(own, other, two_files, tmp_path):
    assert settle(two_files([*generator(), *own], [other]), tmp_path / "out").is_clean


def test_a_run_that_withdraws_a_report_says_so_with_its_dollars(two_files, tmp_path):
    generators, drrs = two_files(generator(), make.example())
    run_dloc("settle", generators, "--out", tmp_path / "out")

    first, second = (run_dloc("settle", drrs, "--out", tmp_path / "out") for _ in range(2))

    assert "Withdrew SD_RTNCPCDLOC of customer 1 for 2026-07-14, and its $400.00" in first.stderr
    assert "Withdrew" not in second.stderr


def test_a_report_whose_reads_have_all_gone_is_not_withdrawn_as_final(two_files, tmp_path):
    paths = two_files(generator(), [make.meter(energy_mw=0, retracted=True, final=True)])
    settle(paths[0], tmp_path / "out")

    (file,) = settle(paths, tmp_path / "out").files

    assert (file.rows, file.status, file.withdraws) == (0, "incomplete", 400)


@pytest.mark.parametrize(
    ("record", "zone"),
    [
        ({"location_id": 7608}, "7003"),
        ({"location_id": 4004}, "7002"),
        ({"location_id": 321, "location_name": "LD.BOSTON 115"}, "7003"),
        ({"location_id": 7608, "reserve_zone_id": 7000}, None),
        ({"location_id": 4000}, None),
    ],
)
def test_a_default_reserve_zone_at_a_location_that_seems_to_lie_in_another_is_named(record, zone, tmp_path):
    events = [make.asset() | {"reserve_zone_id": None} | record]

    remarks = settle(write_events(tmp_path / "events.jsonl", events), tmp_path / "out").findings.remarks.examples

    assert [f"seems to lie in {zone}" in remark for remark in remarks] == ([True] if zone else [])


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
