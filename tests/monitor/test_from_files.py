"""`dloc monitor PATH`"""

import signal
from collections import Counter
from decimal import Decimal

import pytest

from stream_app.monitor.from_files import FileLoader
from stream_app.settings import Settings
from stream_app.sources.paths import read_paths
from tests.monitor.site import Site
from tests.support import events
from tests.support.cases import CASES, events_of, newest_reports, rows_of
from tests.support.cluster import Process
from tests.support.processes import run_dloc

CREDIT_COLUMNS = {"SD_RTNCPCDLOC": "Participant Share of Dispatch LOC", "SD_RTNCPCDRRDLOC": "Adjusted Dispatch LOC"}


@pytest.mark.parametrize("case", ["gaps", "long-day", "short-day"])
def test_each_assets_accrual_is_the_sum_of_its_rows_in_the_expected_reports(store, site, case):
    expected, gaps = Counter(), 0
    for name, path in newest_reports(CASES / case / "expected").items():
        if column := CREDIT_COLUMNS.get(name.split("_0")[0]):
            for row in rows_of(path):
                expected[row["Asset ID"]] += row[column] or 0
                gaps += row[column] is None

    FileLoader(Settings(), lambda _: None, store, site.source).load(read_paths([events_of(case)]))

    month = site.get(f"/months/{site.get('/status')['latest_day'][:7]}")
    assert {line["asset_id"]: Decimal(line["credit"]) for line in month["assets"]} == expected
    assert Decimal(month["total"]["reported"]) == expected.total() > 0
    assert month["total"]["gaps"] == gaps


def test_the_command_shows_what_it_can_read_names_the_rest_and_stops_cleanly(tmp_path):
    path = events.write_events(tmp_path / "events.jsonl", [*events.example(), "{"])
    with Process(["monitor", path, "--port", 0], tmp_path / "log", {}) as process:
        try:
            site = Site.of(process)
            assert site.get("/days/2026-07-14")["total"]["credit"] == "12.38"
            assert "events.jsonl, line 8" in site.get("/status")["problem"]
            assert "events.jsonl, line 8" in process.log

            taken = run_dloc("monitor", path, "--port", site.port)
            assert (taken.returncode, f"port {site.port}" in taken.stderr) == (2, True)
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0


def test_a_path_that_does_not_exist_ends_the_command(tmp_path):
    result = run_dloc("monitor", tmp_path / "absent.csv", "--port", 0)

    assert result.returncode == 2
    assert "absent.csv: there is no such file" in result.stderr
