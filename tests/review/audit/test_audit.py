from decimal import Decimal

import pytest

from stream_app.core.columns import DEFAULT_TOLERANCE
from stream_app.credits.registry import LAYOUTS
from stream_app.review.audit import audit
from stream_app.review.report_finder import ReportFinder
from stream_app.rules.choices import Rules
from tests.review.statements import add, as_a_spreadsheet_saves, edited, expected, issue, records_of, save, with_cells
from tests.support import events as make
from tests.support.cases import CASE_NAMES, CASES
from tests.support.events import asset, dispatch, example, offer, price

TMSR = "Economic Dispatch Point TMSR"
CODE = "Dispatch LOC Ineligible Code"
CREDITS, SUBACCOUNT, DISPATCH = "SD_RTNCPCDRRDLOC", "SD_RTNCPCDRRDLOCSUB", "SD_RTNCPCDRR5MINSUB"


@pytest.fixture
def reports(tmp_path):
    return lambda *changes, **how: issue([*example(), asset(subaccount_id="9001"), *changes], tmp_path, **how)


def audited(*paths, tolerance=DEFAULT_TOLERANCE):
    return audit(ReportFinder(), paths, Rules(), tolerance, lambda step: None)


def found(*paths):
    return [(finding.column, finding.expected) for finding in audited(*paths).findings]


@pytest.mark.parametrize("case", CASE_NAMES)
def test_every_worked_report_adds_up_before_and_after_a_spreadsheet(case, tmp_path):
    originals = list((CASES / case / "expected").iterdir())
    for path in originals:
        save(tmp_path / f"{path.stem}.csv", as_a_spreadsheet_saves(records_of(path)))
    for folder in (CASES / case / "expected", tmp_path):
        result = audited(folder, tolerance=Decimal(0))
        assert (result.adds_up, result.assumption_differs, len(result.reports)) == (True, [], len(originals))


@pytest.mark.parametrize("code", [CREDITS, SUBACCOUNT, "SD_RTNCPCDLOC"])
@pytest.mark.parametrize("error", [1, -1])
def test_a_dollar_planted_in_any_dollar_column_of_a_paid_row_is_found(code, error, tmp_path):
    planted = []

    def plant(rows):
        labels = [column.label for column in LAYOUTS[code].columns if column.unit == "$"]
        paid = [number for number, row in enumerate(rows) if Decimal(row["Adjusted Dispatch LOC"] or 0) > 1]
        assert len(labels) >= 11
        for label, number in zip(labels, paid, strict=False):
            add(rows[number], label, error)
            planted.append(number + 7)
        assert len(planted) == len(labels)

    path = edited(expected("long-day", code), tmp_path / "report.csv", plant)
    assert {int(finding.place.split()[-1]) for finding in audited(path).findings} == set(planted)


def test_a_report_cut_in_its_header_is_no_stranger_whatever_its_name(dloc, reports, tmp_path):
    save(tmp_path / "july.txt", records_of(reports()[CREDITS])[:4])
    ran = dloc("audit", tmp_path)
    assert (ran.status, "july.txt: it calls itself SD_RTNCPCDRRDLOC" in ran.err) == (2, True)


def test_the_exit_status_says_whether_all_adds_up_or_a_file_was_refused(dloc, reports, tmp_path):
    path = reports()[CREDITS]
    assert dloc("audit", path).status == 0
    ran = dloc("audit", with_cells(path, {"Adjusted Dispatch LOC": "13.38"}))
    assert (ran.status, "line 7: asset 101 at 17:05" in ran.out, "is 13.38. Expected 12.38" in ran.out) == (
        1,
        True,
        True,
    )
    cut = save(tmp_path / "cut.csv", records_of(path)[:-1])
    ran = dloc("audit", cut, path)
    assert (ran.status, "--partial" in ran.err, "is 13.38" in ran.out) == (2, True, True)
    assert dloc("audit", cut, "--partial").status == 1


def test_a_stranger_is_passed_over_in_a_folder_and_refused_by_name(dloc, reports, tmp_path):
    reports()
    (notes := tmp_path / "notes.txt").write_text("Downloaded on Monday.\n")
    (tmp_path / "invoice.pdf").write_bytes(b"%PDF-1.7")
    assert [dloc("audit", path).status for path in (tmp_path, notes, tmp_path / "none")] == [0, 2, 2]


@pytest.mark.parametrize("working", [None, "", "0"])
@pytest.mark.parametrize("code", ["40", "41", "35"])
def test_an_ineligible_row_may_have_any_code_that_applies_and_any_working(reports, tmp_path, code, working):
    cells = {
        column.label: working for column in LAYOUTS[CREDITS].columns if column.role == "working" and working is not None
    }
    for report, path in reports(price(lmp=120)).items():
        if report != DISPATCH:
            with_cells(path, cells | {CODE: code})
    assert audited(tmp_path).adds_up


