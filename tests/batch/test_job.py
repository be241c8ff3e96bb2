from datetime import date
from decimal import Decimal

import pytest

import stream_app
from stream_app import DlocError, Rules, settle
from stream_app.batch import job
from tests.support import events as make
from tests.support.cases import CASES, assert_same_reports, events_of, rows_of, without_sections


@pytest.fixture
def run(tmp_path):
    return lambda events, **options: settle(
        make.write_events(tmp_path / "in.jsonl", events), tmp_path / "out", **options
    )


def without(kind, events=None):
    return [event for event in events or make.example() if event["type"] != kind]


def test_the_public_api_is_these_names():
    assert [getattr(stream_app, name).__name__ for name in stream_app.__all__] == [
        "CreditLine",
        "DlocError",
        "Row",
        "Rules",
        "Settlement",
        "credit_lines",
        "explain",
        "reconcile",
        "rows",
        "settle",
    ]


@pytest.mark.parametrize("kind", ["meter", "offer", "price", "reserve_price"])
def test_a_missing_input_is_a_gap_and_never_a_zero(kind, run):
    later_read_sets_the_horizon = make.meter("17:10", reduction_mw=0)

    result = run([*without(kind), later_read_sets_the_horizon])

    assert (result.gaps_by_input, result.totals[0].status, result.is_clean) == ({kind: 1}, "incomplete", False)
    assert rows_of(result.files[0].path)[0]["Adjusted Dispatch LOC"] is None
    assert "Status: incomplete (1 gap)" in result.files[0].path.read_text()


@pytest.mark.parametrize(
    ("events", "status"),
    [
        (make.example(), "preliminary"),
        ([event | {"final": True} for event in make.example()], "final"),
        ([event | {"final": event["type"] != "reserve_price"} for event in make.example()], "preliminary"),
        ([*(event | {"final": True} for event in make.example()), make.meter("17:00")], "preliminary"),
        (make.example()[:-1], "incomplete"),
    ],
    ids=["nothing final", "all final", "one price not", "the read that limits the ramp not", "still online"],
)
def test_a_report_is_final_only_when_all_that_it_used_is(events, status, run):
    assert run(events).files[0].status == status


@pytest.mark.parametrize(
    ("first", "second", "winner"),
    [
        ({}, {}, 7),
        ({"final": True}, {"as_of": "2026-08-01T00:00:00Z"}, 6),
        ({"as_of": "2026-08-02T00:00:00Z"}, {"as_of": "2026-08-01T00:00:00Z"}, 6),
        ({"as_of": "2001-01-01T00:00:00Z"}, {}, 6),
    ],
)
def test_final_beats_as_of_which_beats_arrival(first, second, winner, run):
    result = run([*without("meter"), make.meter(reduction_mw=6, **first), make.meter(reduction_mw=7, **second)])

    assert rows_of(result.files[0].path)[0]["Dispatch LOC Actual Output"] == winner
    is_undated = "as_of" in first and not second
    assert (result.findings.replaced.count, result.findings.undated.count) == (not is_undated, is_undated)


def test_the_isos_figures_replace_the_estimates(run):
    figures = {"edp_mw": 10, "reserve_credit": 1, "rrp_credit": 2}
    given = {"type": "iso_figures", "asset_id": 101, "interval_start": make.at("17:05")} | figures

    assert run(make.example()).totals[0].estimated == Decimal("12.38")
    (total,) = run([*make.example(), given]).totals
    assert (total.credit, total.estimated) == (Decimal("17.64"), 0)


def test_strangers_offers_and_prices_are_counted_but_their_reads_are_findings(run):
    public = [make.offer(asset_id=7), make.price(location_id=1), make.price(location_id=2)]
    assert run([*make.example(), *public]).is_clean

    result = run([*make.example(), *public, make.meter("23:55", asset_id=7), make.meter("17:10", energy_mw=1)])

    assert result.findings.unused == {"offer": 1, "price": 2}
    assert [example.split(", ", 1)[1] for example in result.findings.unusable.examples] == [
        "line 11: asset 7 has no record for 2026-07-14",
        "line 12: asset 101 is a DRR, so its read needs reduction_mw",
    ]
    assert [file.rows for file in without_sections(result.files)] == [1]


