"""`dloc export`"""

import sys
from datetime import date
from typing import Annotated

import typer

from stream_app.cli import options
from stream_app.cli.terminal import warn


def export(
    first: Annotated[date, options.day_option("--from", "The first operating day.")],
    last: Annotated[date, options.day_option("--to", "The last operating day.")],
    assets: Annotated[list[int] | None, typer.Option("--asset", help="Only this asset. May be repeated.")] = None,
    broker: options.Broker = None,
    topic_prefix: options.Prefix = None,
) -> None:
    """Print the facts behind some days as JSON Lines, with their origins and replaced versions."""
    import asyncio

    from stream_app.kafka.export import export_facts
    from stream_app.kafka.log_header import read_log_header
    from stream_app.settings import Settings

    if last < first:
        raise typer.BadParameter("--to is before --from.")
    settings = Settings.load(broker=broker, topic_prefix=topic_prefix)

    async def print_all() -> None:
        async for line in export_facts(settings, first, last, set(assets or ())):
            sys.stdout.buffer.write(f"{line}\n".encode())
        if (header := await read_log_header(settings)) and header.rules != settings.rules:
            variables = header.rules.as_variables(unlike=settings.rules)
            warn(f"The workers run with {variables}. Use the same to settle this export as they did.")

    asyncio.run(print_all())
