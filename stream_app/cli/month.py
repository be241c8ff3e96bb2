"""`dloc month`"""

from dataclasses import asdict
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream_app.cli import options, review_options, review_run
from stream_app.cli.folders import named, paths_or
from stream_app.cli.summary import warn_of_faults
from stream_app.cli.terminal import print_json, progress, warn
from stream_app.errors import DlocError

if TYPE_CHECKING:
    from stream_app.review.month.standing import Month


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
    credit: review_options.CreditName = None,
    as_json: options.AsJson = False,
) -> None:
    """Where a month stands: by credit, day and asset, against the ISO, and as a journal."""
    from stream_app.batch.days import sorted_by_day
    from stream_app.batch.processes import no_cycle_collection
    from stream_app.cli.month_screen import print_month, print_ncpc
    from stream_app.credits.registry import what_the_others_need
    from stream_app.reports.files import write_whole
    from stream_app.review.month.from_inputs import add_inputs
    from stream_app.review.month.journal import Accounts, as_csv, journal_of, journals_beside
    from stream_app.review.month.standing import month_of
    from stream_app.review.month.workbook import write_month
    from stream_app.review.ncpc import credits_given, ncpc_of
    from stream_app.rules.calendar import date_of, midnight
    from stream_app.settings import Settings, section
    from stream_app.sources.paths import ReadOptions, read_paths

    if credit and as_json:
        raise DlocError("--credit chooses what the screen shows. --json gives every credit, so leave one of them out.")
    review_run.check_output(xlsx, ".xlsx")
    review_run.check_output(journal, ".csv")
    settings = Settings.load()
    finder = review_run.new_finder()
    iso = iso or named("statements")
    inputs = [] if no_inputs else inputs or named("inputs")
    with progress() as step:
        step("Reading")
        found = finder.reports_in(paths_or(ours, "reports", "--ours"))
        our_reports = [report for report in found if report.heading.is_ours]
        statements = finder.statements_in(iso)
        if not our_reports:
            raise finder.failure("There is no report of ours here. Run `dloc settle` first.")
        first = first or max(report.heading.day for report in our_reports).replace(day=1)
        today = date_of(settings.now())
        with no_cycle_collection():
            credits = credits_given(finder, our_reports, first)
            months = [month_of(finder, credit, first, our_reports, statements, today) for credit in credits]
        main, *others = months
        chosen = main
        if credit and credit != main.credit:
            chosen = month_of(finder, credit, first, our_reports, statements, today)
        if not any(each.days for each in months):
            raise DlocError(f"No day of {first:%Y-%m} has ended yet, and none has a report.")
        if inputs:
            items = read_paths([*inputs, *(iso if true_up else ())], ReadOptions(true_up=true_up))
            with sorted_by_day(items, settings.rules) as source:
                add_inputs(main, finder, our_reports, source, step)
            warn_of_faults(source.findings)
        lines = []
        if journal or xlsx or as_json:
            booked = journals_beside(journal) if journal else []
            accounts = section("journal", Accounts)
            lines = journal_of(months, finder, our_reports, booked, accounts, last_close or midnight(first))
    if as_json:
        ncpc = ncpc_of([each.as_part for each in months])._asdict()
        further = {"other_credits": list(map(_as_json, others)), "ncpc": ncpc} if others else {}
        print_json(_as_json(main) | {"journal": [line._asdict() for line in lines]} | further)
    elif others:
        print_ncpc(months)
        print_month(chosen)
    else:
        print_month(chosen)
        print(what_the_others_need())
    if finder.refused and (journal or xlsx):
        warn("No file is written, since a report was refused.")
    elif journal or xlsx:
        if journal:
            write_whole(journal, as_csv(lines))
        if xlsx:
            write_month(months, lines, xlsx)
        warn(f"Wrote {' and '.join(str(path) for path in (journal, xlsx) if path)}.")
    faults = [fault for each in months for fault in each.faults]
    review_run.finish([*finder.remarks, *faults], finder.refused, all(each.is_clean for each in months))


def _as_json(result: "Month") -> dict[str, Any]:
    fields = asdict(result)
    del fields["first"]
    del fields["has_findings"]
    return {"month": f"{result.first:%Y-%m}", "is_clean": result.is_clean, "missing_days": result.missing_days} | fields
