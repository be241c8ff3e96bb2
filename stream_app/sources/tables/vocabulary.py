"""The columns that a table may have, and the type of event that they point to."""

import re
from collections.abc import Collection
from dataclasses import MISSING, fields
from difflib import get_close_matches
from typing import Any, get_args, get_type_hints

from stream_app.events.inputs import EVENT_TYPES
from stream_app.rules.readings import SETTINGS
from stream_app.tabular.rows import key_of


def _kind(hint: Any) -> Any:
    return get_args(hint)[0] if type(None) in get_args(hint) else hint


# For each type of event, the Python type of each field.
KINDS: dict[str, dict[str, Any]] = {
    name: {field: _kind(hint) for field, hint in get_type_hints(event.model).items()}
    for name, event in EVENT_TYPES.items()
}
DEFAULTS = {name: {field.name: field.default for field in fields(event.model)} for name, event in EVENT_TYPES.items()}

# The columns that can say when an event is, best first. The first is the event's own field.
_OF_AN_INTERVAL = ("interval_start", "trading_interval", "interval_end", "time", "date")
_OF_AN_HOUR = ("hour_start", "hour_end", "trading_interval", "time", "date")
TIME_COLUMNS: dict[str, tuple[str, ...]] = {
    "meter": _OF_AN_INTERVAL,
    "price": _OF_AN_INTERVAL,
    "reserve_price": _OF_AN_INTERVAL,
    "iso_figures": _OF_AN_INTERVAL,
    "offer": _OF_AN_HOUR,
    "day_ahead_award": _OF_AN_HOUR,
    "dispatch": ("at", "time", "interval_start", "trading_interval", "date"),
}
# A table of a type has at least one of these.
_SIGNS = {
    "asset": ("kind", "customer_id"),
    "meter": ("energy_mw", "reduction_mw"),
    "dispatch": ("ddp_mw", "dne_mw", "at"),
    "price": ("lmp",),
    "reserve_price": ("tmsr", "tmor"),
    "offer": ("price_1", "blocks", "max_mw"),
    "iso_figures": ("edp_mw", "reserve_credit", "rrp_credit"),
    "commitment": ("reason", "end"),
    "day_ahead_award": ("cleared_mw", "tmsr_mw", "tmnsr_mw", "tmor_mw", "eir_mw", "max_daily_starts"),
    "pool_day": ("loss_factor", "min_gen_emergencies", "start_1"),
    "rules": tuple(SETTINGS),
}
_STAND_INS = {"blocks": ("price_1",), "price.location_id": ("location_name",)}
# In this order, since "reserve prices" has "price" in it.
_WORDS_IN_NAMES = {
    "reserve_price": "reserve",
    "day_ahead_award": "award",
    "iso_figures": "figures",
    "commitment": "commitment",
    "pool_day": "pool",
    "rules": "rules",
    "offer": "offer",
    "dispatch": "dispatch|instruction",
    "meter": "meter|reads",
    "price": "price|lmp",
    "asset": "asset|fleet",
}
_NAMES = sorted({*_OF_AN_INTERVAL, *_OF_AN_HOUR, "until", "market"}.union(*KINDS.values()))
_OTHER_SPELLINGS = {
    "date": "day operatingday operatingdate tradingdate tradingday",
    "time": "timestamp datetime localtime",
    "hour_end": "hourending he",
    "hour_start": "hourbeginning",
    "interval_start": "intervalbeginning",
    "interval_end": "intervalending",
    "location_name": "location",
    "name": "assetname",
    "type": "eventtype",
    "min_mw": "economicminimum",
    "max_mw": "economicmaximum",
}
_BY_KEY = {key_of(name): name for name in _NAMES} | {
    key: name for name, keys in _OTHER_SPELLINGS.items() for key in keys.split()
}
_NUMBERED = re.compile(r"(?:emergency)?(price|mw|start|end)0?([1-9][0-9]?)")
_OUR_UNIT = re.compile(r"[(\[]\s*(\$(/mwh)?|%|mw(/min)?|hours?|y/n|ept|et|eastern|local)\s*[)\]]\s*$", re.IGNORECASE)


def name_of(label: str) -> str | None:
    """The column's name in this vocabulary. A unit in brackets is passed over only if it is the one we expect."""
    for key in (key_of(label), key_of(_OUR_UNIT.sub("", label[:200]))):
        if key in _BY_KEY:
            return _BY_KEY[key]
        if numbered := _NUMBERED.fullmatch(key):
            return f"{numbered[1]}_{numbered[2]}"
    return None


def likely_name(label: str, names: Collection[str]) -> str | None:
    by_key = {key_of(name): name for name in names}
    return next((by_key[key] for key in get_close_matches(key_of(label)[:60], by_key, 1, 0.7)), None)


def type_named(text: str) -> str | None:
    return next((name for name in EVENT_TYPES if key_of(text) in (key_of(name), key_of(name) + "s")), None)


def type_suggested_by(title: str) -> str | None:
    return next((name for name, words in _WORDS_IN_NAMES.items() if re.search(words, key_of(title))), None)


def types_shown_by(names: Collection[str]) -> list[str]:
    return [name for name, signs in _SIGNS.items() if any(sign in names for sign in signs)]


def lacking(type_name: str, names: Collection[str]) -> list[str]:
    """The columns without which no row of this type can be read."""
    times = TIME_COLUMNS.get(type_name, ("",))
    needs = [
        times if field == times[0] else (field, *_STAND_INS.get(field, _STAND_INS.get(f"{type_name}.{field}", ())))
        for field, default in DEFAULTS[type_name].items()
        if default is MISSING and field != "type"
    ]
    missing = [
        choices[-1] if "blocks" in choices else choices[0] for choices in needs if set(choices).isdisjoint(names)
    ]
    if type_name not in types_shown_by(names) and not missing and "online" not in names:
        missing.append(" or ".join(_SIGNS[type_name][:2]))
    return missing
