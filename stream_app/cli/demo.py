"""`dloc demo`"""

import sys
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stream_app.cli import options
from stream_app.cli.monitor import announce
from stream_app.cli.summary import print_summary
from stream_app.cli.terminal import counted, progress
from stream_app.demo.units import DEMO_SIZE

if TYPE_CHECKING:
    from stream_app.demo.fleet import Fleet
    from stream_app.settings import Settings


def demo(
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the events and reports.")] = Path(
        "demo-out"
    ),
    assets: Annotated[int, typer.Option(min=1, help="The size of the fleet.")] = DEMO_SIZE,
    seed: Annotated[int, typer.Option(help="The same seed gives the same day.")] = 1,
    serve: Annotated[
        bool | None, typer.Option("--serve/--no-serve", help="Play the day in the monitor. Default: on a terminal.")
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65_535, help="The monitor's port. 0 picks a free one.")] = 0,
    seconds: Annotated[int, typer.Option(min=0, max=86_400, help="How long the day takes to play.")] = 40,
    live: Annotated[bool, typer.Option("--live", help="Instead, feed today to Kafka as it happens.")] = False,
    broker: options.Broker = None,
    topic_prefix: options.Prefix = None,
) -> None:
    """Simulate a fleet's day, settle it, and watch it in the monitor, with no broker."""
    from stream_app.demo.fleet import Fleet
    from stream_app.settings import Settings

    fleet = Fleet(assets, seed)
    settings = Settings.load(broker=broker, topic_prefix=topic_prefix)
    if live:
        if serve:
            raise typer.BadParameter("--live only feeds Kafka. Run dloc monitor to watch it.")
        _feed(fleet, settings)
        return
    _write_reports(fleet, out)
    if sys.stdout.isatty() if serve is None else serve:
        _play(fleet, settings, port, seconds)


def _write_reports(fleet: "Fleet", out: Path) -> None:
    import orjson

    from stream_app.batch.job import settle
    from stream_app.demo.fleet import DEMO_DAY
    from stream_app.reports.files import prepare_folder, write_whole

    records = fleet.records()
    events = out / "events.jsonl"
    prepare_folder(out)
    write_whole(events, b"".join(orjson.dumps(event) + b"\n" for event in [*records, *fleet.events(DEMO_DAY)]))
    print(f"Simulated {counted(fleet.size, 'asset')} on {DEMO_DAY}. The events are in {events}.\n")
    with progress() as step:
        print_summary(settle(events, out / "reports", replace=True, progress=step))


def _play(fleet: "Fleet", settings: "Settings", port: int, seconds: int) -> None:
    from stream_app.cli.running import run_until_stopped
    from stream_app.demo.fleet import DEMO_DAY
    from stream_app.monitor.guards import Access
    from stream_app.monitor.playback import play_day
    from stream_app.monitor.server import in_thread, serve, temporary_store
    from stream_app.monitor.source import MonitorSource

    print("\nPlaying the day.", end=" ")
    feed = in_thread(partial(play_day, fleet, DEMO_DAY, seconds, settings))
    with temporary_store() as store:
        run_until_stopped(serve(store, MonitorSource("demo"), feed, Access(port=port), announce))


def _feed(fleet: "Fleet", settings: "Settings") -> None:
    from stream_app.cli.running import run_until_stopped
    from stream_app.demo.live import feed_live
    from stream_app.events.fields import eastern_text

    def tell(through: datetime, events: int) -> None:
        print(f"Sent {counted(events, 'simulated event')}, up to {eastern_text(through)}.", flush=True)

    run_until_stopped(feed_live(fleet, settings, tell))
