"""A day's prices: a morning and an evening peak, and one spike with scarce reserves."""

import math
from random import Random
from typing import NamedTuple

from stream_app.rules.calendar import INTERVALS_PER_HOUR, OperatingDay

SPIKE_HOUR = 17.6


class Location(NamedTuple):
    location_id: int
    name: str
    kind: str
    price_factor: float
    reserve_zone_id: int = 7000


NODES = (
    Location(4000, ".H.INTERNAL_HUB", "Network Node", 1.0),
    Location(4001, ".Z.MAINE", "Network Node", 0.94),
    Location(4004, ".Z.CONNECTICUT", "Network Node", 0.99, 7002),
    Location(4008, ".Z.NEMASSBOST", "Network Node", 1.03, 7003),
)
AGGREGATION_ZONES = (
    Location(7600, "DR.CT_Eastern", "DRR Aggregation Zone", 0.99, 7002),
    Location(7619, "DR.RI_Rhode_Island", "DRR Aggregation Zone", 1.01),
)
RESERVE_ZONES = sorted({location.reserve_zone_id for location in NODES + AGGREGATION_ZONES})


class Prices(NamedTuple):
    hub: float
    tmsr: float
    tmor: float

    def lmp_at(self, location: Location) -> float:
        return round(self.hub * location.price_factor, 2)


def prices_through(day: OperatingDay, seed: int) -> list[Prices]:
    random = Random(f"{seed}/{day.date}/prices")
    spike_height = random.uniform(260, 420)
    drift = 0.0
    prices = []
    for interval in day.intervals:
        hour = interval.number / INTERVALS_PER_HOUR
        drift = 0.8 * drift + random.gauss(0, 1.4)
        spike = spike_height * _bell(hour, SPIKE_HOUR, 0.55)
        hub = _usual_price(hour) + drift + spike
        prices.append(Prices(hub, round(max(0, (hub - 55) * 0.18), 2), round(spike * 0.08, 2)))
    return prices


def day_ahead_lmp(location: Location, hour: int) -> float:
    """The day-ahead market foresees the peaks, but not the spike."""
    return round(_usual_price(hour + 0.5) * location.price_factor, 2)


def _usual_price(hour: float) -> float:
    return 29 + 14 * _bell(hour, 8, 2) + 46 * _bell(hour, 17.5, 4)


def _bell(hour: float, peak_hour: float, width_hours: float) -> float:
    return math.exp(-(((hour - peak_hour) / width_hours) ** 2))
