"""What can be shown of Windows elsewhere: its code page for redirected output, and its line ends in a clone."""

import json
import os
import shutil
import subprocess

import pytest

from tests.support.cases import ROOT
from tests.support.events import asset, example, write_events
from tests.support.processes import DLOC

NAME = "Łódź 電力 🔌"


@pytest.fixture
def redirected(tmp_path):
    write_events(tmp_path / "in.jsonl", [asset(name=NAME, customer_name=NAME), *example()[1:]])

    def run(*arguments):
        environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
        result = subprocess.run([*DLOC, *arguments], capture_output=True, env=environment, cwd=tmp_path)
        assert result.returncode in (0, 1), result.stderr
        return result.stdout

    return run


def test_redirected_text_and_csv_are_utf8_with_names_whole(redirected):
    assert NAME in redirected("settle", "in.jsonl", "--out", "out").decode()
    assert NAME in redirected("explain", "in.jsonl", "--asset", "101", "--interval", "17:05").decode()
    assert NAME in redirected("accrual", "out", "--month", "2026-07", "--csv").decode()


def test_json_is_ascii_with_names_whole(redirected):
    printed = redirected("settle", "in.jsonl", "--out", "out", "--json").decode("ascii")

    assert json.loads(printed)["totals"][0]["customer_name"] == NAME


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_line_ends_survive_a_clone_that_converts_them(tmp_path):
    def git(*arguments):
        settings = ["-c", "core.autocrlf=true", "-c", "user.name=test", "-c", "user.email=test@example.com"]
        subprocess.run(["git", *settings, *arguments], cwd=tmp_path / "origin", check=True, capture_output=True)

    reports = [*ROOT.glob("examples/**/*.CSV"), *ROOT.glob("tests/cases/**/*.CSV")]
    names = [".gitattributes", ".ci/run", "deploy/start-monitor", "scripts/kafka", "Makefile"]
    names += [path.relative_to(ROOT) for path in reports]
    for name in names:
        (tmp_path / "origin" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / "origin" / name)
    git("init")
    git("add", ".")
    git("commit", "-m", "Add the files")

    git("clone", ".", "../clone")

    assert b"\r\n" in reports[0].read_bytes()
    assert [name for name in names if (tmp_path / "clone" / name).read_bytes() != (ROOT / name).read_bytes()] == []
