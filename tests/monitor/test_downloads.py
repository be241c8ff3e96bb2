import csv
import hashlib
import io

import pytest
from openpyxl import load_workbook

from tests.monitor.feeding import messages_for, unit

FORMULA = '=HYPERLINK("x","é")'


@pytest.fixture
def site(store, site):
    award = {"type": "day_ahead_award", "asset_id": 101, "hour_start": "2026-07-14T17:00:00-04:00", "cleared_mw": 3}
    store.take_own(
        messages_for([*unit(101, name=FORMULA, subaccount_id='00"7/é'), award, *unit(102, kind="generator")])
    )
    return site


def sheet_of(site, path, name):
    heading, *lines = load_workbook(io.BytesIO(site.request(path)[2]))[name].rows
    return [{label.value: cell for label, cell in zip(heading, line, strict=True)} for line in lines]


def test_each_report_downloads_as_its_file_and_as_a_workbook(site):
    reports = site.get("/days/2026-07-14/reports")["reports"]

    assert len({report["report"] for report in reports}) == 7
    for version in (report["versions"][0] for report in reports):
        path = "/api/reports/" + version["file_name"].replace("%", "%25")
        _, headers, body = site.request(f"{path}/csv")
        assert hashlib.sha256(body).hexdigest() == version["sha256"]
        assert headers["Content-Disposition"] == f'attachment; filename="{version["file_name"]}"'
        *sheets, _ = load_workbook(io.BytesIO(site.request(f"{path}/xlsx")[2]))
        assert sum(sheet.max_row - 1 for sheet in sheets) == version["rows"]


def test_in_a_workbook_figures_are_numbers_and_names_and_labels_are_text(site):
    (row,) = sheet_of(site, "/api/reports/SD_RTNCPCDRRDLOC_000000001_2026071400_20260715041000.CSV/xlsx", "Rows")
    line = sheet_of(site, "/api/months/2026-07/xlsx?kind=drr", "Assets")[0]

    for name in (row["Asset Name"], line["Asset Name"]):
        assert (name.value, name.data_type) == (FORMULA, "s")
    assert (row["Adjusted Dispatch LOC"].value, line["Credit"].value) == (12.38, 12.38)
    assert (row["Hour End"].value, row["Dispatch LOC Ineligible Code"].value) == ("18", None)


def test_the_accrual_csv_has_a_line_for_each_selected_asset_and_no_formula(site):
    text = site.request("/api/months/2026-07/csv?kind=drr")[2].decode("utf-8-sig")

    (line,) = csv.DictReader(io.StringIO(text))
    assert (line["Asset Name"], line["Credit"], line["Status"]) == (f"'{FORMULA}", "12.38", "incomplete")
    assert (line["Days Missing"], line["Filtered To"]) == ("30", "kind drr")


def test_a_filtered_export_says_so_in_its_name_and_inside(site):
    path = "/api/months/2026-07/xlsx?customer=1&subaccount=00%227/%C3%A9"

    assert site.request(path)[1]["Content-Disposition"].endswith('"accrual-2026-07-customer-1-subaccount-00_7__.xlsx"')
    assert sheet_of(site, path, "Days")[0]["Filtered To"].value == 'customer 1, subaccount 00"7/é'
    assert "Filtered To" not in sheet_of(site, "/api/months/2026-07/xlsx", "Days")[0]


def test_a_report_too_long_for_a_sheet_is_refused_and_not_cut_short(site, monkeypatch):
    path = "/reports/SD_RTNCPCDRRDLOC_000000001_2026071400_20260715041000.CSV/xlsx"
    monkeypatch.setattr("stream_app.monitor.downloads.MOST_ROWS", 2)
    assert site.request(f"/api{path}")[0] == 200

    monkeypatch.setattr("stream_app.monitor.downloads.MOST_ROWS", 1)
    assert "Use the CSV" in site.get(path, 400)["error"]
