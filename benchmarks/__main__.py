"""Runs the benchmarks in turn, and prints one table."""

import argparse
import os
import platform
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks import files, streaming
from tests.support.broker import Broker

PARTS = ("backlog", "latency", "day", "month", "history")

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"Any of {', '.join(PARTS)}. Default: all.")
parser.add_argument("--assets", type=int, default=1000, help="The fleet. The history part uses a fifth of it.")
parser.add_argument("--runs", type=int, default=3)
options = parser.parse_args()
if not set(options.parts) <= set(PARTS):
    parser.error(f"the parts are {', '.join(PARTS)}")

results = []
for part in options.parts or PARTS:
    print(part, flush=True)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dloc-bench-")))
        if part in ("day", "month"):
            results += (files.one_day if part == "day" else files.month)(folder, options.assets, options.runs)
        else:
            broker = stack.enter_context(Broker(folder / "broker")).address
            assets = options.assets // 5 if part == "history" else options.assets
            results += getattr(streaming, part)(broker, folder, assets, options.runs)

print(f"\nPython {platform.python_version()}, {os.cpu_count()} cores, median of {options.runs}.\n")
print("| Measure | Figures | Ratio | Target | Met |\n|---|---|---|---|---|")
for *cells, is_met in results:
    print(f"| {' | '.join(cells)} | {'yes' if is_met else 'no'} |")
