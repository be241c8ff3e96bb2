"""The commands that read a month of reports back: for the first time, and when the store has them."""

import csv
import json
import os
import shutil
import subprocess
import time
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import stream_app
from benchmarks.files import settle
from benchmarks.measuring import Cost, Result, event_files, in_turn, watch
from stream_app.demo.fleet import DEMO_DAY
from stream_app.rules.calendar import days_of
from stream_app.rules.exact import dollars
from tests.support.processes import DLOC

_DAYS_CALIBRATED = 3


def _floor(reports: list[Path]) -> Cost:
    started = time.perf_counter()
    for path in reports:
        with path.open(newline="", encoding="utf-8") as file:
            for _ in csv.reader(file):
                pass
    return Cost(time.perf_counter() - started, 0)


def _dloc(out: Path, *arguments: object) -> Cost:
    """With a store of results that is empty."""
    cache = out.with_name("cache")
    shutil.rmtree(cache, ignore_errors=True)
    with out.open("w") as file:
        command = [*DLOC, *map(str, arguments), "--json"]
        process = subprocess.Popen(command, stdout=file, stderr=subprocess.DEVNULL, env=_with_cache(cache))
        cost = watch(process, lambda: process.poll() is not None)
    assert process.returncode == 0
    return cost


def _with_cache(cache: Path) -> dict[str, str]:
    return os.environ | {"XDG_CACHE_HOME": str(cache)}


def _month(folder: Path, credit: str) -> Cost:
    command = [*DLOC, "month", "--no-inputs", "--ours", folder / "ours", "--iso", folder / "iso"]
    # Compiling the sources at every start would slow both sides alike, and flatter the ratio.
    compiled = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "compiled")}
    variables = _with_cache(folder / "cache") | compiled
    started = time.perf_counter()
    printed = subprocess.run(command, capture_output=True, text=True, env=variables).stdout
    seconds = time.perf_counter() - started
    assert credit in printed and "The ISO: $" in printed, printed
    return Cost(seconds, 0)


def _both_sides(events: list[Path], folder: Path) -> str:
    """Writes our reports, and statements that pay a cent more in each asset's first paid row. Gives our total."""
    credit = stream_app.settle(events, folder / "ours").credit
    (folder / "iso").mkdir()
    for path in (folder / "ours").glob("SD_*"):
        with path.open(newline="", encoding="utf-8") as file:
            records = [record for record in csv.reader(file) if not record[1].startswith("Shadow settlement")]
        asset = next(record for record in records if record[0] == "H").index("Asset ID")
        changed = set()
        for record in records if "DLOC" in path.name else []:
            if record[0] == "D" and record[asset] not in changed and Decimal(record[-1] or 0):
                record[-1] = str(Decimal(record[-1]) + Decimal("0.01"))
                changed.add(record[asset])
        with (folder / "iso" / path.name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, quoting=csv.QUOTE_ALL).writerows(records)
    return dollars(credit)


def store(folder: Path, assets: int, runs: int) -> Iterator[Result]:
    """Each side has its own store, which has seen its files."""
    days = days_of(DEMO_DAY.replace(day=1))
    of_a_day = _both_sides(event_files(folder, 2), folder / "day")
    of_a_month = _both_sides(event_files(folder, assets, len(days), last=days[-1]), folder / "month")
    first_time = _month(folder / "month", of_a_month).seconds
    _month(folder / "day", of_a_day)
    costs = in_turn(
        runs, month=lambda: _month(folder / "month", of_a_month), day=lambda: _month(folder / "day", of_a_day)
    )
    month = costs["month"].seconds
    day = costs["day"].seconds
    measure = f"`dloc month --no-inputs`, a month of {assets} assets that it has seen, against one day of two"
    yield Result(measure, f"{month:.2f} s and {day:.2f} s", f"{month / day:.2f}×")
    yield Result(
        "The same month the first time, against later",
        f"{first_time:.1f} s and {month:.2f} s",
        f"{first_time / month:.0f}×",
    )


def reviews(folder: Path, assets: int, runs: int) -> Iterator[Result]:
    """Our own reports stand for the ISO's."""
    days = days_of(DEMO_DAY.replace(day=1))
    events = event_files(folder, assets, len(days), last=days[-1])
    reports = folder / "reports"
    out = folder / "out.json"
    settle(events, reports, jobs=2)
    few = folder / "few"
    few_events = events[: _DAYS_CALIBRATED + 1]
    settle(few_events, few)
    every = sorted(reports.iterdir())
    credits = [path for path in every if "DLOC" in path.name]
    month = f"{DEMO_DAY:%Y-%m}"
    costs = in_turn(
        runs,
        every=lambda: _floor(every),
        credits=lambda: _floor(credits),
        audit=lambda: _dloc(out, "audit", reports),
        accrual=lambda: _dloc(folder / "accrual.json", "accrual", "--month", month, reports),
        reconcile=lambda: _dloc(folder / "reconcile.json", "reconcile", "--iso", reports, "--ours", *events),
        reconcile_few=lambda: _dloc(out, "reconcile", "--iso", few, "--ours", *few_events),
        calibrate_few=lambda: _dloc(out, "calibrate", "--iso", few, "--ours", *few_events),
    )
    accrued, reconciled = (json.loads((folder / f"{name}.json").read_text()) for name in ("accrual", "reconcile"))
    assert accrued["totals"]["now"] == reconciled["ours"] == reconciled["iso"]
    for measure, ours, other in (
        (f"`accrual`, a month of {assets} assets that it has not seen, against the floor", "accrual", "credits"),
        ("`audit`, the same", "audit", "every"),
        ("`reconcile` from events, the same", "reconcile", "credits"),
        (f"`calibrate` against `reconcile`, on {_DAYS_CALIBRATED} days", "calibrate_few", "reconcile_few"),
    ):
        one = costs[ours].seconds
        least = costs[other].seconds
        yield Result(measure, f"{one:.1f} s and {least:.2f} s", f"{one / least:.1f}×")
    many = costs["reconcile"].megabytes
    fewer = costs["reconcile_few"].megabytes
    yield Result(
        f"`reconcile`, {len(days)} days against {_DAYS_CALIBRATED}, memory",
        f"{many:.0f} MB and {fewer:.0f} MB",
        f"{many / fewer:.2f}×",
    )
