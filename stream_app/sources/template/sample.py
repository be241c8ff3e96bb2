"""A few intervals of a small fleet, with every column that a table may have."""

from datetime import date, datetime, time
from decimal import Decimal
from typing import Any, NamedTuple

from stream_app.events.inputs import MAX_BLOCKS
from stream_app.rules.calendar import INTERVAL
from stream_app.rules.reserves import BOSTON, REST_OF_SYSTEM
from stream_app.sources.tables.vocabulary import FIELD_TYPES

_DAY = date(2026, 7, 14)
_DRR = 101
_GENERATOR = 102
_HYDRO = 103
_STORES = 104
_PUMP = 105
_PEAKER = 106
_ZONE = 7608
_HUB = 4000
_IN_PLACE_OF = {
    "blocks": [f"{part}_{number}" for number in range(1, MAX_BLOCKS + 1) for part in ("price", "mw")],
    "min_gen_emergencies": ["start_1", "end_1"],
    "co_owners": [],
    "load_is_negative": [],
    "mean_of_samples": [],
    "seconds_late": [],
    "lone_row": [],
    "step_is_guessed": [],
}
_OF_EVERY_EVENT = ("type", "final", "retracted", "as_of", "origin", "undoes")


class SampleTable(NamedTuple):
    name: str
    type: str
    rows: list[dict[str, Any]]

    @property
    def columns(self) -> list[str]:
        fields = [name for name in FIELD_TYPES[self.type] if name not in _OF_EVERY_EVENT]
        if "blocks" in fields:
            fields = [*fields[:2], "until", *sorted(fields[2:], key=lambda name: name == "blocks")]
        return [column for name in fields for column in _IN_PLACE_OF.get(name, [name])]


def samples() -> list[SampleTable]:
    hydro_mw = "28 28 29 30 30 30 31 31 30 30 29 29"
    return [
        SampleTable("assets", "asset", _assets()),
        SampleTable("offers", "offer", _offers()),
        SampleTable("dispatch", "dispatch", _instructions()),
        SampleTable(
            "meters",
            "meter",
            _series("asset_id", _DRR, reduction_mw="4.9 5.2 5.1 5", net_supply_mw="0 0 0 0")
            + _series("asset_id", _GENERATOR, energy_mw="60.4 59.8 60.1 79.5")
            + _series("asset_id", _HYDRO, "16:00", energy_mw=hydro_mw)
            + _series("asset_id", _PUMP, energy_mw="20 20.1 19.9 20")
            + _series("asset_id", _PEAKER, "16:00", energy_mw="8 " + "20 " * 12 + "6"),
        ),
        SampleTable(
            "prices",
            "price",
            _series("location_id", _ZONE, lmp="120.5 200 185.25 95")
            + _series("location_id", _HUB, "16:00", lmp="61 63 62 66 70 74 73 80 86 91 99 104 118.75 196.4 181.1 93.6"),
        ),
        SampleTable(
            "reserve_prices",
            "reserve_price",
            _series("reserve_zone_id", BOSTON, tmsr="0 20 12.5 0", tmor="0 10 5 0")
            + _series(
                "reserve_zone_id", REST_OF_SYSTEM, "16:00", tmsr="0 " * 13 + "20 12.5 0", tmor="0 " * 13 + "10 5 0"
            ),
        ),
        SampleTable(
            "hourly_meters",
            "hourly_meter",
            [{"asset_id": _HYDRO, "hour_start": _at("16:00"), "energy_mwh": Decimal("29.3")}],
        ),
        SampleTable("sites", "site", [{"asset_id": _STORES, "site_id": site} for site in ("store-1", "store-2")]),
        SampleTable("site_reads", "site_read", _site_reads()),
        SampleTable("limits", "limits", _limits()),
        SampleTable("bids", "bid", _bids()),
        SampleTable(
            "iso_figures", "iso_figures", _series("asset_id", _GENERATOR, reserve_credit="0", rrp_credit="2.5")
        ),
        SampleTable("commitments", "commitment", _commitments()),
        SampleTable("commitment_offers", "commitment_offer", [_peakers_offer() | _hours("16:00", "18:00")]),
        *_day_ahead_tables(),
        SampleTable("pool_days", "pool_day", [{"date": _DAY, "loss_factor": Decimal("0.055")}]),
        SampleTable("rules", "rules", [{"effective_from": _DAY}]),
    ]


def _at(clock: str) -> datetime:
    return datetime.combine(_DAY, time.fromisoformat(clock))


def _hours(first: str, until: str) -> dict[str, datetime]:
    return {"hour_start": _at(first), "until": _at(until)}


def _series(id_column: str, subject: int, first: str = "17:00", **figures: str) -> list[dict[str, Any]]:
    by_interval = zip(*(map(Decimal, numbers.split()) for numbers in figures.values()), strict=True)
    return [
        {id_column: subject, "interval_start": _at(first) + n * INTERVAL, **dict(zip(figures, numbers, strict=True))}
        for n, numbers in enumerate(by_interval)
    ]


