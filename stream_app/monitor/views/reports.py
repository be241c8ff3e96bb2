"""A day's reports: every version, and what each changed."""

import csv
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import zip_longest
from typing import NamedTuple

from stream_app.core.layout import Layout
from stream_app.credits.registry import LAYOUTS
from stream_app.events.outputs import ReportManifest
from stream_app.monitor.report_text import HeadedLines, headed_lines_in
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
# Those of these that a section has tell its rows apart.
_KEY_LABELS = ("Trading Interval", "Asset ID", "Credit", "Settlement Period Start", "Start-Up Amortization Begin Date")
_OWED_IN_A_SHEET = "Amount"


class _Change(NamedTuple):
    """One row's cells in two versions. They are None in a version that lacks the row."""

    section: str | None
    labels: list[str]
    before: list[str] | None
    after: list[str] | None
    credit_change: Decimal | None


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
    text = shelf.text(file_name)
    name = FileName.parse(file_name)
    assert name is not None
    previous = _previous_name(shelf, name)
    layout = LAYOUTS[name.key.report]
    changes: list[_Change] = []
    for new, old in zip(headed_lines_in(text), headed_lines_in(shelf.text(previous)), strict=False):
        changes += _changes_in(layout, new, old)
    changes.sort(key=lambda change: -abs(change.credit_change or ZERO_DOLLARS))
    listed = list(map(_as_json, changes[:_MOST_ROWS_LISTED]))
    return {"file_name": file_name, "previous_file_name": previous, "changed_rows": len(changes), "listed": listed}


def _changes_in(layout: Layout, new: HeadedLines, old: HeadedLines) -> Iterator[_Change]:
    new_lines, old_lines = _unlike(new.lines, old.lines)
    after = _by_row(new.labels, new_lines)
    before = _by_row(new.labels, old_lines)
    title = layout.sections[new.position].title if layout.sections else None
    owed_label = layout.named[layout.owed_column].label if layout.owed_column else _OWED_IN_A_SHEET
    owed_at = new.labels.index(owed_label) if owed_label in new.labels else None
    for key in after | before:
        credit_change = _credit_change(before.get(key), after.get(key), owed_at)
        yield _Change(title, new.labels, before.get(key), after.get(key), credit_change)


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


def _by_row(labels: list[str], lines: Iterable[bytes]) -> dict[tuple[str, ...], list[str]]:
    positions = [position for position, label in enumerate(labels) if label in _KEY_LABELS]
    records = csv.reader(line.decode() for line in lines)
    return {tuple([cells[position] for position in positions]): cells for cells in records}


def _credit_change(before: list[str] | None, after: list[str] | None, owed_at: int | None) -> Decimal | None:
    """What the row moved its report's total by."""
    if owed_at is None:
        return None
    old, new = [Decimal(cells[owed_at]) if cells and cells[owed_at] else ZERO_DOLLARS for cells in (before, after)]
    return new - old


def _labelled(labels: list[str], cells: list[str] | None) -> RowCells:
    return dict(zip(labels, map(as_typed, cells or []), strict=False))


def _as_json(change: _Change) -> Json:
    old = _labelled(change.labels, change.before)
    new = _labelled(change.labels, change.after)
    row = new or old
    changed = [label for label in old if new and old[label] != new[label]]
    within = {"section": row.get("Credit", change.section)} if change.section else {}
    return within | {
        "trading_interval": row.get("Trading Interval"),
        "asset_id": int(row["Asset ID"]),
        "asset_name": row["Asset Name"],
        "change": "changed" if old and new else "added" if new else "removed",
        "columns": [{"label": label, "before": old[label] or None, "after": new[label] or None} for label in changed],
        "credit_change": change.credit_change,
    }
