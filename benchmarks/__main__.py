"""Runs the benchmarks in turn, and prints one table."""

import argparse
import os
import platform
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from benchmarks import files, real_data, reviews, streaming
from tests.support.broker import Broker

# Each part, the size of its fleet, and its runs. One that takes minutes runs once, since slow spells even out in it.
PARTS = {
    "backlog": (streaming.backlog, 500, 3),
    "averaging": (streaming.sample_backlog, 50, 3),
    "latency": (streaming.latency, 1000, 3),
    "day": (files.day, 1000, 3),
    "credits": (files.all_credits, 1000, 3),
    "fleet": (files.fleet, 1000, 1),
    "month": (files.month, 200, 1),
    "history": (streaming.history, 200, 3),
    "baselines": (streaming.baselines, 2000, 1),
    "samples": (real_data.samples, 50, 1),
    "sites": (real_data.sites, 200, 3),
    "reviews": (reviews.reviews, 100, 1),
    "store": (reviews.store, 100, 9),
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"Any of {', '.join(PARTS)}. Default: all but baselines.")
parser.add_argument("--assets", type=int, help="The size of the fleet, in place of each part's own.")
parser.add_argument("--runs", type=int, help="Default: 3, or 1 for the longest parts.")
options = parser.parse_args()
if not set(options.parts) <= set(PARTS):
    parser.error(f"the parts are {', '.join(PARTS)}")

results = []
for part in options.parts or [part for part in PARTS if part != "baselines"]:
    print(part, flush=True)
    measure, assets, runs = PARTS[part]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dloc-bench-")))
        if measure.__module__ == streaming.__name__:
            measure = partial(measure, stack.enter_context(Broker(folder / "broker")).address)
        for result in measure(folder, options.assets or assets, options.runs or runs):
            print(f"  {'; '.join(result)}", flush=True)
            results.append(result)

print(f"\nPython {platform.python_version()}, {os.cpu_count()} cores.\n")
print("| Measure | Figures | Ratio |\n|---|---|---|")
for cells in results:
    print(f"| {' | '.join(cells)} |")
