"""The commands that read a month of reports back, against reading those reports once with `csv`."""

import csv
import json
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.files import settle
from benchmarks.measuring import Cost, Result, event_files, in_turn, watch
from stream_app.demo.fleet import DEMO_DAY
from stream_app.rules.calendar import days_of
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
    with out.open("w") as file:
        process = subprocess.Popen([*DLOC, *map(str, arguments), "--json"], stdout=file, stderr=subprocess.DEVNULL)
        cost = watch(process, lambda: process.poll() is not None)
    assert process.returncode == 0
    return cost


def reviews(folder: Path, assets: int, runs: int) -> Iterator[Result]:
    """Our own reports stand for the ISO's."""
    days = days_of(DEMO_DAY.replace(day=1))
    events, reports, out = (
        event_files(folder, assets, len(days), last=days[-1]),
        folder / "reports",
        folder / "out.json",
    )
    settle(events, reports, jobs=2)
    few, few_events = folder / "few", events[: _DAYS_CALIBRATED + 1]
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
        (f"`accrual`, a month of {assets} assets, against the floor", "accrual", "credits"),
        ("`audit`, the same", "audit", "every"),
        ("`reconcile` from events, the same", "reconcile", "credits"),
        (f"`calibrate` against `reconcile`, on {_DAYS_CALIBRATED} days", "calibrate_few", "reconcile_few"),
    ):
        one, least = costs[ours].seconds, costs[other].seconds
        yield Result(measure, f"{one:.1f} s and {least:.2f} s", f"{one / least:.1f}×")
    many, fewer = costs["reconcile"].megabytes, costs["reconcile_few"].megabytes
    yield Result(
        f"`reconcile`, {len(days)} days against {_DAYS_CALIBRATED}, memory",
        f"{many:.0f} MB and {fewer:.0f} MB",
        f"{many / fewer:.2f}×",
    )
