"""`dloc audit`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stream_app.cli import options, review_options, review_run
from stream_app.cli.folders import paths_or
from stream_app.cli.terminal import counted, print_json, print_table, printable, progress

if TYPE_CHECKING:
    from stream_app.review.audit import Audit, AuditFinding

_ASSUMED_SHOWN = 20


def audit(
    paths: Annotated[list[Path] | None, typer.Argument(metavar="REPORT", help="Reports, or folders of them.")] = None,
    tolerance: review_options.Tolerance = None,
    partial: review_options.Partial = False,
    as_json: options.AsJson = False,
) -> None:
    """Check that the ISO's reports add up, with nothing but the reports."""
    from stream_app.review import audit as job
    from stream_app.settings import Settings

    rules = Settings.load().rules
    finder = review_run.new_finder(partial)
    with progress() as step:
        result = job.audit(finder, paths_or(paths, "statements"), rules, review_options.or_default(tolerance), step)
    if as_json:
        print_json({"adds_up": result.adds_up} | vars(result))
    elif result.reports:
        _print(result)
    review_run.finish(result.remarks, result.refused, result.adds_up)


def _print(result: "Audit") -> None:
    lines = [[Path(report.file).name, f"{report.rows:,}", f"{report.findings:,}"] for report in result.reports]
    print_table(["File", ">Rows", ">Findings"], lines)
    if result.findings or result.faults:
        print(f"\n{counted(len(result.findings) + len(result.faults), 'finding')}:")
        for line in (*result.faults, *map(_finding, result.findings)):
            print(printable(f"  {line}"))
    else:
        print(f"\nNo findings in {counted(sum(report.rows for report in result.reports), 'row')}.")
    if blank := sum(report.blank_rows for report in result.reports):
        print(f"Blank, with nothing to check: {counted(blank, 'row')}.")
    if assumed := result.assumption_differs:
        cells = counted(len(assumed), "cell")
        print(f"\nAssumption differs in {cells}. The formulas are ours, so this is no finding:")
        for finding in assumed[:_ASSUMED_SHOWN]:
            print(printable(f"  {_finding(finding)}"))
        if len(assumed) > _ASSUMED_SHOWN:
            print(f"  and {len(assumed) - _ASSUMED_SHOWN:,} more, which --json lists")


def _finding(finding: "AuditFinding") -> str:
    assumed = f" ({finding.assumptions})" if finding.assumptions else ""
    against = f"; see {finding.against}" if finding.against else ""
    time = f" at {finding.interval}" if finding.interval else ""
    return (
        f"{finding.place}: asset {finding.asset_id}{time}\n"
        f"    {finding.column} is {finding.stated}. Expected {finding.expected}: {finding.rule}{assumed}{against}"
    )
