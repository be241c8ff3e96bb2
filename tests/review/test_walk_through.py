import re
import shlex
import shutil

import openpyxl

from tests.support.cases import ROOT


def test_the_manuals_dispute_runs_as_printed(dloc, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples" / "dispute", tmp_path / "dispute"))
    manual = (ROOT / "docs" / "reconciling.md").read_text(encoding="utf-8")
    statuses = []
    for command, printed in re.findall(r"```console\n\$ dloc (.*?)\n(.*?)```", manual, re.DOTALL):
        ran = dloc(*shlex.split(command))
        assert re.fullmatch(".*".join(map(re.escape, printed.split("...\n"))), ran.out, re.DOTALL), ran.out
        statuses.append(ran.status)
    assert statuses == [0, 1, 0, 1]
    summary = openpyxl.load_workbook("dispute.xlsx", data_only=True)["Summary"]
    assert ("Can be disputed: the ISO used other inputs", 3, 891.9, None) in summary.values