@pytest.mark.parametrize(
    ("changes", "cells", "finding"),
    [
        ([price(lmp=120)], {CODE: ""}, (CODE, "40 or 41")),
        ([], {CODE: "41"}, (CODE, "blank")),
        (
            [offer(max_mw=13)],
            {f"{TMSR} Demand Reduction MW": "1", f"{TMSR} Net Supply MW": "1.8"},
            (f"{TMSR} Demand Reduction MW", "0"),
        ),
        ([], {CODE: "34"}, ("Adjusted Dispatch LOC", "0.00")),
        ([price(lmp=120)], {CODE: "22"}, (CODE, "one of 28, 34, 35, 40, 41, or blank")),
        ([], {"Economic Dispatch Point Net Supply MW": "2.5"}, ("Economic Dispatch Point Net Supply MW", "2")),
        ([], {"Actual Output Energy Cost": ""}, ("Actual Output Energy Cost", "a figure")),
        (
            [],
            {"Actual Output Energy Revenue": "1217.20", "Actual Output Energy Cost": "731.90"},
            ("Actual Output Energy Revenue", "1085.76 to 1123.20"),
        ),
    ],
)
def test_a_row_is_held_to_its_own_columns(reports, changes, cells, finding):
    assert finding in found(with_cells(reports(*changes)[CREDITS], cells))


def test_a_repeated_row_and_a_wrong_hour_end_are_findings(dloc, reports):
    path = reports()[CREDITS]
    ran = dloc("audit", edited(path, path, lambda rows: rows.append(rows[0] | {"Hour End": "19"})), "--json")
    causes = [fault.split("line 8: ")[1] for fault in ran.json["faults"]]
    assert causes == ["Hour End is '19', but 17:05 is in hour 18", "asset 101 already has this time, on line 7"]
    assert ran.status == 1


def test_a_reserve_credit_that_was_added_is_a_finding(reports):
    path = with_cells(reports()[CREDITS], dict.fromkeys(("Initial Dispatch LOC", "Adjusted Dispatch LOC"), "28.90"))

    assert ("Initial Dispatch LOC", "12.38") in found(path)


@pytest.mark.parametrize("reserves", ["non_spinning", "thirty_minute", "none"])
def test_a_drr_that_gives_other_reserves_adds_up(reserves, tmp_path):
    record = make.asset(reserves=reserves, ramp_rate=0.1, subaccount_id="9001")
    issue([*make.example(), record], tmp_path / "other")

    assert found(tmp_path / "other") == []


@pytest.mark.parametrize(
    ("report", "cells", "finding"),
    [
        (DISPATCH, {"NCPC DDP": "6"}, ("Dispatch LOC Actual Output", "6")),
        (DISPATCH, {"Economic Dispatch Point": "9"}, ("Dispatch LOC Economic Dispatch Point", "9")),
        (DISPATCH, {"Performance Audit": "Y"}, (CODE, "28")),
        (DISPATCH, {"Pool Distribution Loss Factor": "0.08"}, ("Actual Output Energy Revenue", "1102.09")),
        (SUBACCOUNT, {"Asset Name": "Another"}, ("Asset Name", "UNIT 101")),
    ],
)
def test_a_days_reports_are_held_to_each_other(reports, tmp_path, report, cells, finding):
    assert found(with_cells(reports()[report], cells)) == []
    assert finding in found(tmp_path)


def test_code_40_needs_an_instruction_at_the_edp_once_the_dispatch_report_shows_it(reports):
    paths = reports(price(lmp=120), dispatch(ddp_mw=3))
    assert found(with_cells(paths[CREDITS], {CODE: "40"})) == []
    assert found(paths[CREDITS], paths[DISPATCH]) == [(CODE, "41")]


def test_a_paid_row_must_be_in_both_credit_reports(reports, tmp_path):
    path = reports()[SUBACCOUNT]
    edited(path, path, list.clear)
    assert found(tmp_path) == [("Asset ID", "the same row in both reports")]


def test_ncpc_parts_are_a_finding_but_our_own_formulas_are_not(dloc, reports, tmp_path):
    path = with_cells(reports()[DISPATCH], {"Eligible Quantity for Dispatch Costs": "1"})
    day_ahead = expected("long-day", "SD_DANCPCDRR")
    changes = {"Fast Start at Commitment": "N", "Settlement Period Type": "Trading Interval"}
    ran = dloc("audit", path, edited(day_ahead, tmp_path / "da.csv", lambda rows: rows[0].update(changes)), "--json")
    assert (ran.status, [cell["assumptions"] for cell in ran.json["assumption_differs"]]) == (0, ["A11", "A12"])
    assert found(with_cells(path, {"NCPC Net Supply": "1"})) == [("NCPC Net Supply", "0")]
