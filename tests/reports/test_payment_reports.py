"""The reports with sections: what is written, what is read back, and what a later run may replace."""

import re
from datetime import date
from decimal import Decimal

import pytest

from stream_app import settle
from stream_app.credits.registry import PAYMENT_REPORTS
from stream_app.reports.reading.credit_hours import credit_hours_in
from stream_app.reports.reading.scanning import scans_in
from stream_app.results.comparison import paired
from stream_app.results.totals import total_of
from stream_app.results.versions import newest, of_month
from stream_app.review.audit import audit
from stream_app.review.report_finder import ReportFinder
from stream_app.rules.choices import DEFAULT_RULES
from stream_app.rules.exact import ONE, exact_arithmetic, spread
from stream_app.settlement.credit_hours import credit_hours
from stream_app.tabular.rows import BadFile
from tests.review.statements import as_a_spreadsheet_saves, issue, records_of, save
from tests.support import events as make
from tests.support.cases import events_of, iso_file
from tests.support.payments import commitment, peaker, schedule, sections_of
from tests.support.settled import settled_days

REAL_TIME = "SD_RTNCPCPYMTHR"
DAY_AHEAD = "SD_DANCPCPYMT"
SHEET = "DLOC_CREDITS"
ECONOMIC = "Commitment Real-Time Economic NCPC Credit"
SHARE = "Participant Share Day-Ahead NCPC Credit"


@pytest.fixture
def written(tmp_path):
    def run(events, **options):
        files = settle(events, tmp_path / "out", **options).files
        return {file.report: file.path for file in files if file.customer_id == 1}

    return run


def amounts(folder, credit):
    finder = ReportFinder()
    return finder.amounts(newest(of_month(finder.reports_in([folder]), credit, date(2026, 7, 1))), credit)


def test_a_run_is_in_three_sections_and_a_credit_of_two_types_is_halved(written):
    record = {"ownership_share": 75, "co_owners": [make.owner(2, 25)]}

    (period,), (start,), (hour,), external = sections_of(
        written(peaker(record=record, reason="LSCPR/LV VAR"))[REAL_TIME]
    )

    times = ["07/14/2026 17:00", "07/14/2026 17:55"]
    assert list(period.values())[4:] == [*times, "2120.04", "0.00", "2120.04", "0.00", "2120.04", "75", "1590.00"]
    assert list(start.values())[4:] == [times[0], "07/14/2026 18:00", "", "6000.00", "", "6000.00", "12", "500.00"]
    assert {label: cell for label, cell in list(hour.items())[5:] if cell != "0.00"} == {
        "Commitment Real-Time LSCPR NCPC Credit": "795.00",
        "Commitment Real-Time LV VAR NCPC Credit": "795.00",
        "Rapid Response Pricing Opportunity Cost NCPC Credit": "",
        "Dispatch Lost Opportunity Cost NCPC Credit": "300.00",
    }
    assert (hour["Trading Interval"], external) == ("18", [])


def test_a_schedule_is_netted_over_its_period_unless_it_is_a_fast_start(written):
    (summary,), hours, *others = sections_of(written([*peaker(), *schedule(lmps=(20, 50))])[DAY_AHEAD])
    (of_a_fast_start,), fast, *_ = sections_of(
        written([*peaker(), *schedule(lmps=(20, 50), fast_start=True)])[DAY_AHEAD]
    )

    assert list(summary.values())[4:] == ["07/14/2026 11", "07/14/2026 12", "640.00", "100", "640.00"]
    assert [(hour["Hourly Cost"], hour["Hourly Revenue"], hour[SHARE]) for hour in hours] == [
        ("2420.00", "1200.00", "640.00"),
        ("2420.00", "3000.00", "0.00"),
    ]
    assert (others, list(of_a_fast_start.values())[4:7]) == ([[]] * 6, ["07/14/2026 11", "07/14/2026 12", "1220.00"])
    assert [(hour[SHARE], hour["Fast Start Generator NCPC Credit Adjustment Code(s)"]) for hour in fast] == [
        ("1220.00", ""),
        ("0.00", "9"),
    ]


