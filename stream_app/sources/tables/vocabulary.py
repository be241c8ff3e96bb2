"""The columns that a table may have, and the type of event that they point to."""

import re
from collections.abc import Collection
from dataclasses import MISSING, fields
from difflib import get_close_matches
from typing import Any, get_args, get_type_hints

from stream_app.events.inputs import EVENT_TYPES
from stream_app.rules.choices import SETTINGS
from stream_app.sources.tables.units import fits, unit_in
from stream_app.sources.tables.zones import zone_in
from stream_app.tabular.rows import key_of


def _kind(hint: Any) -> Any:
    """A field's type, without its None."""
    return get_args(hint)[0] if type(None) in get_args(hint) else hint


# For each type of event, the Python type of each field.
FIELD_TYPES: dict[str, dict[str, Any]] = {
    name: {field: _kind(hint) for field, hint in get_type_hints(event.model).items()}
    for name, event in EVENT_TYPES.items()
}
DEFAULTS = {name: {field.name: field.default for field in fields(event.model)} for name, event in EVENT_TYPES.items()}

# Each real-time type that has a day-ahead one with the same columns.
DAY_AHEAD_TYPES = {"offer": "day_ahead_offer", "bid": "day_ahead_bid", "price": "day_ahead_price"}
CURVE_TYPES = ("offer", "bid", "day_ahead_offer", "day_ahead_bid", "commitment_offer")
LMP_TYPES = ("price", "day_ahead_price")
# The columns that can say when an event is, best first. The first is the event's own field.
_OF_AN_INTERVAL = ("interval_start", "trading_interval", "interval_end", "time", "date")
OF_AN_HOUR = ("hour_start", "hour_end", "trading_interval", "time", "date")
# The rows of these types are each for a period, which a table need not have made five minutes long.
SERIES_TYPES = ("meter", "site_read", "price", "reserve_price")
TIME_COLUMNS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*SERIES_TYPES, "iso_figures", "limits"), _OF_AN_INTERVAL),
    **dict.fromkeys((*CURVE_TYPES, "hourly_meter", "day_ahead_award"), OF_AN_HOUR),
    "day_ahead_price": ("hour_start", "hour_end", *_OF_AN_INTERVAL),
    "dispatch": ("at", "time", "interval_start", "trading_interval", "date"),
}
TIME_NAMES = frozenset({*_OF_AN_INTERVAL, *OF_AN_HOUR, "at", "until", "start", "end"})
# What is measured in a row of each of the types that a historian keeps.
FIGURES = {
    "meter": ("energy_mw", "reduction_mw", "net_supply_mw"),
    "site_read": ("load_mw", "baseline_mw"),
    "price": ("lmp",),
    "reserve_price": ("tmsr", "tmor"),
    "limits": ("min_mw", "max_mw", "ramp_rate", "available_mwh"),
    "dispatch": ("ddp_mw", "dne_mw"),
}
# What the cells hold in a table with a column for each time of day, if its rule gives only the type.
MAIN_FIGURES = {"meter": "energy_mw", "hourly_meter": "energy_mwh", "site_read": "load_mw"} | dict.fromkeys(
    LMP_TYPES, "lmp"
)
INSTRUCTION_FLAGS = ("online", "dispatchable", "audit", "postured", "regulating")
TYPES_BY_TAGGED_FIELD = {name: type_name for type_name, names in FIGURES.items() for name in names} | dict.fromkeys(
    (*INSTRUCTION_FLAGS, "status"), "dispatch"
)
# A table of a type has at least one of these.
_SIGNS = {
    "asset": ("kind", "customer_id"),
    "meter": ("energy_mw", "reduction_mw", "energy_mwh"),
    "hourly_meter": ("energy_mwh",),
    "site": ("site_id",),
    "site_read": ("load_mw",),
    "dispatch": ("ddp_mw", "dne_mw", "at", "status"),
    **dict.fromkeys(LMP_TYPES, ("lmp",)),
    "reserve_price": ("tmsr", "tmor"),
    **dict.fromkeys(CURVE_TYPES, ("price_1", "blocks", "max_mw")),
    "limits": FIGURES["limits"],
    "iso_figures": ("edp_mw", "reserve_credit", "rrp_credit"),
    "commitment": ("reason", "end"),
    "day_ahead_award": ("cleared_mw", "tmsr_mw", "tmnsr_mw", "tmor_mw", "eir_mw", "max_daily_starts"),
    "pool_day": ("loss_factor", "min_gen_emergencies", "start_1"),
    "rules": tuple(SETTINGS),
}
# These have so few columns of their own that a table is taken for one only if it has none of the following.
_RULED_OUT_BY = {
    "site": {*TIME_NAMES, "kind"},
    "limits": {name for kind, signs in _SIGNS.items() if kind != "limits" for name in signs if name != "max_mw"}
    | {"hour_start"},
}
# These have the columns of an offer, of a price or of a meter read.
_NEVER_BY_COLUMNS = ("bid", "commitment_offer", "hourly_meter", *DAY_AHEAD_TYPES.values())
_STAND_INS = {
    "blocks": ("price_1",),
    "energy_mwh": ("energy_mw",),
    "price.location_id": ("location_name",),
    "day_ahead_price.location_id": ("location_name",),
    "commitment.source": ("market",),
}
# In this order, since "reserve prices" has "price" in it.
_WORDS_IN_NAMES = {
    "reserve_price": "reserve",
    "day_ahead_award": "award",
    "iso_figures": "figures",
    "commitment": "commitment",
    "pool_day": "pool",
    "rules": "rules",
    "limits": "limits|forecast|derate|redec",
    "offer": "offer",
    "bid": "(?<!for)bid",
    "dispatch": "dispatch|instruction",
    "meter": "meter|reads",
    "price": "price|lmp",
    "asset": "asset|fleet",
}
# These are no fields. They say how to read the others.
_ABOUT_A_ROW = ("until", "market", "time_zone", "unit", "status", "tag", "value")
_NAMES = sorted({*TIME_NAMES, *_ABOUT_A_ROW}.union(*FIELD_TYPES.values()))
DAY_AHEAD_LMP_KEYS = ("dalmp", "damlmp", "dayaheadlmp", "daprice", "dayaheadprice", "lmpda")
_OTHER_SPELLINGS = {
    "date": "day operatingday operatingdate tradingdate tradingday",
    "time": "timestamp datetime localtime",
    "hour_end": "hourending he",
    "hour_start": "hourbeginning",
    "interval_start": "intervalbeginning",
    "interval_end": "intervalending",
    "location_name": "location",
    "name": "assetname sitename",
    "type": "eventtype",
    "min_mw": "economicminimum",
    "max_mw": "economicmaximum",
    "energy_mwh": "mwh",
    "site_id": "site",
    "lmp": f"locationalmarginalprice {' '.join(DAY_AHEAD_LMP_KEYS)}",
    "no_load_fee": "noload noloadcost noloadprice",
    "self_scheduled": "selfschedule selfsched mustrun",
    "start_up_fee": "startupcost startupprice startfee startcost interruptioncost",
    "min_run_time_hours": "minruntime minimumruntime minimumruntimehours minrun minrunhours mrt",
    "released_at": "releasetime released releasedfordispatch releasefordispatch releasefordispatchtime",
    "shutdown_at": "shutdowntime releasedforshutdown releaseforshutdown releaseforshutdowntime",
    "reason": "commitmentreason dispatchreason",
    "source": "commitmentsource",
    "cleared_mw": "daclearedmw dayaheadclearedmw",
    "tmsr": "tmsrclearingprice",
    "tmor": "tmorclearingprice totalreserveclearingprice",
    "time_zone": "tz utcoffset tzoffset",
    "retracted": "deleted isdeleted deletedat deletedon void voided isvoid cancelled canceled iscancelled iscanceled",
    "unit": "units uom unitofmeasure engunits engineeringunits",
    "tag": "tagname point pointname",
}
_BY_KEY = {key_of(name): name for name in _NAMES} | {
    key: name for name, keys in _OTHER_SPELLINGS.items() for key in keys.split()
}
_NUMBERED = re.compile(r"(?:emergency)?(price|mw|start|end)0?([1-9][0-9]?)")
_PLAIN_UNIT = re.compile(r"[(\[]\s*(\$(/(h|hr|hour|start))?|%|h|hrs?|hours?|y/n)\s*[)\]]\s*$", re.IGNORECASE)


