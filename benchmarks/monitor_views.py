"""How long each of the monitor's views takes to be ready in Chromium, with a large fleet and a month of history.

    python benchmarks/monitor_views.py [--assets 1000]

The month's last day is settled, restated and stored message by message, and every view is opened on that day. The
other 30 days are copies of it made in SQL: the store has a month's size, and the month view adds up all 31. The
cache starts empty, and the first reading of the month's credit sheets is timed by itself.
It needs the `dev` extra and `chromium` on PATH, and ends with status 1 if a view's median is above a second.
"""

import argparse
import asyncio
import multiprocessing
import os
import platform
import shutil
import sqlite3
import statistics
import sys
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from itertools import islice
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from stream_app.cli.terminal import print_table, warn
from stream_app.credits.registry import CREDIT_SHEET
from stream_app.demo.fleet import Fleet
from stream_app.events.codec import event_from
from stream_app.events.facts import Fact, Origin
from stream_app.facts.day_facts import DayFacts
from stream_app.facts.opening import Opening
from stream_app.live.day_changes import DayChanges
from stream_app.live.visibility import Visibility
from stream_app.monitor.from_files import closing_messages
from stream_app.monitor.guards import Access
from stream_app.monitor.server import serve
from stream_app.monitor.source import MonitorSource
from stream_app.monitor.store import MonitorStore
from stream_app.rules.calendar import HOUR, operating_day
from stream_app.settings import Settings

DAY = date(2026, 7, 31)
RUNS = 5
TARGET_SECONDS = 1
FIRST_PATIENCE_MS = 30 * 60_000
# The time at which a frame has been drawn with the view's data, counted from the start of the navigation.
READY = """() => new Promise((done) => {
  const isReady = () => document.querySelector("main").ariaBusy === "false";
  const look = () => (isReady() ? setTimeout(() => done(performance.now())) : requestAnimationFrame(look));
  requestAnimationFrame(look);
})"""
# What makes a copied line another day's. Every other column is kept.
COPIES = {
    "owner_days": {"day": ":day"},
    "strips": {"day": ":day"},
    "hours": {"day": ":day"},
    "credit_lines": {"day": ":day"},
    "alerts": {"day": ":day", "id": "replace(id, :last, :day)", "start": "start - :seconds"},
    "reports": {
        "day": ":day",
        "file_name": "replace(file_name, :last_stamp, :stamp)",
        "manifest": "replace(replace(manifest, :last_stamp, :stamp), :last, :day)",
    },
    "report_files": {"file_name": "replace(file_name, :last_stamp, :stamp)", "text": "redated(file_name, text, :day)"},
}


def store_last_day(path: Path, assets: int) -> tuple[int, float]:
    """Returns how many messages there were, and the seconds that the store took over them."""
    fleet = Fleet(assets)
    settings = Settings.load()
    records = [Fact(event_from(fields), Origin(0, 0, 0, "record")) for fields in fleet.records()[:assets]]
    facts = DayFacts(operating_day(DAY), Opening({fact.event.subject: fact for fact in records}))
    for fields in fleet.events(DAY):
        facts.versions.add(Fact(event_from(fields), Origin(0, 0, 0, "event")))
    changes = DayChanges(facts, Visibility())
    count = 0
    seconds = 0.0
    correction = {"type": "price", "location_id": 4000, "interval_start": f"{DAY}T17:35:00-04:00", "lmp": 900}
    with closing(MonitorStore(path, "benchmark")) as store:
        for revision in (1, 2):
            messages = closing_messages(changes, settings, revision, facts.day.end + revision * HOUR)
            while chunk := list(islice(messages, 5000)):
                started = time.perf_counter()
                store.take_own(chunk)
                count = count + len(chunk)
                seconds = seconds + time.perf_counter() - started
            changes.add(Fact(event_from(correction), Origin(1, 0, 0, "correction")))
    return count, seconds


def redated(file_name: str, packed: bytes, day: str) -> bytes:
    """A credit sheet as another day's. The Month page reads no other report's text."""
    if not file_name.startswith(CREDIT_SHEET.code):
        return packed
    text = zlib.decompress(packed)
    for form in ("_%Y%m%d00_", "Date: %m/%d/%Y"):
        text = text.replace(DAY.strftime(form).encode(), date.fromisoformat(day).strftime(form).encode())
    return zlib.compress(text, 2)


