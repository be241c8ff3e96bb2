"""A day's reports: every version, and what each changed."""

import csv
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import zip_longest

from stream_app.events.outputs import ReportManifest
from stream_app.monitor.views.selection import Json, NotFound
from stream_app.reports.cells import as_typed
from stream_app.reports.layouts import LAYOUTS
from stream_app.rules.calendar import EASTERN
from stream_app.rules.columns import COLUMNS
from stream_app.rules.exact import ZERO_DOLLARS
from stream_app.rules.kinds import KINDS

_MOST_ROWS_LISTED = 100
_CREDIT_LABELS = {COLUMNS[kind.owed_column].label for kind in KINDS.values()}
_EARLIER_VERSIONS = """
SELECT earlier.file_name FROM reports this JOIN reports earlier USING (day, report, customer_id, subaccount_id)
WHERE this.file_name = ? AND earlier.version < this.version ORDER BY earlier.version DESC
"""


def reports_view(database: sqlite3.Connection, day: date) -> Json:
    query = "SELECT * FROM reports WHERE day = ? ORDER BY customer_id, report, subaccount_id, version DESC"
    reports: dict[tuple[object, ...], Json] = {}
    for stored in database.execute(query, (str(day),)):
        manifest = ReportManifest.model_validate_json(stored["manifest"])
        about = manifest.model_dump(include={"report", "customer_id", "customer_name", "subaccount_id"})
        report = reports.setdefault(
            (stored["report"], stored["customer_id"], stored["subaccount_id"]),
            about | {"title": LAYOUTS[stored["report"]].title, "versions": []},
        )
        issued = {
            "version_eastern": f"{manifest.version.astimezone(EASTERN):%Y-%m-%d %H:%M:%S %Z}",
            "withdrawn": not manifest.rows,
        }
        report["versions"].append(manifest.model_dump(mode="json") | issued)
    return {"day": day, "reports": list(reports.values())}


def report_file(database: sqlite3.Connection, file_name: str) -> bytes:
    stored = database.execute("SELECT text FROM report_files WHERE file_name = ?", (file_name,)).fetchone()
    if stored is None:
        raise NotFound(f"There is no report called {file_name}.")
    return zlib.decompress(stored[0])


def changes_view(database: sqlite3.Connection, file_name: str) -> Json:
    """The rows in which a version differs from the one before it, the largest change of credit first."""
    lines = report_file(database, file_name).split(b"\n")
    previous = database.execute(_EARLIER_VERSIONS, (file_name,)).fetchone()
    if previous is None:
        raise NotFound(f"The monitor has no version earlier than {file_name}.")
    earlier_lines = report_file(database, previous[0]).split(b"\n")
    labels = next(_records(line for line in lines if line.startswith(b'"H"')))
    # Most lines are where they were, and comparing them there is far quicker than hashing them.
    unlike = [pair for pair in zip_longest(lines, earlier_lines, fillvalue=b"") if pair[0] != pair[1]]
    moved = {new for new, _ in unlike} & {old for _, old in unlike}
    after, before = (_by_key(labels, (pair[side] for pair in unlike if pair[side] not in moved)) for side in (0, 1))
    keys = [*after, *(key for key in before if key not in after)]
    moved_by = {key: _credit_change(labels, before.get(key), after.get(key)) for key in keys}
    keys.sort(key=lambda key: -abs(moved_by[key] or ZERO_DOLLARS))
    rows = [
        _change(labels, before.get(key), after.get(key)) | {"credit_change": moved_by[key]}
        for key in keys[:_MOST_ROWS_LISTED]
    ]
    return {"file_name": file_name, "previous_file_name": previous[0], "changed_rows": len(keys), "listed": rows}


def _records(lines: Iterable[bytes]) -> Iterator[list[str]]:
    return csv.reader(line.decode() for line in lines)


def _by_key(labels: list[str], lines: Iterable[bytes]) -> dict[tuple[str, str], list[str]]:
    interval, asset = labels.index("Trading Interval"), labels.index("Asset ID")
    return {(cells[interval], cells[asset]): cells for cells in _records(x for x in lines if x.startswith(b'"D"'))}


def _credit_change(labels: list[str], before: list[str] | None, after: list[str] | None) -> Decimal | None:
    """What the row moved its report's total by. The credit that counts is a credit report's last column."""
    if labels[-1] not in _CREDIT_LABELS:
        return None
    old, new = (Decimal(cells[-1]) if cells and cells[-1] else ZERO_DOLLARS for cells in (before, after))
    return new - old


def _change(labels: list[str], before: list[str] | None, after: list[str] | None) -> Json:
    old, new = (dict(zip(labels, map(as_typed, cells or []), strict=False)) for cells in (before, after))
    row = new or old
    return {
        "trading_interval": row["Trading Interval"],
        "asset_id": int(row["Asset ID"]),
        "asset_name": row["Asset Name"],
        "change": "changed" if old and new else "added" if new else "removed",
        "columns": [
            {"label": label, "before": old[label] or None, "after": new[label] or None}
            for label in labels
            if old and new and old[label] != new[label]
        ],
    }
