"""The simulated assets: what each is, what it offers, and what befalls it during a day."""

from dataclasses import dataclass
from random import Random
from typing import Any, Literal, NamedTuple

from stream_app.demo.market import AGGREGATION_ZONES, NODES, Location
from stream_app.rules.kinds import KINDS, KindName

_PLACES = ("Alder Brook", "Birch Point", "Cedar Falls", "Dory Cove", "Eider Bay", "Fern Hill", "Gull Rock")
CUSTOMERS = ("Example Power", "Sample Flex, LLC")
_SUBACCOUNTS = (("9001", "North"), ("9002", "South"))


class Spell(NamedTuple):
    """From one hour of the day to another: an instruction's status, or `held_down`, `held_up` or `overshoots`.

    In a spell of `rapid_response`, the unit is held down while a fast-start unit sets the price.
    """

    what: str
    from_hour: float
    to_hour: float


class Design(NamedTuple):
    """A unit with no `call_hours` runs all day. Its `feature` is how it differs from a plain one of its kind.

    `runs_by` says who has it run, which only the commitment and day-ahead credits need to know.
    """

    title: str
    kind: KindName
    max_mw: float
    first_price: float
    call_hours: tuple[int, int] | None = None
    spells: tuple[Spell, ...] = ()
    feature: Literal["hourly_meter", "sites", "co_owned", "wind", "storage"] | None = None
    runs_by: Literal["Day-Ahead", "Real-Time", "self_schedule"] | None = "Day-Ahead"

    @property
    def is_drr(self) -> bool:
        return KINDS[self.kind].reduces_demand


_DESIGNS = (
    Design("Combined Cycle", "generator", 420, 27, spells=(Spell("held_down", 16.5, 18.75),)),
    Design("Load Response", "drr", 24, 60, (15, 21), (Spell("held_down", 17, 18.5),)),
    Design("Hydro", "generator", 90, 18, spells=(Spell("postured", 15, 16.5),), runs_by="self_schedule"),
    Design(
        "Peaker",
        "generator",
        110,
        68,
        (14, 21),
        (Spell("held_down", 17.25, 18), Spell("held_up", 20, 21)),
        runs_by="Real-Time",
    ),
    Design("Cold Storage", "drr", 12, 45, (10, 21), (Spell("audit", 10, 11),), "sites"),
    Design(
        "Steam",
        "generator",
        300,
        33,
        spells=(Spell("regulating", 5, 7), Spell("held_down", 7.5, 9)),
        feature="co_owned",
    ),
    Design("Campus", "drr", 18, 90, (16, 20), (Spell("overshoots", 17, 18.25),)),
    Design(
        "Cogen",
        "generator",
        160,
        24,
        spells=(Spell("not_dispatchable", 2, 3.5),),
        feature="hourly_meter",
        runs_by="self_schedule",
    ),
    Design("Combined Cycle", "generator", 560, 31, spells=(Spell("held_down", 12, 13.5),)),
    Design("Mill", "drr", 35, 70, (16, 21), (Spell("held_down", 17.5, 19),)),
    Design("Biomass", "generator", 45, 36, spells=(Spell("overshoots", 9, 11),), runs_by="self_schedule"),
    Design("Turbine", "generator", 200, 40, spells=(Spell("rapid_response", 18, 18.5), Spell("held_down", 18.5, 20))),
    Design("Wind", "generator", 80, -25, spells=(Spell("held_down", 13, 15),), feature="wind", runs_by=None),
    Design("Battery", "generator", 50, 75, (15, 21), (Spell("held_down", 17.5, 18.25),), "storage", None),
    Design("Battery Charging", "dard", 50, 42, (0, 6), (Spell("held_down", 2, 3.5),), "storage", None),
)
DEMO_SIZE = len(_DESIGNS)
SITES = ("freezer-1", "freezer-2", "warehouse")
_PLAIN_DESIGNS = [design._replace(call_hours=None, feature=None, runs_by=None) for design in _DESIGNS[:12]]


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

    @property
    def start_up_fee(self) -> float:
        """One that runs all day was running the day before."""
        return 0 if self.design.call_hours is None else 35 * self.max_mw

    def best_output_mw(self, lmp: float) -> float:
        consumes = KINDS[self.design.kind].consumes
        worthwhile_mw = sum(width for price, width in self.blocks if (price >= lmp if consumes else price <= lmp))
        return min(self.max_mw, max(self.min_mw, worthwhile_mw))


def unit(number: int, seed: int, always_running: bool) -> Unit:
    designs = _PLAIN_DESIGNS if always_running else _DESIGNS
    design = designs[number % len(designs)]
    # The two halves of a battery are one plant, so they draw the same place and size.
    plant = number - KINDS[design.kind].consumes
    random = Random(f"{seed}/unit/{plant}")
    location = random.choice(AGGREGATION_ZONES if design.is_drr else NODES)
    max_mw = round(design.max_mw * random.uniform(0.85, 1.15))
    ramp = round(max_mw * (0.2 if design.feature in ("wind", "storage") else 0.12 if design.is_drr else 0.03), 2)
    first_price = design.first_price * random.uniform(0.9, 1.1)
    prices = sorted((round(first_price * step, 2) for step in (1, 1.2, 1.55, 2.1)), reverse=KINDS[design.kind].consumes)
    blocks = tuple((price, max_mw / 4) for price in prices)
    customer = int(number % len(designs) in (3, 7, 9, 11))
    subaccount_id, subaccount_name = _SUBACCOUNTS[plant // 2 % 2]
    asset_id = 101 + number
    record = {
        "type": "asset",
        "asset_id": asset_id,
        "name": f"{_PLACES[plant % len(_PLACES)]} {design.title} {number // len(designs) + 1}",
        "kind": design.kind,
        "customer_id": customer + 1,
        "customer_name": CUSTOMERS[customer],
        "subaccount_id": subaccount_id,
        "subaccount_name": subaccount_name,
        "location_id": location.location_id,
        "location_name": location.name,
        "location_type": location.kind,
        "reserve_zone_id": location.reserve_zone_id,
        "ramp_rate": ramp,
        "ownership_share": 50 if design.title == "Steam" else 100,
    }
    if design.feature == "co_owned":
        record["co_owners"] = [{"customer_id": 2, "customer_name": CUSTOMERS[1], "ownership_share": 30}]
    if design.feature == "storage":
        record["continuous_storage"] = True
    min_mw = 0 if design.feature in ("wind", "storage") else max_mw / 4
    return Unit(asset_id, design, location, min_mw, max_mw, ramp, blocks, record)
