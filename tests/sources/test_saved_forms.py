import json

import pytest

from stream_app import settle
from tests.sources.reading import read
from tests.sources.saved_tables import Form, tables_of, write_csvs, write_workbook
from tests.support.cases import CASES, assert_same_reports, events_of

FORMS = {
    "clean": Form(),
    "tabs in UTF-16": Form(delimiter="\t", encoding="utf-16", times="local", flags=("1", "0")),
    "semicolons and decimal commas": Form(delimiter=";", numbers="comma", encoding="utf-8-sig", times="utc"),
    "titles in Windows-1252": Form(encoding="cp1252", titles=True, blank_rows=True, loud_headers=True),
    "accounting": Form(numbers="accounting", flags=("Y", "N"), float_ids=True, times="twelve-hour"),
    "Excel's day numbers": Form(times="excel", flags=("TRUE", "FALSE")),
    "the ISO's labels": Form(times="settlement labels"),
    "one file with a type column": Form(one_file=True),
}


def assert_settles_as(case, path, tmp_path):
    result = settle(path, tmp_path / "out")

    assert result.findings.refused.examples == []
    assert_same_reports(CASES / case / "expected", tmp_path / "out")


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_day_as_csv_files_gives_the_same_reports(form, tmp_path):
    assert_settles_as("ordinary-day", write_csvs(tables_of("ordinary-day"), tmp_path / "in", FORMS[form]), tmp_path)


def test_an_ordinary_day_as_a_workbook_gives_the_same_reports(tmp_path):
    assert_settles_as("ordinary-day", write_workbook(tables_of("ordinary-day"), tmp_path / "day.xlsx"), tmp_path)


@pytest.mark.parametrize("times", ["local", "settlement labels", "public labels"])
@pytest.mark.parametrize("case", ["long-day", "short-day"])
def test_a_clock_change_in_local_time_gives_the_same_events(case, times, tmp_path):
    found = read(write_csvs(tables_of(case), tmp_path / "in", Form(times=times)))

    assert found.refusals == []
    assert sorted(map(json.dumps, found.events)) == sorted(map(json.dumps, read(events_of(case)).events))
