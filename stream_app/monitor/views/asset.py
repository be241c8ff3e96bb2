"""One asset's day, and one of its intervals explained."""

import sqlite3
from datetime import date

from stream_app.events.outputs import ProvisionalRow
from stream_app.live.row_messages import inputs_of
from stream_app.monitor.rows import stored_rows
from stream_app.monitor.views.alerts import asset_alerts
from stream_app.monitor.views.selection import Json, NotFound, Selection, grouped, record_of
from stream_app.monitor.views.strips import strip_of
from stream_app.monitor.views.totals import PeriodTotals, total_of
from stream_app.monitor.views.unread import unread_stretches
from stream_app.review.explain.explanation import explain_row
from stream_app.rules.calendar import INTERVALS_PER_HOUR, operating_day
from stream_app.rules.codes import MEANINGS
from stream_app.rules.dispatch_point import economic_dispatch_point


def asset_view(database: sqlite3.Connection, day: date, asset_id: int | None, selection: Selection) -> Json:
    """The whole asset, for all its owners. With no `asset_id`, the selected one that has the day's largest credit."""
    totals, intervals = PeriodTotals(database, day, day), operating_day(day).intervals
    fleet = grouped(filter(selection.includes, totals.lines), "asset_id")
    if asset_id is None:
        asset_id = max(fleet, key=lambda each: sum(line.credit for line in fleet[each]), default=None)
    if asset_id is None or not (owners := [line for line in totals.lines if line.asset_id == asset_id]):
        raise NotFound(f"{'No asset has' if asset_id is None else f'Asset {asset_id} has no'} rows on {day}.")
    rows = stored_rows(database, day, asset_id, range(len(intervals) // INTERVALS_PER_HOUR))
    return {
        "day": day,
        "is_closed": totals.has_reports,
        "asset": record_of(owners[0]),
        "total": total_of(owners),
        "alerts": asset_alerts(database, day, asset_id),
        "intervals": [interval.label for interval in intervals],
        "codes": MEANINGS,
        **strip_of(database, owners, owners, None, totals.unread.get((str(day), asset_id))),
        "rows": [row and _plotted(row) for row in rows],
        "fleet": [
            record_of(lines[0], ("asset_id", "name")) for _, lines in sorted((fleet | {asset_id: owners}).items())
        ],
    }


def interval_view(database: sqlite3.Connection, day: date, asset_id: int, label: str) -> Json:
    interval = next((interval for interval in operating_day(day).intervals if interval.label == label), None)
    if interval is None:
        raise NotFound(f"{day} has no Trading Interval {label}.")
    hour, place = divmod(interval.number, INTERVALS_PER_HOUR)
    row = list(stored_rows(database, day, asset_id, [hour]))[place]
    if row is None or row.inputs is None:
        unread = unread_stretches(database, day, day).get((str(day), asset_id))
        why = ", because its reads have not come" if unread and interval.number in unread.numbers else ""
        raise NotFound(f"Asset {asset_id} has no row at {label} on {day}{why}.")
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
    # An instruction can still be corrected on a live day, so no row is final before the close.
    is_closed = database.execute("SELECT 1 FROM reports WHERE day = ?", (str(day),)).fetchone() is not None
    status = "incomplete" if row.state == "gap" else "final" if row.final and is_closed else "preliminary"
    return {"row": row.model_dump(mode="json"), "status": status, "explanation": explanation, "curve": curve}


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