def test_a_missing_credit_is_null_and_leaves_the_days_dispatch_loc_final(tmp_path):
    award = {"type": "day_ahead_award", "asset_id": 101, "hour_start": make.at("10:00"), "cleared_mw": 60}

    result = settle([*make.generator(), award], tmp_path, final=True)

    statuses = {file.report: file.status for file in result.files}
    assert statuses == {"SD_RTNCPCDLOC": "final", SHEET: "incomplete", REAL_TIME: "incomplete"}
    assert scans_in(result.files[2].path)[0].heading.gaps == 1
    assert (result.totals[0].status, sections_of(result.files[2].path)[2][0][ECONOMIC]) == ("final", "")
    assert (total_of(amounts(tmp_path, "commitment").amounts).gaps, amounts(tmp_path, "dloc").amounts[0].cents) == (
        1,
        40000,
    )


def test_all_three_are_read_back_even_from_a_spreadsheet(written):
    events = [*peaker(), *schedule()]
    hours = credit_hours(settled_days(events)[make.DAY, 101])
    files = written(events)
    for path in files.values():
        save(path, as_a_spreadsheet_saves(records_of(path)))

    read = {code: credit_hours_in(scans_in(path)[0]) for code, path in files.items()}

    def paid(some):
        return {(hour.credit, hour.hour_start, hour.customer_id): hour.amount for hour in some if hour.amount}

    assert (sorted(read[SHEET]), read["SD_RTNCPCDLOC"]) == (sorted(hours), [])
    assert paid(read[REAL_TIME] + read[DAY_AHEAD]) == paid(hours) != {}


def test_a_fleet_of_every_kind_adds_up_and_its_payment_reports_say_what_its_sheets_do(tmp_path):
    files = settle(events_of("committed-with-holes"), tmp_path).files
    read = [(file.report, hour) for file in files for hour in credit_hours_in(scans_in(file.path)[0])]

    def paid(hours):
        return {(*hour[:4], hour.customer_id, hour.credit): hour.amount for hour in hours if hour.amount}

    stated = [hour for code, hour in read if code != SHEET]
    whole = [hour for code, hour in read if code == SHEET and not hour.missing]
    assert paid(stated) == paid(hour for hour in whole if hour.kind == "generator" or hour.credit == "day_ahead")
    assert {hour.kind for hour in stated if hour.amount} == {"generator", "drr", "dard"}
    reports = [file.path for file in files if file.report in PAYMENT_REPORTS]
    assert audit(ReportFinder(), reports, DEFAULT_RULES, tolerance=Decimal(0), progress=print).adds_up


def test_each_credit_counts_once_with_its_own_status_and_a_drrs_has_no_statement(tmp_path):
    drr = [event | {"asset_id": 102} for event in make.example() if "asset_id" in event]
    events = [*peaker(), *schedule(), *drr, make.meter("18:00", energy_mw=0)]
    settle(events, tmp_path / "out", final=True)
    issue([*events, commitment(5400)], tmp_path / "iso", payments=True)

    for _ in ("from the files", "from the store"):
        ours = {credit: amounts(tmp_path / "out", credit) for credit in ("commitment", "day_ahead", "rrp")}
        pairs = paired(ours["commitment"].amounts, amounts(tmp_path / "iso", "commitment"))

        assert {credit: [(each.cents, each.status) for each in side.amounts] for credit, side in ours.items()} == {
            "commitment": [(0, "incomplete"), (212004, "final")],
            "day_ahead": [(0, "final"), (124000, "preliminary")],
            "rrp": [(0, "final"), (0, "final")],
        }
        assert [(pair.record.asset_id, pair.difference_cents) for pair in pairs] == [(102, None), (101, 60000)]


