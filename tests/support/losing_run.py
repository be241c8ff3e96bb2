"""The events of a generator whose run loses $170 an interval."""

from datetime import timedelta

from tests.support import events as make

FIVE = timedelta(minutes=5)
PEAKER = make.asset(kind="generator", ramp_rate=10)


def offer(start, **fields):
    terms = {"min_mw": 24, "max_mw": 100, "blocks": [{"price": 50, "mw": 100}], "no_load_fee": 120}
    return make.offer(start.replace(minute=0).isoformat(), **terms | fields)


def running(start, intervals=1):
    """At its minimum, where it loses $60 an interval on energy, and $10 on its no-load fee."""
    events = [make.dispatch(start.isoformat(), 24), make.dispatch((start + intervals * FIVE).isoformat(), 24)]
    for each in (start + number * FIVE for number in range(intervals)):
        time = each.isoformat()
        events += [offer(each), make.price(time, 20), make.reserve_price(time, tmsr=0, tmor=0)]
        events.append(make.meter(time, energy_mw=24))
    return events


def stopping(at):
    return make.dispatch(at.isoformat(), 0, online=False)


def commitment(start, **fields):
    """For an hour, so that its start-up fee is $100 an interval."""
    span = {"start": start.isoformat(), "end": (start + 12 * FIVE).isoformat()}
    terms = {"source": "Real-Time", "reason": "Economic", "start_up_fee": 1200, "min_run_time_hours": 1}
    return {"type": "commitment", "asset_id": 101} | span | terms | fields