def test_a_second_run_writes_only_what_changed_and_empties_a_report_that_lost_its_rows(run):
    north, south = ([make.asset(subaccount_id=name), *without("asset")] for name in ("N", "S"))
    first = run(north)
    assert not any(file.written for file in run(north).files)

    moved = run(south)

    assert {(file.report, file.subaccount_id): file.rows for file in moved.files if file.subaccount_id} == {
        ("SD_RTNCPCDRR5MINSUB", "S"): 1,
        ("SD_RTNCPCDRRDLOCSUB", "S"): 1,
        ("SD_RTNCPCDRR5MINSUB", "N"): 0,
        ("SD_RTNCPCDRRDLOCSUB", "N"): 0,
    }
    assert all(len(rows_of(file.path)) == 1 for file in without_sections(first.files))


def test_another_customers_reports_in_the_folder_are_left_alone(run):
    run(make.example())

    result = run(
        [e | {"asset_id": 102} if "asset_id" in e else e for e in [make.asset(customer_id=2), *without("asset")]]
    )

    assert ([file.customer_id for file in result.files], result.is_clean) == ([2, 2], True)


def test_users_text_stays_text_in_cells_and_file_names(run, tmp_path):
    name = '=HYPERLINK("x"), {0}'

    result = run([make.asset(name=name, subaccount_id="../a b"), *without("asset")])

    assert {rows_of(file.path)[0]["Asset Name"] for file in result.files} == {f"'{name}"}
    assert (
        sorted(path.name[-15:] for path in (tmp_path / "out").iterdir() if "SUB" in path.name)
        == ["_..%2Fa%20b.CSV"] * 2
    )


def test_a_chosen_day_still_takes_its_instructions_and_ramp_from_the_days_before(tmp_path):
    whole = settle(events_of("quiet-days"), tmp_path / "whole")

    chosen = settle(events_of("quiet-days"), tmp_path / "chosen", dates=[date(2026, 5, 6)])

    expected = [rows_of(file.path) for file in without_sections(whole.files) if file.day == date(2026, 5, 6)]
    assert [rows_of(file.path) for file in without_sections(chosen.files)] == expected != []


def test_days_settled_in_several_processes_give_the_same_reports(tmp_path, monkeypatch):
    monkeypatch.setattr(job, "_EVENTS_WORTH_PROCESSES", 0)

    settle(events_of("quiet-days"), tmp_path, jobs=2)

    assert_same_reports(CASES / "quiet-days" / "expected", tmp_path)


def test_a_write_that_fails_leaves_no_file(run, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", disk_full)

    with pytest.raises(DlocError, match="No space left"):
        run(make.example())
    assert list((tmp_path / "out").iterdir()) == []


def test_a_report_under_other_rules_says_so_and_is_a_new_version(run):
    default, _sheet = run(make.example()).files

    result = run(make.example(), rules=Rules(ncpc_ddp="last", edp_ramp_down=False))

    assert default.path.read_text().splitlines()[4].endswith('Status: preliminary"')
    assert result.files[0].written
    assert 'Status: preliminary. Rules: edp_ramp_down=false, ncpc_ddp=last"' in result.files[0].path.read_text()
    assert result.totals[0].rules == Rules(ncpc_ddp="last", edp_ramp_down=False)


@pytest.mark.parametrize(
    ("ramp_from", "not_final", "status"),
    [
        ("metered", make.meter("17:00"), "preliminary"),
        ("metered", make.price("17:00"), "final"),
        ("instruction", make.meter("17:00"), "final"),
        ("economic", make.price("17:00"), "preliminary"),
    ],
)
def test_a_report_is_as_final_as_whatever_its_ramp_starts_from(ramp_from, not_final, status, run):
    before = [make.dispatch("17:00", audit=True), make.meter("17:00"), make.price("17:00")]
    others = [event | {"final": True} for event in [*before, *make.example()] if event != not_final]

    assert run([*others, not_final], rules=Rules(edp_ramp_from=ramp_from)).files[0].status == status
