"""`dloc demo`"""

import os
import re
import subprocess

import pytest

from tests.monitor.site import Site
from tests.support.cluster import Process
from tests.support.processes import DLOC, free_port, run_dloc, wait_for


def first_lines_on_a_terminal(folder, *flags):
    """All that it prints until it ends or gives an address."""
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    with subprocess.Popen([*DLOC, "demo", "--assets", "1", *flags], stdout=terminal, cwd=folder) as process:
        os.close(terminal)
        text = ""
        try:
            while "http://" not in text and (more := os.read(screen, 4096)):
                text += more.decode(errors="replace")
        except OSError:
            pass
        finally:
            process.terminate()
            os.close(screen)
    return text


def test_with_no_terminal_it_writes_the_reports_and_ends(tmp_path):
    result = run_dloc("demo", "--assets", 2, cwd=tmp_path)

    assert result.returncode == 0
    assert "http://" not in result.stdout
    # The five reports of rows, the two of payments, and the credit sheet.
    assert len(list((tmp_path / "demo-out" / "reports").iterdir())) == 8


@pytest.mark.parametrize(("flags", "serves"), [((), True), (("--no-serve",), False)])
def test_on_a_terminal_it_serves_unless_told_not_to(tmp_path, flags, serves):
    text = first_lines_on_a_terminal(tmp_path, *flags)

    assert "Total credit" in text
    assert ("http://" in text) == serves


def test_the_day_played_into_the_page_ends_at_the_total_that_was_printed(tmp_path):
    port = free_port()
    flags = ["--serve", "--port", port, "--seconds", 0, "--assets", 5, "--out", tmp_path / "out"]
    with Process(["demo", *flags], tmp_path / "log", {}) as process:
        try:
            site = Site.of(process)
            wait_for(lambda: site.get("/status")["state"] == "complete", "the end of the day")
            day = site.get("/days/2026-07-14")
        finally:
            process.terminate()

    printed = re.search(r"Total credit: \$(\S+)", process.log)[1].replace(",", "")
    assert day["total"]["credit"] == day["total"]["reported"] == printed != "0.00"
    assert [(alert["code"], alert["state"]) for alert in day["alerts"]["listed"]] == [
        (22, "resolved"),
        (28, "resolved"),
    ]
    assert (site.port, process.returncode) == (port, 0)
