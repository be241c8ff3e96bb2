"""Runs the benchmarks in turn, and prints one table."""

import argparse
import os
import platform
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks import files, real_data, reviews, streaming
from tests.support.broker import Broker

# Each part, and the size of its fleet.
PARTS = {"backlog": 500, "latency": 1000, "day": 1000, "fleet": 1000, "month": 200, "history": 200}
PARTS |= {"samples": 50, "sites": 200, "reviews": 100}
# A run of these takes minutes, over which the machine's slow spells even out.
RUN_ONCE = ("fleet", "month", "samples", "reviews")

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"Any of {', '.join(PARTS)}. Default: all.")
parser.add_argument("--assets", type=int, help="The size of the fleet, in place of each part's own.")
parser.add_argument("--runs", type=int, help="Default: 3, or 1 for the longest parts.")
options = parser.parse_args()
if not set(options.parts) <= set(PARTS):
    parser.error(f"the parts are {', '.join(PARTS)}")

results = []
for part in options.parts or PARTS:
    print(part, flush=True)
    assets, runs = options.assets or PARTS[part], options.runs or (1 if part in RUN_ONCE else 3)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dloc-bench-")))
        if (
            without_kafka := getattr(files, part, None)
            or getattr(real_data, part, None)
            or getattr(reviews, part, None)
        ):
            results += without_kafka(folder, assets, runs)
        else:
            broker = stack.enter_context(Broker(folder / "broker")).address
            results += getattr(streaming, part)(broker, folder, assets, runs)

print(f"\nPython {platform.python_version()}, {os.cpu_count()} cores.\n")
print("| Measure | Figures | Ratio |\n|---|---|---|")
for cells in results:
    print(f"| {' | '.join(cells)} |")
