"""`dloc month`"""

from dataclasses import asdict
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream_app.cli import options, review_options
from stream_app.cli.folders import named, paths_or
from stream_app.cli.summary import warn_of_faults
from stream_app.cli.terminal import print_json, progress, warn
from stream_app.errors import DlocError

if TYPE_CHECKING:
    from stream_app.review.month.journal import Line
    from stream_app.review.month.results import Month
    from stream_app.review.report_finder import Entry, ReportFinder


def _folders(flag: str, what: str) -> object:
    return typer.Option(flag, metavar="PATH", help=f"{what}. May be repeated. Default: from dloc.toml.")


def month(
    first: Annotated[
        date | None,
        typer.Argument(
            parser=review_options.month_from, metavar="[YYYY-MM]", help="Default: the latest with a report."
        ),
    ] = None,
    ours: Annotated[list[Path] | None, _folders("--ours", "Our reports")] = None,
    iso: Annotated[list[Path] | None, _folders("--iso", "The ISO's statements")] = None,
    inputs: Annotated[list[Path] | None, _folders("--inputs", "Our events")] = None,
    no_inputs: Annotated[
        bool, typer.Option("--no-inputs", help="Only what the reports say, which is quicker.")
    ] = False,
    true_up: options.TrueUp = False,
    journal: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the journal lines as CSV.")] = None,
    last_close: Annotated[
        datetime | None, review_options.time_option("When earlier months that have no journal were last booked.")
    ] = None,
    xlsx: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a workbook, with charts.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Where a month stands: by day and asset, against the ISO, and as a journal."""
    from stream_app.batch.days import sorted_by_day
    from stream_app.cli.month_screen import print_month
    from stream_app.reports.files import write_whole
    from stream_app.review.month import job, workbook
    from stream_app.review.month.journal import as_csv
    from stream_app.rules.calendar import date_of
    from stream_app.settings import Settings
    from stream_app.sources.paths import ReadOptions, read_paths

    review_options.check_output(xlsx, ".xlsx")
    review_options.check_output(journal, ".csv")
    settings, finder = Settings.load(), review_options.new_finder()
    iso, inputs = iso or named("statements"), [] if no_inputs else inputs or named("inputs")
    with progress() as step:
        step("Reading")
        our_reports = [
            entry for entry in finder.reports_in(paths_or(ours, "reports", "--ours")) if entry.heading.is_ours
        ]
        statements = [entry for entry in finder.reports_in(iso) if not entry.heading.is_ours]
        if not our_reports:
            raise finder.failure("There is no report of ours here. Run `dloc settle` first.")
        first = first or max(entry.heading.day for entry in our_reports).replace(day=1)
        result = job.month_of(finder, first, our_reports, statements, date_of(settings.now()))
        if not result.days:
            raise DlocError(f"No day of {first:%Y-%m} has ended yet, and none has a report.")
        if inputs:
            items = read_paths([*inputs, *(iso if true_up else ())], ReadOptions(true_up=true_up))
            with sorted_by_day(items, settings.rules) as source:
                job.add_inputs(result, finder, source, step)
            warn_of_faults(source.findings)
        lines = _journal(result, finder, our_reports, journal, last_close) if journal or xlsx or as_json else []
    if as_json:
        print_json(_as_json(result, lines))
    else:
        print_month(result)
    if finder.refused and (journal or xlsx):
        warn("No file is written, since a report was refused.")
    elif journal or xlsx:
        if journal:
            write_whole(journal, as_csv(lines))
        if xlsx:
            workbook.write_month(result, lines, xlsx)
        warn(f"Wrote {' and '.join(str(path) for path in (journal, xlsx) if path)}.")
    review_options.finish([*finder.remarks, *result.faults], finder.refused, result.is_clean)


def _journal(
    result: "Month", finder: "ReportFinder", ours: list["Entry"], path: Path | None, last_close: datetime | None
) -> list["Line"]:
    from stream_app.review.month.journal import Accounts, journal_of, journals_beside
    from stream_app.rules.calendar import midnight
    from stream_app.settings import section

    booked, accounts = journals_beside(path) if path else [], section("journal", Accounts)
    return journal_of(result, finder, ours, booked, accounts, last_close or midnight(result.first))


def _as_json(result: "Month", lines: list["Line"]) -> dict[str, Any]:
    fields = asdict(result)
    return {
        "month": f"{fields.pop('first'):%Y-%m}",
        "status": result.status,
        "is_clean": result.is_clean,
        "totals": {name: result.total(name) for name in ("ours", "iso", "difference", "before")},
        "missing_days": result.missing_days,
        **fields,
        "journal": [line._asdict() for line in lines],
    }
