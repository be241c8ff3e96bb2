"""`dloc topics`"""

from typing import Annotated

import typer

from stream_app.cli import options
from stream_app.cli.terminal import FINDINGS, print_table, warn


def topics(
    check: Annotated[bool, typer.Option("--check", help="Change nothing; list what is wrong.")] = False,
    accept_loss: Annotated[
        bool, typer.Option("--accept-loss", help="Say that input which Kafka deleted unread has been sent again.")
    ] = False,
    partitions: Annotated[
        int | None, typer.Option(min=1, help="The most workers that can share the work. Fixed once created.")
    ] = None,
    broker: options.Broker = None,
    topic_prefix: options.Prefix = None,
) -> None:
    """Create the topics, and mend any setting that could lose data."""
    import asyncio

    from stream_app.kafka.publishing import accept_losses
    from stream_app.kafka.topic_faults import topic_faults
    from stream_app.kafka.topic_setup import create_topics
    from stream_app.settings import Settings

    if check and accept_loss:
        raise typer.BadParameter("--check changes nothing, so it cannot go with --accept-loss.")
    settings = Settings.load(broker=broker, topic_prefix=topic_prefix, partitions=partitions)
    if accept_loss:
        asyncio.run(accept_losses(settings))
        print("Any input lost so far is accepted. The days closed since the loss are restated.")
        return
    if not check:
        print_table(["Topic", ">Partitions", "State"], asyncio.run(create_topics(settings)))
    faults = [fault for fault in asyncio.run(topic_faults(settings)) if check or not fault.is_mended_by_topics]
    if faults:
        warn("\n".join(fault.text for fault in faults))
    elif check:
        print("The topics are as a worker needs them.")
    if any(check or fault.stops_a_worker for fault in faults):
        raise typer.Exit(FINDINGS)
