"""`dloc settle` on data as users hold it: a historian's samples, and a DRR of many sites."""

import subprocess
import sys
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from statistics import median

import orjson

from benchmarks.files import settle
from benchmarks.measuring import Cost, Pick, Result, event_files, in_turn, watch
from stream_app.demo.fleet import DEMO_DAY
from stream_app.rules.calendar import EASTERN, INTERVAL, operating_day
from tests.support import events as make
from tests.support.cases import assert_same_reports

DAY = operating_day(DEMO_DAY)
STEP = timedelta(seconds=4)


def samples(folder: Path, assets: int, runs: int, pick: Pick = median) -> Iterator[Result]:
    """Each read of the simulated day is repeated every four seconds, so both inputs must give the same reports."""
    records, day = event_files(folder, assets)
    events = [orjson.loads(line) for line in day.read_bytes().splitlines()]
    rest = folder / "rest.jsonl"
    table = folder / "historian.csv"
    count = 0
    rest.write_bytes(b"".join(orjson.dumps(event) + b"\n" for event in events if event["type"] != "meter"))
    fields = ("energy_mw", "reduction_mw", "net_supply_mw")
    with table.open("w") as file:
        file.write(f"asset_id,time,{','.join(fields)}\n")
        for interval in DAY.intervals:
            reads = [e for e in events if e["type"] == "meter" and e["interval_start"] == interval.local_start]
            for step in range(INTERVAL // STEP):
                stamp = f"{(interval.start + step * STEP).astimezone(EASTERN):%Y-%m-%d %H:%M:%S}"
                for read in reads:
                    file.write(f"{read['asset_id']},{stamp},{','.join(str(read.get(name, '')) for name in fields)}\n")
                count += len(reads)
    sampled, plain, csv_read = in_turn(
        runs,
        pick,
        samples=lambda: settle([records, rest, table], folder / "samples"),
        reads=lambda: settle([records, day], folder / "reads"),
        csv=lambda: _read_with_csv(table),
    ).values()
    assert_same_reports(folder / "reads", folder / "samples")
    measure = f"A day of four-second samples for {assets} assets ({count:,} rows) against its five-minute reads"
    yield Result(
        f"{measure}, memory",
        f"{sampled.megabytes:.0f} MB and {plain.megabytes:.0f} MB",
        f"{sampled.megabytes / plain.megabytes:.2f}×",
    )
    yield Result(
        f"{measure}, time",
        f"{sampled.seconds:.1f} s and {plain.seconds:.1f} s",
        f"{sampled.seconds / plain.seconds:.1f}×",
    )
    yield Result(
        "The same samples against only reading their table with `csv`",
        f"{sampled.seconds:.1f} s and {csv_read.seconds:.2f} s",
        f"{sampled.seconds / csv_read.seconds:.1f}×",
    )


def _read_with_csv(table: Path) -> Cost:
    script = "import csv, sys\nfor row in csv.reader(open(sys.argv[1], newline='')): pass"
    with subprocess.Popen([sys.executable, "-c", script, table]) as process:
        cost = watch(process, lambda: process.poll() is not None)
    assert process.returncode == 0
    return cost


def sites(folder: Path, count: int, runs: int) -> Iterator[Result]:
    """One DRR that is called all day. Its sites shed the same in all, however many they are."""
    fewer, tenfold = (_sited_day(folder, each) for each in (count, 10 * count))
    small, large = in_turn(
        runs, fewer=lambda: settle([fewer], folder / "fewer"), tenfold=lambda: settle([tenfold], folder / "tenfold")
    ).values()
    assert_same_reports(folder / "fewer", folder / "tenfold")
    figures = f"{large.seconds:.1f} s and {small.seconds:.1f} s, in {large.megabytes:.0f} and {small.megabytes:.0f} MB"
    yield Result(
        f"A DRR of {10 * count:,} sites against {count:,}, time", figures, f"{large.seconds / small.seconds:.1f}×"
    )


def _sited_day(folder: Path, count: int) -> Path:
    events = [make.asset(), make.dispatch("00:00"), *(make.site(f"site-{n}") for n in range(count))]
    for interval in DAY.intervals:
        time = interval.local_start
        events += [
            make.price(time),
            make.reserve_price(time),
            *([make.offer(time)] if not interval.start.minute else []),
        ]
        events += [
            make.site_read(time, f"site-{n}", load_mw=1, baseline_mw=f"{1 + 5 / count:.9f}") for n in range(count)
        ]
    return make.write_events(folder / f"{count}-sites.jsonl", events)
