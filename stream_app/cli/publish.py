"""`dloc publish`"""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stream_app.cli import options
from stream_app.cli.folders import inputs_or, named
from stream_app.cli.terminal import FINDINGS, counted, print_table, warn
from stream_app.errors import DlocError

if TYPE_CHECKING:
    from stream_app.settings import Settings
    from stream_app.sources.paths import ReadOptions
    from stream_app.sources.watch import DropFolder

_SECONDS_BETWEEN_LOOKS = 0.5


def publish(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH", help="Files and folders; - is standard input.")
    ] = None,
    watch: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep sending the files that are dropped into this folder.")
    ] = None,
    still_seconds: Annotated[
        float, typer.Option(min=0.1, help="How long a dropped file must stay unchanged to count as complete.")
    ] = 5,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to list the dropped files sent. Default: in DIR.")
    ] = None,
    final: options.Final = False,
    as_of: options.AsOf = None,
    true_up: options.TrueUp = False,
    retract: Annotated[
        bool, typer.Option("--retract", help="Send a retraction of each event, to undo a wrong publish.")
    ] = False,
    broker: options.Broker = None,
    topic_prefix: options.Prefix = None,
) -> None:
    """Send anything that settle reads to the input topics."""
    import asyncio

    from stream_app.cli.running import run_until_stopped, start_logging
    from stream_app.kafka.topics import full_name
    from stream_app.settings import Settings
    from stream_app.sources.paths import ReadOptions
    from stream_app.sources.watch import DropFolder

    if retract and not paths:
        raise DlocError("--retract goes with the files to take back, so name them.")
    if not paths and watch is None and named("inputs"):
        paths = inputs_or(None, true_up)
    if bool(paths) == (watch is not None):
        raise DlocError("Give either the files to send, or --watch DIR.")
    settings = Settings.load(broker=broker, topic_prefix=topic_prefix)
    read_options = ReadOptions(final, as_of, true_up)
    if watch is not None:
        start_logging(settings)
        folder = DropFolder(watch, record or watch / f".{settings.topic_prefix}-sent.json", still_seconds)
        run_until_stopped(_watch(settings, folder, read_options))
        return
    sent, refused = asyncio.run(_send(settings, paths or [], read_options, retract))
    print_table(["Topic", ">Events"], [[full_name(settings, topic), f"{n:,}"] for topic, n in sorted(sent.items())])
    if refused:
        warn(f"{counted(refused, 'input')} refused, and not sent.")
        raise typer.Exit(FINDINGS)


async def _send(
    settings: "Settings", paths: Iterable[Path], read_options: "ReadOptions", retract: bool = False
) -> tuple[Counter[str], int]:
    """How many events went to each topic, and how many inputs were refused."""
    from stream_app.kafka import publishing
    from stream_app.sources.items import Incoming, Refusal
    from stream_app.sources.paths import read_paths

    refused = 0

    def events() -> Iterator[Incoming]:
        nonlocal refused
        for item in read_paths(paths, read_options, keep_samples=True):
            if isinstance(item, Incoming):
                yield publishing.retraction_of(item) if retract else item
            else:
                refused += isinstance(item, Refusal)
                warn(str(item))

    return await publishing.publish(settings, events()), refused


async def _watch(settings: "Settings", folder: "DropFolder", read_options: "ReadOptions") -> None:
    import asyncio
    import logging
    import time

    from stream_app.kafka.connection import BrokerUnreachable
    from stream_app.kafka.topics import INPUT_TOPICS, require_topics

    log = logging.getLogger(__name__)
    await require_topics(settings, write=INPUT_TOPICS)
    log.info("Watching for files.")
    while True:
        if files := folder.complete_files(time.monotonic()):
            try:
                sent, refused = await _send(settings, files, read_options)
            except DlocError as error:
                if not isinstance(error, BrokerUnreachable) and all(path.exists() for path in files):
                    raise
                log.warning("%s Trying again.", error)
            else:
                folder.note_sent(files)
                names = ", ".join(repr(str(path)) for path in files)
                log.info("Sent %s from %s; %d refused.", counted(sent.total(), "event"), names, refused)
        await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
