"""The units that a table may state, and what each is worth in the units of an event."""

import re
from decimal import Context, Decimal
from typing import NamedTuple

from stream_app.events.fields import shown

_WIDE = Context(prec=200)
# Any of these, as a word of a label, says what the column is measured in. dloc knows only some of them.
_IN_A_LABEL = re.compile(
    r"(?<![a-z])(?:(?:\$|usd|¢|cents?) ?/ ?[km]wh|[km]w ?/ ?(?:min|hr?|s)"
    r"|[kmg]wh?|wh|[km]va(?:rh?)?|(?<=[(\[])w(?=[)\]]))(?![a-z])"
)


class Unit(NamedTuple):
    """`is_energy` says that a figure is a row's energy, which its length turns into average power."""

    factor: Decimal
    is_energy: bool = False

    def applied_to(self, number: Decimal) -> Decimal:
        return _WIDE.multiply(number, self.factor)


_PREFIXES = {"g": Decimal(1000), "m": Decimal(1), "k": Decimal("0.001"), "": Decimal("0.000001")}
_POWER = {f"{prefix}w": Unit(factor) for prefix, factor in _PREFIXES.items()}
_ENERGY = {f"{name}h": Unit(unit.factor, is_energy=True) for name, unit in _POWER.items()}
_PRICE = {"$": Unit(Decimal(1)), "$/mwh": Unit(Decimal(1)), "$/kwh": Unit(Decimal(1000)), "¢/kwh": Unit(Decimal(10))}
_RAMP = {f"{name}{per}": _POWER[name] for name in ("mw", "kw") for per in ("", "/min")}


def units_of(name: str) -> dict[str, Unit]:
    """The units that a column can be in. None for a column that has no unit, or only one."""
    if name in ("lmp", "tmsr", "tmor") or name.startswith("price_"):
        return _PRICE
    if name == "ramp_rate":
        return _RAMP
    return _POWER | _ENERGY if {"mw", "mwh"} & set(name.split("_")) else {}


def unit_named(text: str, name: str) -> Unit:
    """A `ValueError` gives the cause and the cure."""
    if (unit := units_of(name).get(_key(text))) is None:
        known = "MW, kW, MWh or kWh" if "mwh" in units_of(name) else "MW/min" if name == "ramp_rate" else "$/MWh"
        raise ValueError(f"{name} is in {shown(text)}, a unit that dloc does not know for it. Convert it to {known}")
    return unit


def fits(text: str, name: str) -> bool:
    return _key(text) in units_of(name)


def unit_in(label: str) -> str | None:
    """The last word of a label that looks like a unit, as it is written there."""
    found = list(_IN_A_LABEL.finditer(label[:200].lower()))
    return label[found[-1].start() : found[-1].end()] if found else None


def _key(text: str) -> str:
    return re.sub("cents?", "¢", re.sub(r"[\s()\[\]]", "", text.lower()).replace("usd", "$"))
