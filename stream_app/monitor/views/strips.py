"""An asset's day as a strip of cells, for the owners who are selected."""

import sqlite3
from collections.abc import Sequence
from datetime import date

import orjson

from stream_app.monitor.asset_day_summary import GAP
from stream_app.monitor.rows import stored_summary
from stream_app.monitor.views.selection import Json, Line, record_of
from stream_app.monitor.views.unread import Unread

_OWNER = ("customer_id", "customer_name", "subaccount_id", "subaccount_name", "credit")


def strip_of(
    database: sqlite3.Connection,
    selected: Sequence[Line],
    owners: Sequence[Line],
    stored: bytes | None,
    unread: Unread | None,
) -> Json:
    """`selected` are some of the `owners`' lines, and `stored` their cells. An unread interval shows as a gap."""
    about: Json = {"owners": [record_of(line, _OWNER) for line in owners]} if len(owners) > 1 else {}
    if stored is not None and unread is None and len(selected) == len(owners):
        return about | {"cells": orjson.Fragment(stored)}
    summary = stored_summary(database, date.fromisoformat(selected[0].day), selected[0].asset_id)
    cells = summary.cells_of([line.customer_id for line in selected]) if summary.record else summary.cells
    lacking = unread.numbers if unread else set()
    return about | {"cells": [GAP if cell is None and number in lacking else cell for number, cell in enumerate(cells)]}
