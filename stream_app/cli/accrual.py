"""`dloc accrual`"""

import csv
import sys
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream_app.cli import options, review_options
from stream_app.cli.folders import named
from stream_app.cli.summary import rules_lines
from stream_app.cli.terminal import counted, print_json, print_table, progress
from stream_app.errors import DlocError
from stream_app.rules.calendar import days_of
from stream_app.rules.exact import dollars

if TYPE_CHECKING:
    from stream_app.review.accrual import Accrual, AssetAccrual

_AMOUNTS = ("then", "now", "change", "iso")
_DAYS_NAMED = 5


def accrual(
    month: Annotated[date, review_options.month_option("The operating month.")],
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH", help="Folders of our reports and the ISO's.")
    ] = None,
    as_at: Annotated[
        datetime | None,
        review_options.time_option("An instant, or a day to its end. Default: the month's end."),
    ] = None,
    iso: review_options.Iso = None,
    ours: Annotated[
        list[Path] | None, typer.Option("--ours", metavar="PATH...", help="Reports to take as ours.")
    ] = None,
    partial: review_options.Partial = False,
    as_json: options.AsJson = False,
    as_csv: review_options.AsCsv = False,
) -> None:
    """A month by asset: what was booked, what it is now, and what the ISO paid."""
    from stream_app.reports.cells import inert
    from stream_app.review.accrual import accrue

    iso, ours, either = review_options.by_side(iso, ours, paths)
    if not (ours or either):
        ours, iso = named("reports"), iso or named("statements")
    if not (ours or either):
        raise DlocError("Give the folders of our reports and the ISO's, as in: dloc accrual --month 2026-07 out iso")
    if as_json and as_csv:
        raise DlocError("Give --json or --csv, not both.")
    days, finder = days_of(month), review_options.new_finder(partial)
    with progress() as step:
        step("Reading")
        found = finder.reports_in(either)
        our_reports = finder.reports_in(ours) + [entry for entry in found if entry.heading.is_ours]
        iso_reports = finder.reports_in(iso) + [entry for entry in found if not entry.heading.is_ours]
        result = accrue(finder, our_reports, iso_reports, days, as_at or review_options.time_from(str(days[-1])))
    rows = list(map(_fields, result.assets))
    if as_json:
        print_json(vars(result) | {"month": f"{month:%Y-%m}", "assets": rows, "totals": _totals(rows)})
    elif as_csv:
        csv.writer(sys.stdout, lineterminator="\n").writerows(
            [*rows[:1], *([inert(v) if isinstance(v, str) else v for v in row.values()] for row in rows)]
        )
    else:
        _print(result, month, rows)
    review_options.finish(
        [*finder.remarks, *result.faults, *_about_rules(result, month)], finder.refused, result.is_complete
    )


def _about_rules(result: "Accrual", month: date) -> list[str]:
    lines = [f"{month:%B %Y} mixes reports that were made under different rules."] if result.mixes_rules else []
    if result.other_rules_then != result.other_rules:
        lines += [f"Then: {line}" for line in rules_lines(result.other_rules_then)]
    return [*lines, *rules_lines(result.other_rules)]


def _fields(asset: "AssetAccrual") -> dict[str, Any]:
    then, now, iso = asset.then, asset.now, asset.iso
    return (
        {"customer_id": asset.customer_id, "asset_id": asset.asset_id, "asset_name": asset.asset_name}
        | {"then": then.amount, "now": now.amount, "change": asset.change, "iso": iso.amount}
        | {"status": now.status, "gaps": now.gaps, "status_then": then.status, "gaps_then": then.gaps}
        | {"days_then": len(then.days), "days_now": len(now.days), "days_iso": len(iso.days)}
    )


def _totals(rows: list[dict[str, Any]]) -> dict[str, Decimal | None]:
    known = {name: [row[name] for row in rows if row[name] is not None] for name in _AMOUNTS}
    return {name: sum(amounts, Decimal(0)) if amounts else None for name, amounts in known.items()}


def _print(result: "Accrual", month: date, rows: list[dict[str, Any]]) -> None:
    from stream_app.events.fields import eastern_text

    def amounts(row: dict[str, Any]) -> list[str]:
        return ["none" if row[name] is None else dollars(row[name]) for name in _AMOUNTS]

    print(f"{month:%B %Y}, as it stood at {eastern_text(result.as_at)} and as it stands now\n")
    lines = [
        [
            f"{row['asset_id']} {row['asset_name']}",
            *amounts(row),
            row["status"] or "",
            row["gaps"],
            f"{row['days_then']}, {row['days_now']}, {row['days_iso']}",
        ]
        for row in rows
    ]
    headings = ["Asset", ">Then", ">Now", ">Change", ">ISO", "Status", ">Gaps", "Days (then, now, ISO)"]
    print_table(headings, [*lines, ["Total", *amounts(_totals(rows)), "", sum(row["gaps"] for row in rows), ""]])
    if not result.versions_then:
        print("\nNo report of ours had been written by then. --as-at takes a later time.")
    if days := result.days_unsettled:
        named = ", ".join(map(str, days[:_DAYS_NAMED])) + (" and more" if len(days) > _DAYS_NAMED else "")
        print(f"\nWe have no report for {counted(len(days), 'day')}: {named}.")
