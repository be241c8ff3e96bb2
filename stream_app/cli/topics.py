"""`dloc topics`"""

from typing import Annotated

import typer

from stream_app.cli import options
from stream_app.cli.terminal import FINDINGS, print_table, warn


def topics(
    check: Annotated[bool, typer.Option("--check", help="Change nothing; list what would stop a worker.")] = False,
    partitions: Annotated[
        int | None, typer.Option(min=1, help="The most workers that can share the work. Fixed once created.")
    ] = None,
    broker: options.Broker = None,
    topic_prefix: options.Prefix = None,
) -> None:
    """Create the topics, and mend any setting that could lose data."""
    import asyncio

    from stream_app.kafka.topics import create_topics, topic_faults
    from stream_app.settings import Settings

    settings = Settings.load(broker=broker, topic_prefix=topic_prefix, partitions=partitions)
    if not check:
        print_table(["Topic", ">Partitions", "State"], asyncio.run(create_topics(settings)))
    elif faults := asyncio.run(topic_faults(settings)):
        warn("\n".join(faults))
        raise typer.Exit(FINDINGS)
    else:
        print("The topics are as a worker needs them.")
