"""Events for tests, as dictionaries. The defaults are the worked example of the rules, which earns $12.38."""

import json
from datetime import datetime, timedelta

HOUR = [f"17:{minute:02}" for minute in range(0, 60, 5)]
DAY = "2026-07-14"


def at(time, day=DAY):
    return time if "T" in time else f"{day}T{time}:00-04:00"


def asset(asset_id=101, kind="drr", **fields):
    return {
        "type": "asset",
        "asset_id": asset_id,
        "name": f"UNIT {asset_id}",
        "kind": kind,
        "customer_id": 1,
        "customer_name": "Example Power",
        "location_id": 7608,
        "reserve_zone_id": 7000,
        "ramp_rate": 1,
    } | fields


def offer(time="17:00", asset_id=101, **fields):
    return {
        "type": "offer",
        "asset_id": asset_id,
        "hour_start": at(time),
        "min_mw": 1,
        "max_mw": 10,
        "blocks": [{"price": 100, "mw": 4}, {"price": 150, "mw": 6}],
        "demand_reduction_limit_mw": 8,
    } | fields


def price(time="17:05", lmp=200, **fields):
    return {"type": "price", "location_id": 7608, "interval_start": at(time), "lmp": lmp} | fields


def reserve_price(time="17:05", **fields):
    return {
        "type": "reserve_price",
        "reserve_zone_id": 7000,
        "interval_start": at(time),
        "tmsr": 20,
        "tmor": 10,
    } | fields


def dispatch(time="17:05", ddp_mw=5, asset_id=101, **fields):
    return {"type": "dispatch", "asset_id": asset_id, "at": at(time), "ddp_mw": ddp_mw} | fields


def meter(time="17:05", asset_id=101, **fields):
    quantity = {} if "energy_mw" in fields else {"reduction_mw": 5.2}
    return {"type": "meter", "asset_id": asset_id, "interval_start": at(time)} | quantity | fields


def commitment(start="17:00", end="18:00", asset_id=101, **fields):
    period = {"asset_id": asset_id, "start": at(start), "end": at(end)}
    return {"type": "commitment", **period, "source": "Real-Time", "reason": "Economic"} | fields


def site_read(time="17:05", site_id="north", asset_id=101, **fields):
    return {"type": "site_read", "asset_id": asset_id, "site_id": site_id, "interval_start": at(time)} | fields


def site(site_id="north", asset_id=101, **fields):
    return {"type": "site", "asset_id": asset_id, "site_id": site_id} | fields


def owner(customer_id, share, **fields):
    return {"customer_id": customer_id, "customer_name": f"Owner {customer_id}", "ownership_share": share} | fields


def generator(times=("17:05",), ddp_mw=60, energy_mw=60, **record):
    """Held at 60 MW while 100 would pay, which earns $400.00 an interval. It stops after the last of the times."""
    blocks = [{"price": 20, "mw": 50}, {"price": 80, "mw": 50}]
    events = [asset(kind="generator", ramp_rate=10, **record), offer(min_mw=20, max_mw=100, blocks=blocks)]
    events.append(dispatch(times[0], ddp_mw))
    for time in times:
        events += [price(time), reserve_price(time, tmsr=0, tmor=0), meter(time, energy_mw=energy_mw)]
    end = datetime.fromisoformat(at(times[-1])) + timedelta(minutes=5)
    return [*events, dispatch(end.isoformat(), 0, online=False)]


def battery(times, **offered):
    """Online at 0 MW, while discharging 20 MW would earn $216.67 an interval."""
    blocks = [{"price": 70, "mw": 20}]
    return [*generator(times, 0, 0, continuous_storage=True), offer(min_mw=0, max_mw=20, blocks=blocks, **offered)]


def example():
    return [asset(), offer(), price(), reserve_price(), dispatch(), meter(), dispatch("17:10", 0)]


def write_events(path, events):
    path.write_text("".join(f"{event if isinstance(event, str) else json.dumps(event)}\n" for event in events))
    return path


def on(day, events):
    """The same events on another day."""
    return json.loads(json.dumps(events).replace(DAY, str(day)))
