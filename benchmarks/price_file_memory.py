"""Peak memory of `dloc settle` on a day's five-minute LMP file, as the number of locations in the file grows.

The fleet is the same in every run, and uses four of the locations. Run it on Linux or macOS:

    python benchmarks/price_file_memory.py
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

LOCATIONS = (4, 300, 1200, 2400)
FLEET = range(1, 5)
TIMES = [f"{hour:02}:{minute:02}:00" for hour in range(24) for minute in range(0, 60, 5)]
STARTS = [f"2026-07-14T{time}-04:00" for time in TIMES]


def fleet_events() -> Iterator[dict[str, object]]:
    for start in STARTS:
        yield {"type": "reserve_price", "reserve_zone_id": 7000, "interval_start": start, "tmsr": 0, "tmor": 0}
    for number in FLEET:
        unit = {"asset_id": number}
        owner = {"customer_id": 1, "customer_name": "Example Power"}
        place = {"location_id": number, "reserve_zone_id": 7000}
        yield unit | owner | place | {"type": "asset", "name": "UNIT", "kind": "generator", "ramp_rate": 2}
        yield unit | {"type": "dispatch", "at": STARTS[0], "ddp_mw": 50}
        for start in STARTS[::12]:
            curve = {"min_mw": 0, "max_mw": 100, "blocks": [{"price": 30, "mw": 100}]}
            yield unit | curve | {"type": "offer", "hour_start": start}
        for start in STARTS:
            yield unit | {"type": "meter", "interval_start": start, "energy_mw": 50}


def price_lines(locations: int) -> Iterator[str]:
    yield '"C","Five-Minute LMPs"\n"C","Report for: 07/14/2026 - 07/14/2026"\n'
    yield '"H","Location ID","Local Time","Energy Component","Congestion Component","Loss Component","LMP"\n'
    yield '"H","Number","Time","$","$","$","$"\n'
    for interval, time in enumerate(TIMES):
        for location in range(1, locations + 1):
            cents = 2000 + (37 * interval + 11 * location) % 4000
            lmp = f"{cents // 100}.{cents % 100:02}"
            yield f'"D",{location},"{time}",{lmp},0,0,{lmp}\n'
    yield f'"T","{locations * len(TIMES)} lines"\n'


def settle(folder: Path, locations: int) -> tuple[float, str]:
    """The peak resident memory in MB, and the credit."""
    prices = folder / "prices.csv"
    result = folder / "result.json"
    with prices.open("w") as file:
        file.writelines(price_lines(locations))
    command = [sys.executable, "-m", "stream_app", "settle", "--json", "--jobs", "1", "--out", folder / str(locations)]
    with result.open("w") as output:
        process = subprocess.Popen([*command, folder / "fleet.jsonl", prices], stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"The run with {locations} locations did not settle cleanly.")
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), json.loads(result.read_text())["credit"]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "fleet.jsonl").write_text("".join(f"{json.dumps(event)}\n" for event in fleet_events()))
        runs = {locations: settle(folder, locations) for locations in LOCATIONS}
    if len({credit for _, credit in runs.values()}) > 1:
        raise SystemExit("The credit depends on locations that the fleet does not use.")
    print(f"{'Locations':>9} {'Rows':>9} {'Peak MB':>8} {'Ratio':>6}")
    for locations, (megabytes, _) in runs.items():
        ratio = megabytes / runs[LOCATIONS[0]][0]
        print(f"{locations:>9,} {locations * len(TIMES):>9,} {megabytes:>8.1f} {ratio:>6.2f}")


if __name__ == "__main__":
    main()
