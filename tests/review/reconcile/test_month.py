"""A month of statements, each day's settled from events with one kind of error planted in them."""

import json
from datetime import date, timedelta
from decimal import Decimal
from itertools import takewhile

from stream_app import settle
from stream_app.core.findings import ESTIMATE, OTHER_INPUTS
from stream_app.demo.fleet import Fleet
from stream_app.review.reconcile.job import ReconcileOptions, reconcile
from stream_app.rules.choices import Rules
from tests.review.statements import issue
from tests.support.cases import newest_reports, rows_of
from tests.support.events import write_events

DAYS = [date(2026, 7, 1) + timedelta(days=n) for n in range(31)]
TIMES = ("17:20", "17:25", "17:30")
KINDS = {
    "status code": OTHER_INPUTS,
    "price": OTHER_INPUTS,
    "actual output": OTHER_INPUTS,
    "EDP": ESTIMATE,
    "offer cost": OTHER_INPUTS,
    "reserve revenue": OTHER_INPUTS,
    "reserve credit": ESTIMATE,
    "rapid response credit": ESTIMATE,
}


def time_of(event):
    return (event.get("interval_start") or event.get("hour_start") or event.get("at") or event["start"])[11:16]


def peak_hour(fleet, day):
    """From 17:00 to 18:00, when both assets are held down. A whole day would take 24 times as long."""
    events = list(takewhile(lambda event: time_of(event) < "18:00", fleet.events(day)))
    standing = {e["asset_id"]: e for e in events if e["type"] == "dispatch" and time_of(e) <= "17:00"}.values()
    return [
        *(instruction | {"at": f"{day}T17:00-04:00"} for instruction in standing),
        *(event for event in events if time_of(event) >= "17:00"),
        *(instruction | {"at": f"{day}T18:00-04:00", "online": False} for instruction in standing),
    ]


def planted(cause, events, our_rows):
    """Later versions of some facts, which only the ISO uses."""
    for event in events:
        kind, time = event["type"], time_of(event)
        if (cause, kind, time[:2]) == ("status code", "dispatch", "17"):
            yield event | {"dispatchable": False}
        elif (cause, kind, time) == ("offer cost", "offer", "17:00"):
            yield event | {"blocks": [block | {"price": round(block["price"] + 3, 2)} for block in event["blocks"]]}
        elif time not in TIMES:
            continue
        elif (cause, kind) == ("price", "price"):
            yield event | {"lmp": 30 if time == TIMES[0] else round(event["lmp"] * 1.1, 2)}
        elif (cause, kind) == ("actual output", "meter"):
            yield event | {
                name: round(event[name] * 1.08, 3) for name in ("energy_mw", "reduction_mw") if name in event
            }
        elif (cause, kind) == ("reserve revenue", "reserve_price"):
            yield event | {"tmsr": round(event["tmsr"] + 25, 2)}
        elif kind == "meter":
            row = our_rows[event["interval_start"][:10], time, event["asset_id"]]
            figures = {
                "EDP": {"edp_mw": row["Dispatch LOC Economic Dispatch Point"] - 2},
                "reserve revenue": {"reserve_credit": row["Real-Time Reserve Credit"]},
                "reserve credit": {"reserve_credit": row["Real-Time Reserve Credit"] + 7},
                "rapid response credit": {"rrp_credit": 4},
            }.get(cause, {})
            about = {"type": "iso_figures", "asset_id": event["asset_id"], "interval_start": event["interval_start"]}
            yield json.dumps(about | figures, default=str)


def credit_rows(folder):
    return {
        (str(date.fromisoformat(name[-10:-2])), row["Trading Interval"], int(row["Asset ID"])): row
        for name, path in newest_reports(folder).items()
        if name.startswith(("SD_RTNCPCDLOC_", "SD_RTNCPCDRRDLOC_"))
        for row in rows_of(path)
    }


def test_every_planted_error_is_found_and_named_and_nothing_else(tmp_path):
    fleet = Fleet(size=2)
    records = [record | {"subaccount_id": None} for record in fleet.records()]
    by_day = {day: peak_hour(fleet, day) for day in DAYS}
    events = [*records, *(event for day in DAYS for event in by_day[day])]
    settle(path := write_events(tmp_path / "events.jsonl", events), tmp_path / "ours")
    ours = credit_rows(tmp_path / "ours")
    # Every ninth day is left alone.
    causes = {str(day): [*KINDS, None][day.day % 9] for day in DAYS}
    issue(events + [e for day in DAYS for e in planted(causes[str(day)], by_day[day], ours)], tmp_path / "iso")
    iso = credit_rows(tmp_path / "iso")
    amounts = {key: row["Adjusted Dispatch LOC"] - iso[key]["Adjusted Dispatch LOC"] for key, row in ours.items()}
    wanted = {key: amount for key, amount in amounts.items() if abs(amount) > Decimal("0.03")}
    assert {causes[day] for day, _, _ in wanted} == set(KINDS)

    result = reconcile([tmp_path / "iso"], [path], ReconcileOptions(Rules()))

    found = {(str(d.where.day), d.where.interval.label, d.where.asset_id): d for d in result.differences}
    assert {key: difference.amount for key, difference in found.items()} == wanted
    for (day, _, _), difference in found.items():
        assert [part[:3] for part in difference.parts] == [(causes[day], KINDS[causes[day]], difference.amount)]
    assert (result.missing_days, result.cannot_compare, result.faults, result.refused) == ([], [], [], [])
    from_reports = reconcile([tmp_path / "iso"], [tmp_path / "ours"], ReconcileOptions(Rules()))
    assert [(d.where, d.amount) for d in from_reports.differences] == [(d.where, d.amount) for d in result.differences]
