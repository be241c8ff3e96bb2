"""Alerts for tests."""

from datetime import datetime

from stream_app.events.outputs import Alert
from tests.support.events import DAY, at


def instant(time, day=DAY):
    return datetime.fromisoformat(at(time, day))


def alert(asset_id=101, start="17:05", end=None, revision=1, day=DAY, **fields):
    """An audit, open unless it has an end."""
    what = fields.get("code", 28) or "+".join(fields.get("missing", [])) or fields["kind"]
    defaults = {
        "revision": revision,
        "id": f"{asset_id}/{what}/{start}",
        "state": "resolved" if end else "open",
        "kind": "ineligible",
        "severity": "warning",
        "summary": f"UNIT {asset_id} ({asset_id}) is ineligible.",
        "operating_day": day,
        "start": at(start, day),
        "end": end and at(end, day),
        "asset_id": asset_id,
        "asset_name": f"UNIT {asset_id}",
        "customer_id": 1,
        "code": 28,
    }
    return Alert(**defaults | fields)


def gap(asset_id=101, missing=("price",), **fields):
    return alert(asset_id, kind="missing_input", code=None, missing=list(missing), **fields)


def hole(*stretches, asset_id=101, feed="meter", day=DAY, **fields):
    """As a worker has it: open while it has any stretch. Each is a start, and an end or None."""
    spans = [{"start": at(start, day), "end": end and at(end, day)} for start, end in stretches]
    state = {"stretches": spans, "start": stretches[0][0]} if stretches else {"end": "17:10"}
    return gap(asset_id, [feed], id=f"{asset_id}/{feed}/{day}", day=day, **state | fields)
