"""`dloc demo`"""

from pathlib import Path
from typing import Annotated

import typer

from stream_app.cli import options
from stream_app.cli.summary import print_summary
from stream_app.cli.terminal import progress


def demo(
    out: options.Out = Path("demo-out"),
    assets: Annotated[int, typer.Option(min=1, help="The size of the fleet.")] = 12,
    seed: Annotated[int, typer.Option(help="The same seed gives the same day.")] = 1,
) -> None:
    """Simulate a fleet's day and settle it, with no broker."""
    import orjson

    from stream_app.batch.job import settle
    from stream_app.demo.fleet import DEMO_DAY, Fleet
    from stream_app.reports.files import prepare_folder, write_whole

    fleet, events = Fleet(assets, seed), out / "events.jsonl"
    prepare_folder(out)
    write_whole(events, b"".join(orjson.dumps(event) + b"\n" for event in [*fleet.records(), *fleet.events(DEMO_DAY)]))
    print(f"Simulated {assets} assets on {DEMO_DAY}. Their events are in {events}.\n")
    with progress() as step:
        print_summary(settle(events, out / "reports", progress=step))
