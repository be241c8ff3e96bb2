"""Twenty minutes of a demand response resource and a generator, with every column that a table may have."""

from datetime import date, datetime, time
from decimal import Decimal
from typing import Any, NamedTuple

from stream_app.events.inputs import MAX_BLOCKS
from stream_app.sources.tables.vocabulary import FIELD_TYPES

_DAY = date(2026, 7, 14)
_DRR, _GENERATOR = 101, 102
_ZONE, _HUB = 7608, 4000
_INTERVALS = ("17:00", "17:05", "17:10", "17:15")
_IN_PLACE_OF = {
    "blocks": [f"{part}_{number}" for number in range(1, MAX_BLOCKS + 1) for part in ("price", "mw")],
    "min_gen_emergencies": ["start_1", "end_1"],
}
_OF_EVERY_EVENT = ("type", "final", "retracted", "as_of", "origin")


class Sample(NamedTuple):
    name: str
    type: str
    rows: list[dict[str, Any]]

    @property
    def columns(self) -> list[str]:
        fields = [name for name in FIELD_TYPES[self.type] if name not in _OF_EVERY_EVENT]
        if self.type == "offer":
            fields = [*fields[:2], "until", *sorted(fields[2:], key=lambda name: name == "blocks")]
        return [column for name in fields for column in _IN_PLACE_OF.get(name, [name])]


def samples() -> list[Sample]:
    return [
        Sample("assets", "asset", _assets()),
        Sample("offers", "offer", _offers()),
        Sample("dispatch", "dispatch", _instructions()),
        Sample(
            "meters",
            "meter",
            _series("asset_id", _DRR, reduction_mw="4.9 5.2 5.1 5", net_supply_mw="0 0 0 0")
            + _series("asset_id", _GENERATOR, energy_mw="60.4 59.8 60.1 79.5"),
        ),
        Sample(
            "prices",
            "price",
            _series("location_id", _ZONE, lmp="120.5 200 185.25 95")
            + _series("location_id", _HUB, lmp="118.75 196.4 181.1 93.6"),
        ),
        Sample(
            "reserve_prices", "reserve_price", _series("reserve_zone_id", 7000, tmsr="0 20 12.5 0", tmor="0 10 5 0")
        ),
        Sample("iso_figures", "iso_figures", _series("asset_id", _GENERATOR, reserve_credit="0", rrp_credit="2.5")),
        Sample("commitments", "commitment", _commitments()),
        Sample(
            "day_ahead_awards", "day_ahead_award", [{"asset_id": _DRR, "hour_start": _at("17:00"), "cleared_mw": 5}]
        ),
        Sample("pool_days", "pool_day", [{"date": _DAY, "loss_factor": Decimal("0.055")}]),
        Sample("rules", "rules", [{"effective_from": _DAY}]),
    ]


def _at(clock: str) -> datetime:
    return datetime.combine(_DAY, time.fromisoformat(clock))


def _series(id_column: str, subject: int, **figures: str) -> list[dict[str, Any]]:
    by_interval = zip(*(map(Decimal, numbers.split()) for numbers in figures.values()), strict=True)
    return [
        {id_column: subject, "interval_start": _at(clock), **dict(zip(figures, numbers, strict=True))}
        for clock, numbers in zip(_INTERVALS, by_interval, strict=False)
    ]


def _assets() -> list[dict[str, Any]]:
    owner = {"customer_id": 1, "customer_name": "Example Power", "reserve_zone_id": 7000}
    drr = {"asset_id": _DRR, "name": "Cold Storage", "kind": "drr", "location_id": _ZONE, "ramp_rate": 1}
    generator = {"asset_id": _GENERATOR, "name": "River Turbine", "kind": "generator", "location_id": _HUB}
    return [
        owner | drr | {"location_type": "DRR Aggregation Zone", "subaccount_id": "9001", "subaccount_name": "North"},
        owner | generator | {"location_name": ".H.INTERNAL_HUB", "ramp_rate": 4, "ownership_share": 50},
    ]


def _offers() -> list[dict[str, Any]]:
    hours = {"hour_start": _at("07:00"), "until": _at("23:00"), "sloped": False}
    drr = {"asset_id": _DRR, "min_mw": 1, "max_mw": 10, "demand_reduction_limit_mw": 8, "fast_start": True}
    generator = {"asset_id": _GENERATOR, "min_mw": 40, "max_mw": 120}
    return [
        hours | drr | {"price_1": 100, "mw_1": 4, "price_2": 150, "mw_2": 6, "min_reduction_time_hours": 1},
        hours | generator | {"price_1": 45, "mw_1": 60, "price_2": Decimal("72.5"), "mw_2": 60},
    ]


def _instructions() -> list[dict[str, Any]]:
    sent = [(_DRR, "17:00", 5), (_DRR, "17:20", 0)]
    sent += [(_GENERATOR, "17:00", 60), (_GENERATOR, "17:15", 80), (_GENERATOR, "17:20", 0)]
    return [
        {"asset_id": asset_id, "at": _at(clock), "ddp_mw": mw, "online": mw > 0, "dispatchable": True, "audit": False}
        for asset_id, clock, mw in sent
    ]


def _commitments() -> list[dict[str, Any]]:
    period = {"asset_id": _DRR, "start": _at("17:00"), "end": _at("18:00")}
    return [period | {"source": "Day-Ahead", "reason": "Economic", "fast_start": True}]