def _assets() -> list[dict[str, Any]]:
    owner = {"customer_id": 1, "customer_name": "Example Power"}
    in_boston = owner | {"kind": "drr", "location_id": _ZONE, "reserve_zone_id": BOSTON, "ramp_rate": 1}
    in_boston |= {"location_type": "DRR Aggregation Zone", "subaccount_id": "9001", "subaccount_name": "North"}
    at_the_hub = owner | {"kind": "generator", "location_id": _HUB, "location_name": ".H.INTERNAL_HUB"}
    at_the_hub |= {"reserve_zone_id": REST_OF_SYSTEM, "ramp_rate": 4, "ownership_share": 100}
    turbine = at_the_hub | {"asset_id": _GENERATOR, "name": "River Turbine", "ownership_share": 50}
    return [
        in_boston | {"asset_id": _DRR, "name": "Cold Storage"},
        turbine,
        turbine | {"customer_id": 2, "customer_name": "Town Light", "ownership_share": 20},
        at_the_hub | {"asset_id": _HYDRO, "name": "Mill Hydro"},
        in_boston | {"asset_id": _STORES, "name": "Two Stores"},
        at_the_hub | {"asset_id": _PUMP, "name": "Hill Pump", "kind": "dard"},
        at_the_hub | {"asset_id": _PEAKER, "name": "Harbor Peaker"},
    ]


def _site_reads() -> list[dict[str, Any]]:
    first = _series("asset_id", _STORES, load_mw="0.9 0.8 0.8 0.9", baseline_mw="2.1 2.1 2 2")
    second = _series("asset_id", _STORES, load_mw="0.6 0.7 0.6 0.6", baseline_mw="1.4 1.4 1.4 1.5")
    return [row | {"site_id": site} for site, rows in (("store-1", first), ("store-2", second)) for row in rows]


def _limits() -> list[dict[str, Any]]:
    return [{"asset_id": _GENERATOR, "interval_start": _at("17:10"), "until": _at("22:00"), "max_mw": 110}]


def _bids() -> list[dict[str, Any]]:
    hours = _hours("07:00", "23:00") | {"asset_id": _PUMP, "sloped": False}
    return [hours | {"min_mw": 10, "max_mw": 40, "price_1": 250, "mw_1": 20, "price_2": 150, "mw_2": 20}]


def _peakers_offer() -> dict[str, Any]:
    limits = {"asset_id": _PEAKER, "min_mw": 20, "max_mw": 40, "no_load_fee": 600, "sloped": False}
    return limits | {"price_1": 110, "mw_1": 20, "price_2": 210, "mw_2": 20}


def _offers() -> list[dict[str, Any]]:
    hours = _hours("07:00", "23:00") | {"sloped": False}
    hydro = {"asset_id": _HYDRO, "min_mw": 5, "max_mw": 40, "self_scheduled": True}
    drr = {"asset_id": _DRR, "min_mw": 1, "max_mw": 10, "demand_reduction_limit_mw": 8, "fast_start": True}
    generator = {"asset_id": _GENERATOR, "min_mw": 40, "max_mw": 120, "self_scheduled": True}
    return [
        hours | drr | {"price_1": 100, "mw_1": 4, "price_2": 150, "mw_2": 6, "min_reduction_time_hours": 1},
        hours | generator | {"price_1": 45, "mw_1": 60, "price_2": Decimal("72.5"), "mw_2": 60},
        hours | hydro | {"price_1": 20, "mw_1": 30, "price_2": 90, "mw_2": 10},
        hours | {"asset_id": _STORES, "min_mw": 1, "max_mw": 3, "price_1": 110, "mw_1": 3},
        hours | _peakers_offer(),
    ]


def _instructions() -> list[dict[str, Any]]:
    sent = [(_DRR, "17:00", 5), (_DRR, "17:20", 0)]
    sent += [(_GENERATOR, "17:00", 60), (_GENERATOR, "17:15", 80), (_GENERATOR, "17:20", 0)]
    sent += [(_HYDRO, "16:00", 30), (_HYDRO, "17:00", 0), (_STORES, "17:00", 2), (_STORES, "17:20", 0)]
    sent += [(_PUMP, "17:00", 20), (_PUMP, "17:20", 0)]
    sent += [(_PEAKER, "16:00", 8), (_PEAKER, "16:05", 20), (_PEAKER, "17:05", 6), (_PEAKER, "17:10", 0)]
    return [
        {"asset_id": asset_id, "at": _at(clock), "ddp_mw": mw, "online": mw > 0, "dispatchable": True, "audit": False}
        for asset_id, clock, mw in sent
    ]


def _commitments() -> list[dict[str, Any]]:
    day_ahead = {"start": _at("17:00"), "end": _at("18:00"), "source": "Day-Ahead", "reason": "Economic"}
    day_ahead |= {"min_run_time_hours": 1, "fast_start": True}
    real_time = day_ahead | {"source": "Real-Time"}
    return [
        real_time | {"asset_id": _PEAKER, "start": _at("16:05"), "end": _at("17:05"), "start_up_fee": 1500},
        day_ahead | {"asset_id": _DRR, "start_up_fee": 150},
        real_time | {"asset_id": _STORES, "start_up_fee": 0},
        day_ahead | {"asset_id": _PUMP},
    ]


def _day_ahead_tables() -> list[SampleTable]:
    """The DRR and the pump cleared for one hour, on the curves that they have in real time too."""
    hour: dict[str, Any] = {"hour_start": _at("17:00")}
    awards = [hour | {"asset_id": _DRR, "cleared_mw": 5}, hour | {"asset_id": _PUMP, "cleared_mw": 20}]
    prices = [hour | {"location_id": _ZONE, "lmp": 125}, hour | {"location_id": _HUB, "lmp": Decimal("121.5")}]
    return [
        SampleTable("day_ahead_awards", "day_ahead_award", awards),
        SampleTable("day_ahead_offers", "day_ahead_offer", [row for row in _offers() if row["asset_id"] == _DRR]),
        SampleTable("day_ahead_bids", "day_ahead_bid", _bids()),
        SampleTable("day_ahead_prices", "day_ahead_price", prices),
    ]
