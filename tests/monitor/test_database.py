"""Each `format-N.db.gz` holds `small_fleet()` and a restatement, and `format-3-rapid-response` a joint unit.

Never make one again: add a file for a new format.
"""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from stream_app.credits.registry import what_the_others_need
from stream_app.errors import DlocError
from stream_app.monitor.database import FORMAT
from stream_app.monitor.store import MonitorStore
from tests.monitor.feeding import messages_for, unit

DAY = "/days/2026-07-14"
SOURCE = "the topics dloc.*"


def unpacked(number, folder):
    path = folder / "stored.db"
    path.write_bytes(gzip.decompress(Path(__file__).with_name(f"format-{number}.db.gz").read_bytes()))
    return path


def tables_of(path):
    with closing(sqlite3.connect(path)) as database:
        return sorted("".join(sql.split()) for (sql,) in database.execute("SELECT sql FROM sqlite_master") if sql)


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_database_in_each_format_is_read_and_added_to(number, tmp_path, new_site):
    with closing(MonitorStore(unpacked(number, tmp_path), SOURCE)) as store:
        site = new_site(store)

        assert store.offsets() == {("dloc.provisional-rows", 0): 8}
        assert [asset["cells"][205] for asset in site.get(DAY)["assets"]] == ["10.27", "12.38", 28, "gap"]
        assert {alert["code"] for alert in site.get(DAY)["alerts"]["listed"]} == {28, None}
        assert site.get(f"{DAY}/assets/102/intervals/17:05")["explanation"]["credit"] == "12.38"
        assert (
            site.get("/reports/SD_RTNCPCDRRDLOC_000000001_2026071400_20260715051000.CSV/changes")["changed_rows"] == 1
        )

        store.take_own(messages_for(unit(101), revision=1))
        assert site.get("/months/2026-07")["total"]["credit"] == "22.65"
        store.take_own(messages_for(unit(101), revision=3))
        assert site.get("/months/2026-07")["total"]["credit"] == "24.76"


@pytest.mark.parametrize(("number", "words"), [(2, "are unknown"), (3, what_the_others_need())])
def test_the_other_credits_are_known_from_format_3_on(number, words, tmp_path, new_site):
    with closing(MonitorStore(unpacked(number, tmp_path), SOURCE)) as store:
        assert words in new_site(store).get(f"{DAY}/assets/102")["ncpc"]["absent"]


def test_the_rapid_response_credit_in_an_earlier_formats_rows_is_accrued(tmp_path, new_site):
    with closing(MonitorStore(unpacked("3-rapid-response", tmp_path), SOURCE)) as store:
        month = new_site(store).get("/months/2026-07?customer=2")

    assert (month["total"]["credit"], month["accrued"]) == ("87.50", "100.00")


def test_the_tables_change_only_with_the_format(tmp_path, store):
    assert tables_of(store.path) == tables_of(unpacked(FORMAT, tmp_path))
    MonitorStore(migrated := unpacked(1, tmp_path), SOURCE).close()
    assert tables_of(migrated) == tables_of(store.path)


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ("PRAGMA user_version = 99", "is in format 99, and this release reads format"),
        ("PRAGMA application_id = 0", "some other program's database"),
        ("UPDATE store SET source = 'the topics test.*'", r"was filled from the topics test\.\*, not from"),
    ],
)
def test_a_database_that_is_not_ours_to_add_to_is_refused_and_left_alone(tmp_path, change, error):
    path = unpacked(1, tmp_path)
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(change)
    before = path.read_bytes()

    with pytest.raises(DlocError, match=error):
        MonitorStore(path, SOURCE)
    assert path.read_bytes() == before


def test_a_path_that_cannot_be_a_database_is_named(tmp_path):
    (tmp_path / "notes.txt").write_text("Not a database, though long enough to be taken for one. " * 9)

    for path in (tmp_path / "notes.txt", tmp_path / "no-folder" / "monitor.db", tmp_path):
        with pytest.raises(DlocError, match=f"{path.name}: cannot be used as the monitor's database"):
            MonitorStore(path, SOURCE)