def test_a_credit_is_not_replaced_for_want_of_its_inputs_but_is_withdrawn_with_them(written, tmp_path):
    first = written([*peaker(), *schedule()])

    result = settle([*peaker()[:-1], make.meter("17:10", energy_mw=80)], tmp_path / "out")

    assert [(lack.cause, lack.credit) for lack in result.lacks] == [
        ("no day-ahead award, for the day-ahead credit", 1240),
        ("no commitment, for the commitment credit", Decimal("2120.04")),
    ]
    assert {held.path for held in result.held} == {first[SHEET], first[REAL_TIME], first[DAY_AHEAD]}
    assert ([file.report for file in result.files if file.written], result.is_clean) == (["SD_RTNCPCDLOC"], False)

    awards = [event for event in schedule() if event["type"] == "day_ahead_award"]
    gone = [
        {name: award[name] for name in ("type", "asset_id", "hour_start")} | {"retracted": True} for award in awards
    ]
    assert sections_of(written([*peaker(), *gone])[DAY_AHEAD]) == [[]] * 8
    assert total_of(amounts(tmp_path / "out", "day_ahead").amounts).dollars == 0


@pytest.mark.parametrize("true_up", [False, True])
def test_a_payment_report_among_the_inputs_is_passed_over(true_up, tmp_path):
    files = issue([*peaker(), *schedule()], tmp_path, payments=True)

    result = settle(
        [make.write_events(tmp_path / "e.jsonl", peaker()), files[REAL_TIME], files[DAY_AHEAD]], true_up=true_up
    )

    assert (result.is_clean, [remark[-15:] for remark in result.findings.remarks.examples]) == (
        True,
        ["was passed over"] * 2,
    )


@pytest.mark.parametrize(
    ("text", "instead", "cause"),
    [
        ("format 1", "format 2", "a later release of dloc"),
        ('"commitment"', '"x"', "line 9, Credit: "),
        ("2120.04", "x", "line 9, Amount: "),
    ],
)
def test_a_sheet_that_cannot_be_read_is_refused(text, instead, cause, written):
    path = written(peaker())[SHEET]
    path.write_text(path.read_text().replace(text, instead))

    with pytest.raises(BadFile, match=cause):
        credit_hours_in(scans_in(path)[0])


@pytest.mark.parametrize("code", PAYMENT_REPORTS)
def test_the_sections_and_columns_are_in_the_order_of_the_isos_description(code):
    """A label may be broken over lines with the description's words between its own, so they are sought one by one."""
    words = iter(re.findall(r"[\w()/-]+", iso_file(f"iso-docs/{code.lower()}.txt").read_text("utf-8")))
    for section in PAYMENT_REPORTS[code].layout.sections:
        for label in (f"{section.title} Section", *[column.label for column in section.columns]):
            assert all(word in words for word in re.findall(r"[\w()/-]+", label)), (section.title, label)


def test_our_spreading_gives_the_cents_of_the_isos_sample_of_the_retired_hourly_report():
    _, starts, hours, _ = sections_of(iso_file("data/mis/sd_rtncpcpymt_000000001_2015100200_20141024155608.CSV"))
    minutes = [Decimal(row["Minutes Online in Start-Up Amoritizaton Period"]) for row in starts]
    minimum_run = [row for row in hours if row["Non-Fast Start Generator MRT Trading Interval"] == "Y"]
    (ramping,) = [row for row in hours if row["Trading Interval"] == "2"]

    with exact_arithmetic():
        fees = spread(Decimal(starts[0]["Adjusted Start-Up Cost"]), minutes)
        revenues = spread(Decimal(ramping["Commitment Revenue"]), [ONE] * len(minimum_run))

    assert (len(fees), len(revenues)) == (21, 21)
    assert fees == [Decimal(row["Final Start-Up Cost"]) for row in starts]
    assert revenues == [Decimal(row["Non-Fast Start Generator Apportioned Ramp Revenue"]) for row in minimum_run]
