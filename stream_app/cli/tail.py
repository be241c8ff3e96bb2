"""`dloc tail`"""

import sys
from collections.abc import Callable
from enum import StrEnum
from functools import partial
from typing import Annotated

import typer

from stream_app.cli import options


class TailSubject(StrEnum):
    ROWS = "rows"
    CREDITS = "credits"
    ALERTS = "alerts"
    DEAD_LETTERS = "dead-letters"
    ASSETS = "assets"


def tail(
    what: Annotated[TailSubject, typer.Argument(help="An output topic, or the table of assets.")],
    follow: Annotated[
        bool | None, typer.Option("--follow/--no-follow", "-f", help="Wait for more. Default: on a terminal.")
    ] = None,
    only_new: Annotated[bool, typer.Option("--new", help="Skip what is already there, and wait for more.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print each message as it is, one to a line.")] = False,
    as_events: Annotated[
        bool, typer.Option("--events", help="Print dead letters as they were sent, to mend and publish again.")
    ] = False,
    broker: options.Broker = None,
    topic_prefix: options.Prefix = None,
) -> None:
    """Show an output topic from its beginning, or each asset's state."""
    import asyncio

    from stream_app.cli.tail_output import as_sent, in_words, print_asset_states, print_topic
    from stream_app.events.outputs import ROWS_TOPIC
    from stream_app.settings import Settings

    if as_events and what is not TailSubject.DEAD_LETTERS:
        raise typer.BadParameter("--events goes with dead-letters.")
    settings = Settings.load(broker=broker, topic_prefix=topic_prefix)
    follow = (only_new or sys.stdout.isatty()) if follow is None else follow
    if what is TailSubject.ASSETS:
        asyncio.run(print_asset_states(settings, follow, only_new, as_json))
        return
    topic = ROWS_TOPIC if what is TailSubject.ROWS else what.value
    line: Callable[[bytes], bytes] = bytes if as_json else partial(in_words, topic)
    asyncio.run(print_topic(settings, topic, as_sent if as_events else line, follow, only_new))
