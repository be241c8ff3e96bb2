"""A day's reports appear together or not at all."""

import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import pytest

import stream_app
from stream_app import DlocError, settle
from stream_app.batch import one_day
from stream_app.reports import folder
from stream_app.reports.folder import locked_folder, visible_files, write_reports
from tests.support import events as make
from tests.support.processes import dloc_after, run_dloc

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
DRR = [event | {"asset_id": 102} if "asset_id" in event else event for event in make.example()]
FIRST = [*make.generator(), *[event for event in DRR if "asset_id" in event]]
# It changes both the generator's report and the DRR's.
SECOND = [*FIRST, make.price(lmp=170)]
NAMES = [f"{report}_000000001_2026071400_20260715120000.CSV" for report in ("SD_RTNCPCDLOC", "SD_RTNCPCDRRDLOC")]
AFTER_A_RENAME = """
import os, pathlib, signal
rename, count = pathlib.Path.replace, 0
def rename_and_signal(source, target):
    global count
    rename(source, target)
    count += 1
    if count == {number}:
        os.kill(os.getpid(), signal.{name})
pathlib.Path.replace = rename_and_signal
"""


def total_in(*paths):
    return sum(row.credit for row in stream_app.rows(paths))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def interrupted(tmp_path, out):
    """Settles the first events, and then the second in a process that gets a signal after renaming some reports."""

    def run(name, number):
        before = settle(FIRST, out).credit
        command = dloc_after(AFTER_A_RENAME.format(name=name, number=number))
        second = make.write_events(tmp_path / "second.jsonl", SECOND)
        return before, subprocess.run([*command, "settle", second, "--out", out], capture_output=True).returncode

    return run


@pytest.mark.parametrize("renamed", [1, 2])
def test_after_a_kill_readers_see_the_earlier_day_and_the_next_run_mends_the_folder(renamed, interrupted, out):
    before, status = interrupted("SIGKILL", renamed)

    assert (status, len(list(out.glob("SD_*")))) == (-signal.SIGKILL, 3 + renamed)
    assert total_in(out) == total_in(*out.glob("SD_*")) == before
    assert f"${before}" in run_dloc("accrual", "--month", "2026-07", out).stdout

    again = settle(SECOND, out)

    assert (again.changes[0].before, total_in(out), len(list(out.iterdir()))) == (before, again.credit, 8)
    assert again.credit != before


def test_sigterm_between_two_reports_leaves_neither(interrupted, out):
    _, status = interrupted("SIGTERM", 1)

    assert (status, len(list(out.iterdir()))) == (143, 4)


def test_a_listing_made_as_a_writer_finishes_has_all_of_its_reports(out, monkeypatch):
    write_reports(out, dict.fromkeys(NAMES, ""))
    listings = iter([[out / NAMES[0]]])
    list_files = folder._files_in
    monkeypatch.setattr(folder, "_files_in", lambda paths: next(listings, None) or list_files(paths))

    assert [path.name for path in visible_files([out])] == NAMES


def test_a_writer_waits_for_the_one_that_has_the_folder(out):
    out.mkdir()
    with ThreadPoolExecutor() as pool:
        with locked_folder(out):
            writing = pool.submit(write_reports, out, dict.fromkeys(NAMES, ""))
            with pytest.raises(TimeoutError):
                writing.result(timeout=0.2)
            assert list(out.iterdir()) == []
        writing.result(timeout=60)
    assert len(visible_files([out])) == 2


def test_a_run_that_is_overtaken_is_held_against_the_reports_of_the_one_that_overtook_it(out, monkeypatch):
    def after_another_run(path):
        monkeypatch.undo()
        settle(FIRST, out)
        return locked_folder(path)

    monkeypatch.setattr(one_day, "locked_folder", after_another_run)

    result = settle(make.generator(), out)

    assert ([lack.asset_id for lack in result.lacks], result.findings.events) == ([102], len(make.generator()))
    assert total_in(out) == settle(FIRST).credit


def test_writing_a_report_again_never_puts_it_at_risk(out, monkeypatch):
    write_reports(out, {NAMES[0]: "kept"})
    rename = Path.replace

    def fail_on_the_second(source, target):
        if target.name == NAMES[1]:
            raise OSError(5, "Input/output error")
        rename(source, target)

    monkeypatch.setattr(Path, "replace", fail_on_the_second)

    with pytest.raises(DlocError, match="cannot be written: Input/output error"):
        write_reports(out, dict.fromkeys(NAMES, "kept"))
    assert [(path.name, path.read_text()) for path in out.iterdir()] == [(NAMES[0], "kept")]


def test_a_marker_of_format_1_hides_and_deletes_only_reports(out):
    shutil.copytree(Path(__file__).parent / "stored" / "unfinished-1", out)
    assert [path.name for path in visible_files([out])] == ["notes.txt"]

    write_reports(out, {})

    assert [path.name for path in out.iterdir()] == ["notes.txt"]


def test_a_marker_of_a_later_format_is_refused(out):
    out.mkdir()
    (out / ".1.unfinished").write_text("Unfinished reports of dloc, format 2\n")

    with pytest.raises(DlocError, match="Upgrade dloc"):
        settle(FIRST, out)


def test_a_folder_of_an_earlier_release_is_compared_and_written_on(out):
    shutil.copytree(Path(__file__).parent / "stored" / "8af177e", out)

    lacking = settle(DRR, out)
    (change,) = settle([*make.generator(), make.price(lmp=170), *DRR[:2], *DRR[4:]], out).changes

    assert [(lack.asset_id, lack.credit) for lack in lacking.lacks] == [(101, Decimal(400))]
    assert change.before == 400 + lacking.credit
    assert change.after == total_in(out) != change.before
