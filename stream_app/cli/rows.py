"""`dloc rows`"""

import io
import sys
from collections.abc import Iterator
from datetime import date
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stream_app.cli import options, review_options, review_run
from stream_app.cli.folders import paths_or
from stream_app.cli.options import require_extra
from stream_app.cli.summary import warn_of_faults
from stream_app.cli.terminal import counted, warn
from stream_app.errors import DlocError

if TYPE_CHECKING:
    from stream_app.review.flat.reading import NewestMessages
    from stream_app.review.flat.row import FlatRow
    from stream_app.review.report_finder import ReportFinder
    from stream_app.settings import Settings


def rows(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH", help="Reports or events. Default: our reports in dloc.toml.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="A .csv or .parquet file. Default: CSV, printed.")
    ] = None,
    iso: Annotated[bool, typer.Option("--iso", help="The ISO's rows, and not ours.")] = False,
    kafka: Annotated[bool, typer.Option("--kafka", help="The newest rows on the topic.")] = False,
    credit: review_options.CreditName = None,
    dates: options.Dates = None,
    month: Annotated[date | None, review_options.month_option("Only the days of this month.")] = None,
    broker: options.Broker = None,
    topic_prefix: options.Prefix = None,
) -> None:
    """Give the newest version of every credit row as one table, for pandas or SQL."""
    import asyncio

    from stream_app.credits.registry import ROW_CREDIT
    from stream_app.review.flat.reading import NewestMessages, RowQuery
    from stream_app.settings import Settings

    review_run.check_output(out, ".csv", ".parquet")
    if kafka and (paths or iso):
        raise DlocError("--kafka takes the place of paths, and has none of the ISO's rows.")
    if kafka and credit not in (None, ROW_CREDIT.name):
        raise DlocError(f"--kafka has only the rows of {ROW_CREDIT.name}. Give the reports of {credit}.")
    settings = Settings.load(broker=broker, topic_prefix=topic_prefix)
    query = RowQuery(settings.rules, review_options.chosen_days(dates, month), iso, credit or ROW_CREDIT.name)
    finder = review_run.new_finder()
    if kafka:
        messages = NewestMessages(query.days)
        asyncio.run(_read_the_topic(settings, messages, finder.refused))
        _write(query.credit, messages.rows(), out, finder)
    else:
        given = paths_or(paths, "statements" if iso else "reports")
        _write(query.credit, query.rows(finder, given), out, finder)
    warn_of_faults(query.findings)
    left_out = [] if credit else review_run.left_out(query.other_credits)
    review_run.finish([*finder.remarks, *left_out], finder.refused, not query.findings.has_faults)


async def _read_the_topic(settings: "Settings", messages: "NewestMessages", refused: list[str]) -> None:
    from stream_app.events.outputs import ROWS_TOPIC
    from stream_app.kafka.reading import read_topics

    async for batch in read_topics(settings, [ROWS_TOPIC]):
        for record in batch:
            try:
                messages.add(record.value or b"")
            except (ValueError, OverflowError):
                refused.append(f"{record.topic}, partition {record.partition}, offset {record.offset}: is not a row.")


def _write(credit: str, rows: Iterator["FlatRow"], out: Path | None, finder: "ReportFinder") -> None:
    from stream_app.reports.files import writing_whole
    from stream_app.review.flat.writing import rows_to_csv, rows_to_parquet

    first = next(rows, None)
    if first is None:
        raise finder.failure("There is no row here, on the days that were asked for.")
    every = chain([first], rows)
    if out is None:
        rows_to_csv(credit, every, sys.stdout)
        return
    with writing_whole(out) as file:
        if out.suffix.lower() == ".parquet":
            require_extra("pyarrow", "parquet")
            count = rows_to_parquet(credit, every, file)
        else:
            text = io.TextIOWrapper(file, "utf-8", newline="")
            count = rows_to_csv(credit, every, text)
            text.detach()
    warn(f"Wrote {counted(count, 'row')} to {out}.")