def name_of(label: str) -> str | None:
    """The column's name in this vocabulary. Its label may also give a unit or a time zone that fits the column."""
    label = label[:200]
    if name := _named(key_of(label)) or _named(key_of(_PLAIN_UNIT.sub("", label))):
        return name
    if unit := unit_in(label):
        rest = key_of("".join(label.rsplit(unit, 1)))
        if (name := _named(rest) or _named(f"{rest}mw") or _named(f"{rest}mwh")) and fits(unit, name):
            return name
    if zone := zone_in(label):
        # The last word of "Eastern Time" may be the column's name too.
        for words in (zone, zone.rpartition(" ")[0]):
            if (name := _named(key_of(label.replace(words, "", 1)))) in TIME_NAMES:
                return name
    return None


def _named(key: str) -> str | None:
    numbered = _NUMBERED.fullmatch(key)
    return f"{numbered[1]}_{numbered[2]}" if numbered else _BY_KEY.get(key)


def likely_name(label: str, names: Collection[str]) -> str | None:
    by_key = {key_of(name): name for name in names}
    return next((by_key[key] for key in get_close_matches(key_of(label)[:60], by_key, 1, 0.7)), None)


def type_named(text: str) -> str | None:
    return next((name for name in EVENT_TYPES if key_of(text) in (key_of(name), key_of(name) + "s")), None)


def type_suggested_by(title: str) -> str | None:
    return next((name for name, words in _WORDS_IN_NAMES.items() if re.search(words, key_of(title))), None)


def types_shown_by(names: Collection[str]) -> list[str]:
    shown = [
        name for name, signs in _SIGNS.items() if name not in _NEVER_BY_COLUMNS and not set(signs).isdisjoint(names)
    ]
    return [name for name in shown if _RULED_OUT_BY.get(name, set()).isdisjoint(names)]


def lacking(type_name: str, names: Collection[str]) -> list[str]:
    """The columns without which no row of this type can be read."""
    times = TIME_COLUMNS.get(type_name, ("",))
    times += OF_AN_HOUR if type_name in SERIES_TYPES else ()
    needs = [
        times if field == times[0] else (field, *_STAND_INS.get(field, _STAND_INS.get(f"{type_name}.{field}", ())))
        for field, default in DEFAULTS[type_name].items()
        if default is MISSING and field != "type"
    ]
    missing = [
        choices[-1] if "blocks" in choices else choices[0] for choices in needs if set(choices).isdisjoint(names)
    ]
    if set(_SIGNS[type_name]).isdisjoint(names) and not missing and "online" not in names:
        missing.append(" or ".join(_SIGNS[type_name][:2]))
    return missing
