"""Events for tests, as dictionaries. The defaults are the worked example of the rules, which earns $12.38."""

import json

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


def example():
    return [asset(), offer(), price(), reserve_price(), dispatch(), meter(), dispatch("17:10", 0)]


def write_events(path, events):
    path.write_text("".join(f"{event if isinstance(event, str) else json.dumps(event)}\n" for event in events))
    return path
