"""One asset's day, and one of its intervals explained."""

import sqlite3
from datetime import date

import orjson

from stream_app.events.outputs import ProvisionalRow
from stream_app.live.row_messages import inputs_of
from stream_app.monitor.rows import stored_rows
from stream_app.monitor.views.alerts import asset_alerts
from stream_app.monitor.views.selection import Json, NotFound, record_of
from stream_app.monitor.views.totals import PeriodTotals, total_of
from stream_app.review.explain.explanation import explain_row
from stream_app.rules.calendar import INTERVALS_PER_HOUR, operating_day
from stream_app.rules.codes import MEANINGS
from stream_app.rules.dispatch_point import economic_dispatch_point


def asset_view(database: sqlite3.Connection, day: date, asset_id: int | None) -> Json:
    """With no `asset_id`, the asset that has the day's largest credit."""
    fleet, intervals = PeriodTotals(database, day, day).lines("asset_id"), operating_day(day).intervals
    found = [asset for asset in fleet if asset_id in (None, asset.asset_id)]
    if not found:
        raise NotFound(f"{'No asset has' if asset_id is None else f'Asset {asset_id} has no'} rows on {day}.")
    asset = max(found, key=lambda asset: asset.credit)
    key = str(day), asset.asset_id
    cells = database.execute("SELECT cells FROM strips WHERE day = ? AND asset_id = ?", key).fetchone()[0]
    rows = stored_rows(database, day, asset.asset_id, range(len(intervals) // INTERVALS_PER_HOUR))
    return {
        "day": day,
        "asset": record_of(asset),
        "total": total_of([asset]),
        "alerts": asset_alerts(database, day, asset.asset_id),
        "intervals": [interval.label for interval in intervals],
        "codes": MEANINGS,
        "cells": orjson.Fragment(cells),
        "rows": [row and _plotted(row) for row in rows],
        "fleet": [{"asset_id": other.asset_id, "name": other.name} for other in fleet],
    }


def interval_view(database: sqlite3.Connection, day: date, asset_id: int, label: str) -> Json:
    interval = next((interval for interval in operating_day(day).intervals if interval.label == label), None)
    if interval is None:
        raise NotFound(f"{day} has no Trading Interval {label}.")
    hour, place = divmod(interval.number, INTERVALS_PER_HOUR)
    row = list(stored_rows(database, day, asset_id, [hour]))[place]
    if row is None or row.inputs is None:
        raise NotFound(f"Asset {asset_id} has no row at {label} on {day}.")
    inputs = inputs_of(row)
    curve = inputs.offer and [
        {
            "start_mw": piece.start_mw,
            "end_mw": piece.end_mw if piece.end_mw.is_finite() else None,
            "start_price": piece.start_price,
            "end_price": piece.end_price,
        }
        for piece in inputs.offer.curve
    ]
    explanation = explain_row(inputs, row.inputs.rules, row.doubts)
    return {"row": row.model_dump(mode="json"), "explanation": explanation, "curve": curve}


def _plotted(row: ProvisionalRow) -> Json:
    """A row with a status code has no EDP in its report, yet the EDP is what shows what the code cost."""
    assert row.inputs is not None
    instruction, read, edp_mw = row.inputs.instruction, row.inputs.read, row.figures.get("edp_mw")
    if edp_mw is None and instruction is not None and "online" in instruction.statuses:
        edp_mw = economic_dispatch_point(inputs_of(row), row.inputs.rules)
    return {
        "edp_mw": edp_mw,
        "ddp_mw": instruction and instruction.ddp_mw,
        "metered_mw": read and read.quantity_mw,
        "lmp": row.inputs.lmp,
        "credit": row.credit,
    }
