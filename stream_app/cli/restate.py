"""`dloc restate`"""

from datetime import date
from typing import Annotated

import typer

from stream_app.cli import options
from stream_app.cli.terminal import counted, print_table, progress
from stream_app.rules.exact import dollars


def restate(
    first: Annotated[date, options.day_option("--from", "The first operating day.")],
    last: Annotated[date, options.day_option("--to", "The last operating day.")],
    broker: options.Broker = None,
    topic_prefix: options.Prefix = None,
) -> None:
    """Have the workers close past days again, after an upgrade that changes a formula."""
    import asyncio

    from stream_app.kafka.restating import restate_days
    from stream_app.settings import Settings

    if last < first:
        raise typer.BadParameter("--to is before --from.")
    settings = Settings.load(broker=broker, topic_prefix=topic_prefix)
    with progress() as tell:
        new_versions = asyncio.run(restate_days(settings, first, last, tell))
    lines = []
    for day, manifests in new_versions.items():
        if not manifests:
            lines.append([str(day), "none", "", "", ""])
        for manifest in manifests:
            amounts = ["" if amount is None else dollars(amount) for amount in (manifest.total, manifest.change)]
            lines.append([str(day), manifest.file_name, manifest.status, *amounts])
    print_table(["Day", "New version", "Status", ">Total", ">Change"], lines)
    versions = sum(map(len, new_versions.values()))
    print(f"Closed {counted(len(new_versions), 'day')} again, which gave {counted(versions, 'new version')}.")
