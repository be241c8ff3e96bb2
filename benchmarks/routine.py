"""The daily routine in a working folder: one new day is settled, and the month is looked at."""

import csv
import json
import os
import subprocess
import time
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from statistics import median

from benchmarks.measuring import Cost, Pick, Result, event_files, in_turn
from tests.support.processes import DLOC

_SETTINGS = '[folders]\ninputs = "inputs"\nreports = "reports"\nstatements = "iso"\n'
_LAST_DAY = date(2026, 7, 31)
_FEW_DAYS = 3
# dloc does not trust the date of a file that is newer than this.
_SECONDS_TO_AGE = 2.5


class _WorkingFolder:
    """It has been kept up day by day: all is settled, each day has its statements, and the month has been looked at."""

    def __init__(self, path: Path, kept: list[Path], to_come: list[Path]) -> None:
        self._path = path
        self._to_come = iter(to_come)
        for name in ("inputs", "iso"):
            (path / name).mkdir(parents=True)
        (path / "dloc.toml").write_text(_SETTINGS)
        for file in kept:
            file.rename(path / "inputs" / file.name)
        time.sleep(_SECONDS_TO_AGE)
        self._dloc("settle")
        self.month()

    def settle(self) -> Cost:
        file = next(self._to_come)
        file.rename(self._path / "inputs" / file.name)
        time.sleep(_SECONDS_TO_AGE)
        cost, settled = self._dloc("settle")
        written = {each["day"] for each in settled["files"] if each["written"]}
        assert written == {file.stem[-10:]}
        self.credit = sum(Decimal(total["credit"]) for total in settled["totals"] if total["day"].startswith("2026-07"))
        self.last_totals = [total for total in settled["totals"] if total["day"] in written]
        return cost

    def month(self) -> Cost:
        self._issue_statements()
        time.sleep(_SECONDS_TO_AGE)
        cost, self.last_month = self._dloc("month", "2026-07")
        return cost

    def _issue_statements(self) -> None:
        for report in self._path.glob("reports/SD_*DLOC_*"):
            if not (statement := self._path / "iso" / report.name).exists():
                with report.open(newline="") as ours, statement.open("w", newline="") as theirs:
                    records = (record for record in csv.reader(ours) if not record[1].startswith("Shadow settlement"))
                    csv.writer(theirs, quoting=csv.QUOTE_ALL).writerows(records)

    def _dloc(self, *arguments: str) -> tuple[Cost, dict]:
        variables = os.environ | {"XDG_CACHE_HOME": str(self._path / "cache")}
        started = time.perf_counter()
        ran = subprocess.run([*DLOC, *arguments, "--json"], capture_output=True, cwd=self._path, env=variables)
        seconds = time.perf_counter() - started
        assert ran.returncode in (0, 1), ran.stderr
        return Cost(seconds, 0), json.loads(ran.stdout)


def routine(folder: Path, assets: int, runs: int, days: int = 365, pick: Pick = median) -> Iterator[Result]:
    folders = []
    for count in (days, _FEW_DAYS):
        (folder / f"files-{count}").mkdir()
        records, *files = event_files(folder / f"files-{count}", assets, count + runs, last=_LAST_DAY)
        folders.append(_WorkingFolder(folder / f"work-{count}", [records, *files[:count]], files[count:]))
    many, few = folders
    costs = in_turn(
        runs, pick, settle_many=many.settle, settle_few=few.settle, month_many=many.month, month_few=few.month
    )
    assert many.last_totals == few.last_totals != []
    for each in folders:
        assert Decimal(each.last_month["totals"]["ours"]) == Decimal(each.last_month["totals"]["iso"]) == each.credit
    for command in ("settle", "month"):
        slow = costs[f"{command}_many"].seconds
        quick = costs[f"{command}_few"].seconds
        measure = f"`dloc {command}` for one new day of {assets} assets, with {days} days kept against {_FEW_DAYS}"
        yield Result(measure, f"{slow:.2f} s and {quick:.2f} s", f"{slow / quick:.2f}×")
