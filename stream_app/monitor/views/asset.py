"""One asset's day, and one of its intervals explained."""

import sqlite3
from datetime import date

from stream_app.credits.registry import ROW_CREDIT
from stream_app.events.outputs import ProvisionalRow, status_of
from stream_app.live.row_messages import inputs_of, line_of
from stream_app.monitor.credit_lines import credit_lines_of
from stream_app.monitor.rows import row_at, rows_of_the_day
from stream_app.monitor.shelves import NotFound, Shelf
from stream_app.monitor.views.alerts import asset_alerts
from stream_app.monitor.views.credits import credits_json, periods_json
from stream_app.monitor.views.selection import Json, Selection, record_of, title_json, total_json
from stream_app.monitor.views.stored_days import StoredDays, unread_stretches
from stream_app.results.totals import grouped
from stream_app.review.explain.explanation import explain_line
from stream_app.rules.calendar import operating_day
from stream_app.rules.codes import MEANINGS
from stream_app.rules.dispatch_point import economic_dispatch_point
from stream_app.rules.exact import exact_arithmetic


def asset_view(
    database: sqlite3.Connection, shelf: Shelf, day: date, asset_id: int | None, selection: Selection
) -> Json:
    """The whole asset, for all its owners. With no `asset_id`, the selected one that has the day's largest credit."""
    stored_days = StoredDays(database, shelf, day, day)
    fleet = grouped(filter(selection.includes, stored_days.amounts), lambda amount: amount.asset_id)
    if asset_id is None:
        if not fleet:
            raise NotFound(f"No asset has rows on {day}.")
        asset_id = max(fleet, key=lambda each: sum(amount.cents for amount in fleet[each]))
    owners = [amount for amount in stored_days.amounts if amount.asset_id == asset_id]
    if not owners:
        raise NotFound(f"Asset {asset_id} has no rows on {day}.")
    fleet[asset_id] = owners
    credit_lines = credit_lines_of(database, day, asset_id)
    return {
        "day": day,
        "is_closed": bool(stored_days.reports),
        "asset": record_of(owners[0]),
        "total": total_json(owners) | title_json(ROW_CREDIT.name, owners),
        "ncpc": credits_json(credit_lines, owners),
        "periods": periods_json(credit_lines, operating_day(day)),
        "alerts": asset_alerts(database, day, asset_id),
        "intervals": [interval.label for interval in operating_day(day).intervals],
        "codes": MEANINGS,
        **stored_days.strip_of(owners, owners),
        "rows": [row and _plotted(row) for row in rows_of_the_day(database, day, asset_id)],
        "fleet": [record_of(fleet[each][0], ("asset_id", "name")) for each in sorted(fleet)],
    }


def interval_view(database: sqlite3.Connection, shelf: Shelf, day: date, asset_id: int, label: str) -> Json:
    interval = next((interval for interval in operating_day(day).intervals if interval.label == label), None)
    if interval is None:
        raise NotFound(f"{day} has no Trading Interval {label}.")
    row = row_at(database, day, asset_id, interval.number)
    if row is None or row.inputs is None:
        unread = unread_stretches(database, day, day).get((day, asset_id))
        why = ", because its reads have not come" if unread and interval.number in unread.numbers else ""
        raise NotFound(f"Asset {asset_id} has no row at {label} on {day}{why}.")
    with exact_arithmetic():
        line = line_of(row)
        is_outdated = ROW_CREDIT.line_from(interval, line.inputs, row.inputs.rules).owed != line.owed
    inputs = line.inputs
    curve = inputs.offer and [
        {
            "start_mw": piece.start_mw,
            "end_mw": piece.end_mw if piece.end_mw.is_finite() else None,
            "start_price": piece.start_price,
            "end_price": piece.end_price,
        }
        for piece in inputs.offer.curve
    ]
    explanation = explain_line(ROW_CREDIT, line, inputs.kind, row.inputs.rules)
    # An instruction can still be corrected on a live day, so no row is final before the close.
    status = status_of(is_lacking=row.state == "gap", is_final=row.final and day in shelf.days())
    return {
        "row": row.model_dump(mode="json"),
        "title": ROW_CREDIT.title_with(row.estimates),
        "status": status,
        "explanation": explanation,
        "is_outdated": is_outdated,
        "curve": curve,
        "outputs": [row.figures.get(name) for name in ROW_CREDIT.report_of(inputs.kind).essentials],
    }


def _plotted(row: ProvisionalRow) -> Json:
    """A row with a status code has no EDP in its report, yet the EDP is what shows what the code cost."""
    assert row.inputs is not None
    instruction = row.inputs.instruction
    edp_mw = row.figures.get("edp_mw")
    if edp_mw is None and instruction is not None and "online" in instruction.statuses:
        edp_mw = economic_dispatch_point(inputs_of(row), row.inputs.rules)
    return {
        "edp_mw": edp_mw,
        "ddp_mw": instruction and instruction.ddp_mw,
        "metered_mw": row.inputs.read and row.inputs.read.quantity_mw,
        "lmp": row.inputs.lmp,
        "credit": row.credit,
    }
