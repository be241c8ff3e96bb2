"""The simulated assets: what each is, what it offers, and what befalls it during a day."""

from dataclasses import dataclass
from random import Random
from typing import Any, NamedTuple

from stream_app.demo.market import AGGREGATION_ZONES, NODES, Location

_PLACES = ("Alder Brook", "Birch Point", "Cedar Falls", "Dory Cove", "Eider Bay", "Fern Hill", "Gull Rock")
_CUSTOMERS = ("Example Power", "Sample Flex, LLC")
_SUBACCOUNTS = (("9001", "North"), ("9002", "South"))


class Spell(NamedTuple):
    """From one hour of the day to another: an instruction's status, or `held_down`, or `overshoots`."""

    what: str
    from_hour: float
    to_hour: float


class Design(NamedTuple):
    """A unit with no `call_hours` runs all day."""

    title: str
    is_drr: bool
    max_mw: float
    first_price: float
    call_hours: tuple[int, int] | None = None
    spells: tuple[Spell, ...] = ()


_DESIGNS = (
    Design("Combined Cycle", False, 420, 27, spells=(Spell("held_down", 16.5, 18.75),)),
    Design("Load Response", True, 24, 60, (15, 21), (Spell("held_down", 17, 18.5),)),
    Design("Hydro", False, 90, 18, spells=(Spell("postured", 15, 16.5),)),
    Design("Peaker", False, 110, 68, (14, 21), (Spell("held_down", 17.25, 18),)),
    Design("Cold Storage", True, 12, 45, (10, 21), (Spell("audit", 10, 11),)),
    Design("Steam", False, 300, 33, spells=(Spell("regulating", 5, 7), Spell("held_down", 7.5, 9))),
    Design("Campus", True, 18, 90, (16, 20), (Spell("overshoots", 17, 18.25),)),
    Design("Cogen", False, 160, 24, spells=(Spell("not_dispatchable", 2, 3.5),)),
    Design("Combined Cycle", False, 560, 31, spells=(Spell("held_down", 12, 13.5),)),
    Design("Mill", True, 35, 70, (16, 21), (Spell("held_down", 17.5, 19),)),
    Design("Biomass", False, 45, 36, spells=(Spell("overshoots", 9, 11),)),
    Design("Turbine", False, 200, 40, spells=(Spell("held_down", 18, 20),)),
)


@dataclass(frozen=True)
class Unit:
    asset_id: int
    design: Design
    location: Location
    min_mw: float
    max_mw: float
    ramp_mw_per_minute: float
    blocks: tuple[tuple[float, float], ...]
    record: dict[str, Any]

    def spell_at(self, hour: float) -> str | None:
        return next((spell.what for spell in self.design.spells if spell.from_hour <= hour < spell.to_hour), None)

    def best_output_mw(self, lmp: float) -> float:
        return min(self.max_mw, max(self.min_mw, sum(width for price, width in self.blocks if price <= lmp)))


def unit(number: int, seed: int, always_running: bool) -> Unit:
    random = Random(f"{seed}/unit/{number}")
    design = _DESIGNS[number % len(_DESIGNS)]
    design = design._replace(call_hours=None) if always_running else design
    location = random.choice(AGGREGATION_ZONES if design.is_drr else NODES)
    max_mw = round(design.max_mw * random.uniform(0.85, 1.15))
    ramp = round(max_mw * (0.12 if design.is_drr else 0.03), 2)
    first_price = design.first_price * random.uniform(0.9, 1.1)
    blocks = tuple((round(first_price * step, 2), max_mw / 4) for step in (1, 1.2, 1.55, 2.1))
    customer = int(number % 4 == 3 or number % 12 == 9)
    subaccount_id, subaccount_name = _SUBACCOUNTS[number // 2 % 2]
    asset_id = 101 + number
    record = {
        "type": "asset",
        "asset_id": asset_id,
        "name": f"{_PLACES[number % len(_PLACES)]} {design.title} {number // len(_DESIGNS) + 1}",
        "kind": "drr" if design.is_drr else "generator",
        "customer_id": customer + 1,
        "customer_name": _CUSTOMERS[customer],
        "subaccount_id": subaccount_id,
        "subaccount_name": subaccount_name,
        "location_id": location.location_id,
        "location_name": location.name,
        "location_type": location.kind,
        "ramp_rate": ramp,
        "ownership_share": 50 if design.title == "Steam" else 100,
    }
    return Unit(asset_id, design, location, max_mw / 4, max_mw, ramp, blocks, record)
