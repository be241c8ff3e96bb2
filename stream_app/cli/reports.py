"""`dloc reports`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stream_app.cli import options
from stream_app.cli.folders import folder_or
from stream_app.cli.terminal import FINDINGS, counted, warn
from stream_app.errors import DlocError
from stream_app.rules.exact import dollars

if TYPE_CHECKING:
    from stream_app.events.outputs import ReportManifest
    from stream_app.settings import Settings


def reports(
    out: options.Out = None,
    follow: Annotated[bool, typer.Option("--follow", "-f", help="Keep waiting for new reports.")] = False,
    broker: options.Broker = None,
    topic_prefix: options.Prefix = None,
) -> None:
    """Write every complete report on the daily report topic to a file."""
    import asyncio

    from stream_app.reports.files import prepare_folder
    from stream_app.settings import Settings

    settings = Settings.load(broker=broker, topic_prefix=topic_prefix)
    out = folder_or(out, "reports", "--out")
    prepare_folder(out)
    if not asyncio.run(_write_all(settings, out, follow)):
        raise typer.Exit(FINDINGS)


async def _write_all(settings: "Settings", out: Path, follow: bool) -> bool:
    """Whether every message could be read, and the newest version of each report is complete."""
    from stream_app.events.outputs import REPORTS_TOPIC
    from stream_app.kafka.reading import read_topics
    from stream_app.reports.files import write_whole
    from stream_app.reports.parts import BadReport, ReportAssembler
    from stream_app.reports.report import FileName

    assembler, all_readable, unwritten = ReportAssembler(), True, 0
    statuses = {}
    async for batch in read_topics(settings, [REPORTS_TOPIC], follow=follow):
        for record in batch:
            try:
                completed = assembler.add(record.value)
            except BadReport as error:
                warn(f"{record.topic}, offset {record.offset}: {error}")
                all_readable = False
                continue
            if completed:
                manifest, text = completed
                try:
                    # An earlier release could give a report a name too long for a file.
                    write_whole(out / str(FileName.parse(manifest.file_name)), text.encode())
                except DlocError as error:
                    warn(str(error))
                    unwritten += 1
                    continue
                print(_in_words(manifest), flush=True)
                statuses[manifest.report, manifest.customer_id, manifest.subaccount_id, manifest.operating_day] = (
                    manifest.status
                )
    if unwritten:
        raise DlocError(f"{counted(unwritten, 'report')} could not be written.")
    if not statuses:
        warn("There are no reports yet. A day's come when it has ended and its input is quiet.")
    return all_readable and "incomplete" not in statuses.values()


def _in_words(manifest: "ReportManifest") -> str:
    total = "" if manifest.total is None else f", {dollars(manifest.total)}"
    change = "" if manifest.change is None else f" ({'+' if manifest.change >= 0 else ''}{dollars(manifest.change)})"
    return f"{manifest.file_name}  {counted(manifest.rows, 'row')}, {manifest.status}{total}{change}"
