"""The benchmarks are too slow to run here, so these hold what they take from the package. Nothing is timed."""

import json
import sqlite3
from contextlib import closing
from decimal import Decimal

from benchmarks import monitor_views, regression, rivals
from benchmarks.measuring import Result, event_files
from stream_app import settle
from stream_app.rules.exact import exact_arithmetic


def test_the_rivals_work_out_the_same_credit(tmp_path):
    paths = event_files(tmp_path, assets=4)

    with exact_arithmetic():
        rows = [row for path in paths for line in path.read_bytes().splitlines() if (row := rivals.handle(line)[1])]

    figures = [json.loads(row)["figures"] for row in rows]
    credit = sum(Decimal(each.get("participant_share", each["adjusted_credit"])) for each in figures)
    assert credit == settle(paths).credit > 0


def test_the_monitors_store_is_filled_for_a_month(tmp_path):
    monitor_views.store_last_day(tmp_path / "db", assets=2)
    monitor_views.copy_to_earlier_days(tmp_path / "db")

    with closing(sqlite3.connect(tmp_path / "db")) as database:
        assert database.execute("SELECT count(*) FROM owner_days").fetchone() == (62,)


def test_the_quick_form_names_a_ratio_that_has_moved_or_has_no_record(tmp_path, monkeypatch):
    monkeypatch.setattr(regression, "RECORD", tmp_path / "quick.json")
    regression.record_ratios([Result("steady", "", "2.0×"), Result("slower", "", "1,000×")])

    moved = regression.moved_ratios(
        [Result(*each) for each in [("steady", "", "2.3×"), ("slower", "", "1,500×"), ("new", "", "1×")]]
    )

    assert moved == ["slower: was 1000.0, and is 1500.0", "new: was None, and is 1.0"]


def test_recording_one_part_keeps_the_others_ratios(tmp_path, monkeypatch):
    monkeypatch.setattr(regression, "RECORD", tmp_path / "quick.json")
    regression.record_ratios([Result("one", "", "2×"), Result("other", "", "3×")])

    regression.record_ratios([Result("one", "", "5×")], keep_others=True)

    assert json.loads(regression.RECORD.read_text()) == {"one": 5, "other": 3}
