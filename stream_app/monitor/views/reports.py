"""A day's reports: every version, and what each changed."""

import csv
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import zip_longest

from stream_app.credits.registry import LAYOUTS
from stream_app.events.outputs import ReportManifest
from stream_app.monitor.shelves import NotFound, Shelf
from stream_app.monitor.views.selection import Json
from stream_app.reports.report import FileName
from stream_app.results.totals import grouped
from stream_app.rules.calendar import EASTERN
from stream_app.rules.exact import ZERO_DOLLARS
from stream_app.tables.text import as_typed

_MOST_ROWS_LISTED = 100
# A row's cells by label. It is empty if the version has no such row.
RowCells = dict[str, str]


def reports_view(shelf: Shelf, day: date) -> Json:
    reports = []
    for _, versions in sorted(grouped(reversed(shelf.versions(day)), _report_of).items()):
        about = versions[0].model_dump(include={"report", "customer_id", "customer_name", "subaccount_id"})
        reports.append(about | {"title": LAYOUTS[about["report"]].title, "versions": list(map(_version, versions))})
    return {"day": day, "reports": reports}


def _report_of(manifest: ReportManifest) -> tuple[int, str, str]:
    return manifest.customer_id, manifest.report, manifest.subaccount_id or ""


def _version(manifest: ReportManifest) -> Json:
    stamp = f"{manifest.version.astimezone(EASTERN):%Y-%m-%d %H:%M:%S %Z}"
    return manifest.model_dump(mode="json") | {"version_eastern": stamp, "withdrawn": not manifest.rows}


def changes_view(shelf: Shelf, file_name: str) -> Json:
    """The rows in which a version differs from the one before it, the largest change of credit first."""
    lines = shelf.text(file_name).split(b"\n")
    name = FileName.parse(file_name)
    assert name is not None
    previous = _previous_name(shelf, name)
    labels = next(csv.reader(line.decode() for line in lines if line.startswith(b'"H"')))
    new_lines, old_lines = _unlike(lines, shelf.text(previous).split(b"\n"))
    after = _by_row(labels, new_lines)
    before = _by_row(labels, old_lines)
    layout = LAYOUTS[name.key.report]
    owed_at = None if layout.owed_column is None else labels.index(layout.named[layout.owed_column].label)
    moved_by = {key: _credit_change(before.get(key), after.get(key), owed_at) for key in after | before}
    largest = sorted(moved_by, key=lambda key: -abs(moved_by[key] or ZERO_DOLLARS))[:_MOST_ROWS_LISTED]
    rows = [
        _change(_labelled(labels, before.get(key)), _labelled(labels, after.get(key)))
        | {"credit_change": moved_by[key]}
        for key in largest
    ]
    return {"file_name": file_name, "previous_file_name": previous, "changed_rows": len(moved_by), "listed": rows}


def _previous_name(shelf: Shelf, name: FileName) -> str:
    for manifest in reversed(shelf.versions(name.day)):
        other = FileName.parse(manifest.file_name)
        if other and other.key == name.key and other.version < name.version:
            return manifest.file_name
    raise NotFound(f"The monitor has no version earlier than {name}.")


def _unlike(new: list[bytes], old: list[bytes]) -> tuple[list[bytes], list[bytes]]:
    """The lines that only each has. Most are where they were, and comparing them there is quicker than hashing them."""
    pairs = [(one, other) for one, other in zip_longest(new, old, fillvalue=b"") if one != other]
    moved = {one for one, _ in pairs} & {other for _, other in pairs}
    return [one for one, _ in pairs if one not in moved], [other for _, other in pairs if other not in moved]


def _by_row(labels: list[str], lines: Iterable[bytes]) -> dict[tuple[str, str], list[str]]:
    interval = labels.index("Trading Interval")
    asset = labels.index("Asset ID")
    records = csv.reader(line.decode() for line in lines if line.startswith(b'"D"'))
    return {(cells[interval], cells[asset]): cells for cells in records}


def _credit_change(before: list[str] | None, after: list[str] | None, owed_at: int | None) -> Decimal | None:
    """What the row moved its report's total by."""
    if owed_at is None:
        return None
    old, new = [Decimal(cells[owed_at]) if cells and cells[owed_at] else ZERO_DOLLARS for cells in (before, after)]
    return new - old


def _labelled(labels: list[str], cells: list[str] | None) -> RowCells:
    return dict(zip(labels, map(as_typed, cells or []), strict=False))


def _change(old: RowCells, new: RowCells) -> Json:
    row = new or old
    changed = [label for label in old if new and old[label] != new[label]]
    return {
        "trading_interval": row["Trading Interval"],
        "asset_id": int(row["Asset ID"]),
        "asset_name": row["Asset Name"],
        "change": "changed" if old and new else "added" if new else "removed",
        "columns": [{"label": label, "before": old[label] or None, "after": new[label] or None} for label in changed],
    }
