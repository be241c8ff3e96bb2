"""`dloc publish`"""

from collections.abc import Iterator

import typer

from stream_app.cli import options
from stream_app.cli.terminal import FINDINGS, counted, print_table, warn


def publish(
    paths: options.Paths,
    final: options.Final = False,
    as_of: options.AsOf = None,
    true_up: options.TrueUp = False,
    broker: options.Broker = None,
    topic_prefix: options.Prefix = None,
) -> None:
    """Send anything that settle reads to the input topics."""
    import asyncio

    from stream_app.kafka import publishing
    from stream_app.kafka.topics import full_name
    from stream_app.settings import Settings
    from stream_app.sources.items import Incoming, Refusal
    from stream_app.sources.paths import ReadOptions, read_paths

    settings = Settings.load(broker=broker, topic_prefix=topic_prefix)
    refused = 0

    def events() -> Iterator[Incoming]:
        nonlocal refused
        for item in read_paths(paths, ReadOptions(final, as_of, true_up)):
            if isinstance(item, Incoming):
                yield item
            else:
                refused += isinstance(item, Refusal)
                warn(str(item))

    sent = asyncio.run(publishing.publish(settings, events()))
    print_table(["Topic", ">Events"], [[full_name(settings, topic), f"{n:,}"] for topic, n in sorted(sent.items())])
    if refused:
        warn(f"{counted(refused, 'input')} refused, and not sent.")
        raise typer.Exit(FINDINGS)
