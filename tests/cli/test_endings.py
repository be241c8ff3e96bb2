"""`dloc settle` when it is stopped, or runs out of something: one clear line, and nothing left behind."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import events as make
from tests.support.processes import dloc_after, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, and sets limits")
PROCESSES_FOR_A_SMALL_JOB = """
from stream_app.batch import job, segments
job._EVENTS_WORTH_PROCESSES, segments._ENTRIES_IN_MEMORY = 0, 10
"""
# The job's processes import the main module too, so this makes each of their days last until it is ended.
SLOW_DAYS = """
import os, time
from stream_app.settlement import fleet
def slow(*_):
    open(os.path.join(os.environ["BEGUN"], str(os.getpid())), "w").close()
    time.sleep(600)
fleet.settle_asset_day = slow
"""
KILLED_WHILE_ANSWERING = """
import os, signal
from multiprocessing import connection, parent_process
send = connection.Connection._send
def send_half(pipe, data):
    if parent_process() is None:
        return send(pipe, data)
    send(pipe, data[: len(data) // 2])
    os.kill(os.getpid(), signal.SIGKILL)
connection.Connection._send = send_half
"""


@pytest.fixture
def start(tmp_path):
    def start(preamble, jobs):
        program = tmp_path / "program.py"
        program.write_text(dloc_after(PROCESSES_FOR_A_SMALL_JOB + preamble)[-1])
        command = [sys.executable, program, "settle", events, "--out", tmp_path / "out", "--jobs", str(jobs)]
        variables = os.environ | {"TMPDIR": str(tmp_path / "scratch"), "BEGUN": str(tmp_path / "begun")}
        jobs_started.append(subprocess.Popen(command, env=variables, stderr=subprocess.PIPE, text=True))
        return jobs_started[-1]

    reads = [make.meter(f"2026-07-{day}T{hour:02}:00:00Z") for day in range(10, 20) for hour in range(24)]
    events = make.write_events(tmp_path / "events.jsonl", [*make.example(), *reads])
    (tmp_path / "scratch").mkdir()
    (tmp_path / "begun").mkdir()
    jobs_started = []
    yield start
    for job in jobs_started:
        job.kill()


def children_at_work(folder):
    wait_for(lambda: len(list((folder / "begun").iterdir())) == 2, "both processes to begin")
    return [int(path.name) for path in (folder / "begun").iterdir()]


def last_words(job, folder, children=()):
    (line,) = job.communicate(timeout=60)[1].splitlines()
    assert list((folder / "scratch").iterdir()) == []
    assert [child for child in children if Path(f"/proc/{child}").exists()] == []
    return job.returncode, line


def test_sigterm_ends_the_jobs_processes_and_removes_its_spool(start, tmp_path):
    job = start(SLOW_DAYS, jobs=2)
    children = children_at_work(tmp_path)
    assert list((tmp_path / "scratch").iterdir())

    job.terminate()

    status, line = last_words(job, tmp_path, children)
    assert (status, "Stopped by SIGTERM before the end" in line) == (143, True)


def test_a_process_that_the_kernel_kills_is_named(start, tmp_path):
    job = start(SLOW_DAYS, jobs=2)
    children = children_at_work(tmp_path)

    os.kill(children[0], signal.SIGKILL)

    status, line = last_words(job, tmp_path, children)
    assert (status, "most likely for want of memory" in line) == (2, True)


def test_a_process_that_is_killed_half_way_through_its_answer_does_not_stall_the_job(start, tmp_path):
    status, line = last_words(start(KILLED_WHILE_ANSWERING, jobs=2), tmp_path)

    assert (status, "most likely for want of memory" in line) == (2, True)


@pytest.mark.parametrize("jobs", [1, 2])
def test_running_out_of_memory_is_one_line(jobs, start, tmp_path):
    greedy = "from stream_app.settlement import fleet\nfleet.settle_asset_day = lambda *_: bytes(2**60)"

    status, line = last_words(start(greedy, jobs), tmp_path)

    assert (status, "Out of memory" in line) == (2, True)


def test_running_out_of_temporary_space_names_the_folder(start, tmp_path):
    small_files = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))"

    status, line = last_words(start(small_files, jobs=2), tmp_path)

    assert status == 2
    assert f"{tmp_path / 'scratch'}" in line
    assert "temporary files cannot be written" in line
