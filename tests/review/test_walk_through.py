import re
import shlex
import shutil
from pathlib import Path

import openpyxl

from tests.support.cases import ROOT
from tests.support.processes import wait_for


def run_section(heading, dloc):
    """Each of its commands must print what it shows. The result is their exit statuses."""
    manual = (ROOT / "docs" / "reconciling.md").read_text(encoding="utf-8").split(f"## {heading}")[1].split("\n## ")[0]
    statuses = []
    for command, printed in re.findall(r"```console\n\$ dloc (.*?)\n(.*?)```", manual, re.DOTALL):
        ran = dloc(*shlex.split(command))
        assert re.fullmatch(".*".join(map(re.escape, printed.split("...\n"))), ran.out, re.DOTALL), ran.out
        statuses.append(ran.status)
    return statuses


def test_the_manual_walks_from_a_first_statement_to_a_calibrated_deployment(dloc, cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples" / "calibration", tmp_path / "calibration"))

    assert run_section("From a first statement", dloc) == [1, 0, 0]
    assert dloc("calibrate").out.endswith(Path("rules.jsonl").read_text())

    paid = dloc("reconcile", "--json").json["iso"]
    cluster.run("publish")
    cluster.start("worker")
    assert wait_for(cluster.manifests, "the report")[0]["total"] != paid
    cluster.run("publish", "rules.jsonl")
    wait_for(lambda: cluster.manifests()[-1]["total"] == paid, "the restatement")


def test_the_manuals_dispute_runs_as_printed(dloc, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples" / "dispute", tmp_path / "dispute"))

    assert run_section("One dispute", dloc) == [0, 1, 0, 1]
    summary = openpyxl.load_workbook("dispute.xlsx", data_only=True)["Summary"]
    assert ("Can be disputed: the ISO used other inputs", 3, 891.9, None) in summary.values
