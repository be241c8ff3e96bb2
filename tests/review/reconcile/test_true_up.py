from datetime import UTC, datetime
from decimal import Decimal

import pytest

from stream_app import settle
from stream_app.events.codec import dump_event
from stream_app.sources.items import Incoming
from stream_app.sources.paths import ReadOptions, read_paths
from tests.review.statements import issue, with_cells
from tests.support.events import asset, at, dispatch, example, meter, price, write_events

CREDITS, DISPATCH = "SD_RTNCPCDRRDLOC", "SD_RTNCPCDRR5MINSUB"
EVENTS = [*example(), asset(subaccount_id="9001")]


def figures(**given):
    return {"type": "iso_figures", "asset_id": 101, "interval_start": at("17:05")} | given


def events_in(*paths):
    return [item.event for item in read_paths(paths, ReadOptions(true_up=True)) if isinstance(item, Incoming)]


@pytest.fixture
def ours(tmp_path):
    return write_events(tmp_path / "events.jsonl", EVENTS)


def test_estimates_give_way_to_the_newest_version_in_any_order(ours, tmp_path):
    newer = issue([*EVENTS, figures(reserve_credit=5)], tmp_path / "iso")[CREDITS]
    older = issue([*EVENTS, figures(reserve_credit=1)], tmp_path / "iso", version="20260719000000")[CREDITS]
    result = settle([ours, newer, older], tmp_path / "out", true_up=True)
    assert (result.is_clean, result.credit, result.totals[0].estimated) == (True, Decimal("15.64"), 0)
    assert events_in(newer)[0].as_of == datetime(2026, 7, 20, 12, tzinfo=UTC)


def test_nothing_is_taken_from_a_row_with_a_status_code(tmp_path):
    path = issue(EVENTS, tmp_path)[CREDITS]
    assert len(events_in(path)) == 1
    assert events_in(with_cells(path, {"Dispatch LOC Ineligible Code": "34"})) == []


@pytest.mark.parametrize(("is_ours", "message"), [(True, "a report of our own"), (False, "Add --true-up")])
def test_our_own_report_is_refused_and_so_is_the_isos_unasked(ours, tmp_path, is_ours, message):
    path = issue([*EVENTS, figures(reserve_credit=5)], tmp_path / "iso", ours=is_ours)[CREDITS]
    result = settle([ours, path], tmp_path / "out", true_up=is_ours)
    assert message in result.findings.refused.examples[0]
    assert result.credit == Decimal("12.38")


def test_the_dispatch_report_gives_reads_and_instructions_that_end_with_its_rows(tmp_path):
    report = issue(EVENTS, tmp_path / "iso")[DISPATCH]
    rest = write_events(tmp_path / "events.jsonl", [e for e in EVENTS if e["type"] not in ("meter", "dispatch")])
    result = settle([rest, report], tmp_path / "out", true_up=True)
    assert (result.is_clean, result.credit) == (True, Decimal("12.38"))
    assert [event.origin for event in events_in(report)] == [f"the ISO's report {report}, line 7"] * 3


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (price(lmp=120), "price"),
        (figures(edp_mw=4), "EDP"),
        (meter(reduction_mw=10), "actual output"),
        (dispatch(ddp_mw=10), "actual output"),
    ],
)
def test_a_true_up_never_hides_a_dispute(dloc, ours, tmp_path, error, cause):
    paths = issue([*EVENTS, error], tmp_path / "iso")
    trued_up = settle([ours, tmp_path / "iso"], tmp_path / "out", true_up=True)
    # An asset's own instructions stand, since the ISO's report cannot give their statuses. So does our EDP where
    # the ISO used another price.
    assert str(trued_up.credit) == ("12.38" if error["type"] in ("dispatch", "price") else "0.00")
    exported = write_events(tmp_path / "exported.jsonl", map(dump_event, events_in(*paths.values())))
    for arguments in ([ours, exported], [ours, "--true-up"]):
        ran = dloc("reconcile", "--iso", tmp_path / "iso", "--ours", *arguments, "--json")
        assert (ran.status, ran.json["difference"], ran.json["causes"][0]["cause"]) == (1, "12.38", cause)


def test_an_edp_in_our_own_figures_stands_unless_it_hides_another_input(dloc, tmp_path):
    ours = write_events(tmp_path / "events.jsonl", [*EVENTS, figures(edp_mw=4)])
    for name, error, status in (("same", figures(edp_mw=4), 0), ("other", price(lmp=120), 1)):
        issue([*EVENTS, error], tmp_path / name)
        assert dloc("reconcile", "--iso", tmp_path / name, "--ours", ours).status == status


def test_reconcile_can_take_the_isos_reserve_credit_as_ours(dloc, ours, tmp_path):
    issue([*EVENTS, figures(reserve_credit=5, rrp_credit=1)], tmp_path / "iso")
    command = ("reconcile", "--iso", tmp_path / "iso", "--ours", ours)
    assert (dloc(*command).status, dloc(*command, "--true-up").status) == (1, 0)


def test_our_own_reports_among_the_input_are_passed_over(tmp_path):
    write_events(tmp_path / "events.jsonl", EVENTS)
    first = settle(tmp_path, tmp_path / "out")

    again = settle(tmp_path, tmp_path / "out")

    assert (again.is_clean, again.credit, again.findings.remarks.count) == (True, first.credit, len(first.files))
