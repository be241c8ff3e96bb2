"""`dloc reconcile`"""

import csv
import sys
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from stream_app.cli import options, review_options
from stream_app.cli.terminal import print_json, progress, warn
from stream_app.errors import DlocError


def reconcile(
    more: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="PATH")] = None,
    iso: review_options.Iso = None,
    ours: Annotated[
        list[Path] | None, typer.Option("--ours", metavar="PATH...", help="Our reports or, to get causes, our events.")
    ] = None,
    versions: Annotated[
        tuple[Path, Path] | None, typer.Option(metavar="FILE FILE", help="Compare two versions of one report instead.")
    ] = None,
    dates: options.Dates = None,
    month: Annotated[date | None, review_options.month_option("Only the days of this month.")] = None,
    tolerance: review_options.Tolerance = None,
    cells: Annotated[bool, typer.Option("--cells", help="List every differing cell, in all five layouts.")] = False,
    true_up: Annotated[
        bool, typer.Option("--true-up", help="Take the ISO's reserve and rapid response credits as ours.")
    ] = False,
    partial: review_options.Partial = False,
    xlsx: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a workbook to attach to a dispute.")] = None,
    as_json: options.AsJson = False,
    as_csv: review_options.AsCsv = False,
) -> None:
    """Compare the ISO's reports with ours, and say in dollars why they differ."""
    from stream_app.cli.differences import print_reconciliation
    from stream_app.review.cells import DEFAULT_TOLERANCE
    from stream_app.review.reconcile import exports, job
    from stream_app.settings import Settings

    iso, ours, stray = review_options.by_side(iso, ours, more)
    if stray:
        raise DlocError(f"{stray[0]}: whose is it? Put it after --iso or --ours.")
    if not (iso and ours and not versions) and not (versions and not iso and not ours):
        raise DlocError("Give both --iso and --ours, or only --versions with two files.")
    if as_json and as_csv:
        raise DlocError("Give --json or --csv, not both.")
    if xlsx is not None and (xlsx.suffix.lower() != ".xlsx" or not xlsx.parent.is_dir()):
        raise DlocError(f"{xlsx}: give a name that ends in .xlsx, in a folder that exists.")
    if xlsx is not None and xlsx.resolve() in map(Path.resolve, [*iso, *ours, *(versions or ())]):
        raise DlocError(f"{xlsx}: this is one of the files to compare. Give the workbook another name.")
    days = {*(dates or ()), *(review_options.days_of(month) if month else ())} or None
    tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
    with progress() as step:
        asked = job.Options(Settings.load().rules, tolerance, days, cells, bool(xlsx), partial, true_up, step)
        result = job.compare_versions(*versions, asked) if versions else job.reconcile(iso, ours, asked)
    if as_json:
        print_json(exports.as_json(result))
    elif as_csv:
        writer = csv.DictWriter(sys.stdout, exports.CSV_FIELDS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(exports.as_table(result))
    else:
        print_reconciliation(result)
    if xlsx is not None and result.refused:
        warn(f"{xlsx} is not written, since a report was refused.")
    elif xlsx is not None:
        from stream_app.review.workbook.writing import write_workbook

        write_workbook(result, xlsx)
        warn(f"Wrote {xlsx}.")
    review_options.finish([*result.remarks, *result.faults], result.refused, result.agrees)
