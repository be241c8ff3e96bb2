"""Simulated input, and processes run in turn and measured."""

import subprocess
import time
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from pathlib import Path
from statistics import median
from typing import NamedTuple

import orjson
import psutil

from stream_app.demo.fleet import DEMO_DAY, Fleet

# Makes one figure of several runs.
Pick = Callable[[Iterable[float]], float]


class Result(NamedTuple):
    measure: str
    figures: str
    ratio: str


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def event_files(folder: Path, assets: int, days: int = 1, last: date = DEMO_DAY) -> list[Path]:
    """The asset records, then a file for each day up to the `last`. Every asset runs all day."""
    fleet = Fleet(assets, always_running=True)
    sources = {"assets": fleet.records()}
    sources |= {str(day): fleet.events(day) for day in (last - timedelta(n) for n in reversed(range(days)))}
    paths = [folder / f"{assets}-{name}.jsonl" for name in sources]
    for path, events in zip(paths, sources.values(), strict=True):
        if not path.exists():
            with path.open("wb") as file:
                file.writelines(orjson.dumps(event) + b"\n" for event in events)
    return paths


def megabytes_of(pid: int) -> float:
    """The resident memory of a process and its children now."""
    try:
        process = psutil.Process(pid)
        return sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]) / 1e6
    except psutil.Error:
        return 0


def watch(process: subprocess.Popen, is_done: Callable[[], bool]) -> Cost:
    """From now until it is done: the time, and the highest memory seen in a sample every 50 ms."""
    started = time.perf_counter()
    peak = 0.0
    while not is_done():
        assert process.poll() is None or is_done(), f"{process.args} ended with {process.returncode}"
        peak = max(peak, megabytes_of(process.pid))
        time.sleep(0.05)
    return Cost(time.perf_counter() - started, peak)


def in_turn(runs: int, pick: Pick = median, /, **sides: Callable[[], Cost]) -> dict[str, Cost]:
    """One figure for each side, taking the sides in turn so that a slow spell of the machine falls on all of them."""
    costs: dict[str, list[Cost]] = {name: [] for name in sides}
    for _ in range(runs):
        for name, side in sides.items():
            costs[name].append(side())
            print(f"  {name}: {costs[name][-1].seconds:.2f} s, {costs[name][-1].megabytes:.0f} MB", flush=True)
    return {name: Cost(*map(pick, zip(*each, strict=True))) for name, each in costs.items()}
