"""Runs the benchmarks in turn, and prints one table."""

import argparse
import os
import platform
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from benchmarks import files, real_data, reviews, routine, streaming
from benchmarks.regression import moved_ratios, record_ratios
from tests.support.broker import Broker

# Each part, the size of its fleet, and its runs. One that takes minutes runs once, since slow spells even out in it.
PARTS = {
    "backlog": (streaming.backlog, 400, 3),
    "averaging": (streaming.sample_backlog, 50, 3),
    "latency": (streaming.latency, 1000, 1),
    "day": (files.day, 1000, 3),
    "credits": (files.all_credits, 300, 3),
    "fleet": (files.fleet, 1000, 1),
    "month": (files.month, 60, 1),
    "routine": (routine.routine, 15, 3),
    "history": (streaming.history, 60, 3),
    "baselines": (streaming.baselines, 2000, 1),
    "samples": (real_data.samples, 50, 3),
    "sites": (real_data.sites, 200, 1),
    "reviews": (reviews.reviews, 50, 1),
    "store": (reviews.store, 100, 9),
}
QUICK_PARTS = {
    "backlog": (streaming.backlog, 100, 1),
    "latency": (partial(streaming.latency, percentile=50), 300, 1),
    "day": (files.day, 200, 3),
    "routine": (partial(routine.routine, days=40, pick=min), 15, 3),
    "samples": (partial(real_data.samples, pick=min), 20, 5),
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"Any of {', '.join(PARTS)}. Default: all but baselines.")
parser.add_argument("--assets", type=int, help="The size of the fleet, in place of each part's own.")
parser.add_argument("--runs", type=int, help="Default: 3, or 1 for the longest parts.")
parser.add_argument("--quick", action="store_true", help="Small sizes. Exit with 1 if a ratio is far from its record.")
parser.add_argument("--record", action="store_true", help="With --quick: keep these ratios as the record.")
options = parser.parse_args()
parts = QUICK_PARTS if options.quick else PARTS
if not set(options.parts) <= set(parts):
    parser.error(f"the parts are {', '.join(parts)}")

results = []
for part in options.parts or [part for part in parts if part != "baselines"]:
    print(part, flush=True)
    measure, assets, runs = parts[part]
    started = time.monotonic()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dloc-bench-")))
        if getattr(measure, "func", measure).__module__ == streaming.__name__:
            measure = partial(measure, stack.enter_context(Broker(folder / "broker")).address)
        for result in measure(folder, options.assets or assets, options.runs or runs):
            print(f"  {'; '.join(result)}", flush=True)
            results.append(result)
    print(f"  This part took {time.monotonic() - started:.0f} s.", flush=True)

print(f"\nPython {platform.python_version()}, {os.cpu_count()} cores.\n")
print("| Measure | Figures | Ratio |\n|---|---|---|")
for cells in results:
    print(f"| {' | '.join(cells)} |")
if options.quick and options.record:
    record_ratios(results, keep_others=bool(options.parts))
elif options.quick and (moved := moved_ratios(results)):
    sys.exit("\n".join(["\nThese ratios have moved. If that is meant, run again with --record.", *moved]))