def copy_to_earlier_days(path: Path) -> None:
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        database.create_function("redated", 3, redated)
        for table, changed in COPIES.items():
            columns = [changed.get(name, name) for _, name, *_ in database.execute(f"PRAGMA table_info({table})")]
            database.execute(f"CREATE TEMP TABLE last_{table} AS SELECT * FROM {table}")
            for day in (DAY.replace(day=number) for number in range(1, DAY.day)):
                names = {"day": str(day), "stamp": f"_{day:%Y%m%d}00_", "seconds": (DAY - day).total_seconds()}
                copy = f"INSERT INTO {table} SELECT {', '.join(columns)} FROM last_{table}"
                database.execute(copy, names | {"last": str(DAY), "last_stamp": f"_{DAY:%Y%m%d}00_"})


def run_monitor(path: Path, addresses: "multiprocessing.Queue[str]") -> None:
    source = MonitorSource("files", "complete")
    asyncio.run(serve(MonitorStore(path, "benchmark"), source, lambda *_: asyncio.sleep(0), Access(), addresses.put))


@contextmanager
def monitor_on(path: Path) -> Iterator[str]:
    spawn = multiprocessing.get_context("spawn")
    addresses = spawn.Queue()
    process = spawn.Process(target=run_monitor, args=(path, addresses))
    process.start()
    try:
        yield addresses.get(timeout=60)
    finally:
        process.terminate()
        process.join()


def seconds_until_ready(browser: Browser, address: str, proof: str) -> float:
    """In a new browser profile, so with nothing cached. `proof` is on the page only if the view has its data."""
    with browser.new_context(viewport={"width": 1440, "height": 900}) as profile:
        page = profile.new_page()
        page.goto(address)
        milliseconds: float = page.evaluate(READY)
        if proof not in (text := page.inner_text("main")):
            sys.exit(f"{address} does not show {proof!r}:\n{text[:500]}")
        return milliseconds / 1000


def seconds_until_read(browser: Browser, address: str, proof: str) -> float:
    """For a view that says at first that it is not ready."""
    with browser.new_context() as profile:
        page = profile.new_page()
        started = time.perf_counter()
        page.goto(address)
        page.get_by_text(proof).first.wait_for(timeout=FIRST_PATIENCE_MS)
        return time.perf_counter() - started


def measure(path: Path, assets: int, chromium: str) -> dict[str, list[float]]:
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT max(file_name) FROM reports WHERE report = 'SD_RTNCPCDLOC' AND customer_id = 1"
        (restated,) = database.execute(query).fetchone()
    views = {
        "Today": ("/", f"{assets:,} assets by interval"),
        "Asset": ("/asset?id=101&interval=17:35", "How it is worked out"),
        "Reports": ("/reports", "What changed"),
        "Reports, with what changed in the largest": (f"/reports?file={restated}", "Initial Dispatch LOC"),
        "Month": ("/month", "31 of the month's 31 days"),
    }
    with monitor_on(path) as site, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        address, proof = views["Month"]
        print(f"The month's first reading took {seconds_until_read(browser, site + address, proof):.0f} s.\n")
        return {
            name: [seconds_until_ready(browser, site + address, proof) for _ in range(RUNS)]
            for name, (address, proof) in views.items()
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--assets", type=int, default=1000)
    assets = parser.parse_args().assets
    chromium = shutil.which("chromium") or sys.exit("This benchmark needs chromium on PATH.")
    with tempfile.TemporaryDirectory(prefix="dloc-") as folder:
        os.environ["XDG_CACHE_HOME"] = folder
        path = Path(folder, "monitor.sqlite")
        started = time.perf_counter()
        warn("Building the history.")
        messages, storing_seconds = store_last_day(path, assets)
        copy_to_earlier_days(path)
        print(f"{assets:,} assets, {DAY.day} days; {os.cpu_count()} cores, Python {platform.python_version()}")
        print(f"Built in {time.perf_counter() - started:.0f} s. The store is {path.stat().st_size / 1e9:.2f} GB.")
        print(f"It took {messages:,} messages at {messages / storing_seconds:,.0f} a second.\n")
        times = measure(path, assets, chromium)
    print_table(
        ["View", f">Median of {RUNS}, s", ">Slowest, s"],
        [[name, f"{statistics.median(runs):.2f}", f"{max(runs):.2f}"] for name, runs in times.items()],
    )
    if hasattr(os, "getloadavg"):
        print(f"\nThe machine's load in the last minute, this benchmark's included: {os.getloadavg()[0]:.1f}")
    sys.exit(any(statistics.median(runs) > TARGET_SECONDS for runs in times.values()))


if __name__ == "__main__":
    main()
