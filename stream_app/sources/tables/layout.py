"""A row's cells as the fields of one type of event."""

import re
from collections.abc import Callable, Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any, Literal, get_args, get_origin

from stream_app.events.codec import BadEvent, exact_json
from stream_app.events.fields import shown
from stream_app.events.limits import MAX_AHEAD, MAX_EVENT_BYTES
from stream_app.rules.calendar import HOUR, INTERVALS_PER_HOUR
from stream_app.sources.tables import cells
from stream_app.sources.tables.habits import Values
from stream_app.sources.tables.times import Times
from stream_app.sources.tables.vocabulary import DEFAULTS, KINDS, TIME_COLUMNS
from stream_app.tabular.numbers import DecimalMark

Fields = dict[str, Any]
_PERIODS_PER_HOUR = {"interval_start": INTERVALS_PER_HOUR, "hour_start": 1}
_NUMBERED = re.compile(r"([a-z]+)_([0-9]+)")
_LISTS = {"offer": ("blocks", "price", "mw"), "pool_day": ("min_gen_emergencies", "start", "end")}
_NULLS = {"null", "none", "\\n"}
# These say that a value is unknown, which a default of 0 or "no" would hide.
_UNKNOWNS = {"n/a", "na", "nan", "nat", "-", "--", "\u2014"}


class Layout:
    def __init__(self, type_name: str, times: Times, mark: DecimalMark, units: Mapping[str, str]) -> None:
        self._type = type_name
        self._times = times
        self._time_columns = TIME_COLUMNS.get(type_name, ())
        self._time_field = self._time_columns[0] if self._time_columns else ""
        self._cells = cells.Cells(mark, units, _PERIODS_PER_HOUR.get(self._time_field))
        kinds = {name: kind for name, kind in KINDS[type_name].items() if name not in ("type", self._time_field)}
        self._instants = [name for name, kind in kinds.items() if kind is datetime]
        self._parsers = {name: self._parser(name, kind) for name, kind in kinds.items() if kind is not datetime}

    def drop_blanks(self, values: Values) -> bool:
        """Take out the cells that say NULL or N/A, and say whether there were any."""
        blank = [name for name, text in values.items() if len(text) <= 4 and self._is_blank(name, text)]
        for name in blank:
            del values[name]
        return bool(blank)

    def events(self, values: Values) -> list[Fields]:
        """One event, or one for each hour up to `until`. What is left in `values` was not used."""
        fields: Fields = {"type": self._type}
        if self._time_columns:
            fields[self._time_field] = self._times.start(values, self._time_columns)
        for name in self._instants:
            if name in values:
                fields[name] = self._times.instant(values, name)
        if self._type in _LISTS and (pairs := self._pairs(values, *_LISTS[self._type][1:])):
            if (name := _LISTS[self._type][0]) in values:
                raise BadEvent("is given in numbered columns too. Keep one of the two", name)
            fields[name] = pairs
        until = self._times.until(values) if "until" in values and self._time_field == "hour_start" else None
        for name in [name for name in values if name in self._parsers]:
            fields[name] = _parsed(name, self._parsers[name], values.pop(name))
        if self._type != "asset":
            values.pop("date", None)
        fields = {name: value for name, value in fields.items() if value is not None}
        return _every_hour(fields, until) if until and "hour_start" in fields else [fields]

    def _is_blank(self, name: str, text: str) -> bool:
        if KINDS[self._type].get(name) is str:
            return text == "NULL"
        word = text.casefold()
        may_be_unknown = DEFAULTS[self._type].get(name) in (None, ()) and name != "online"
        return word in _NULLS or (word in _UNKNOWNS and may_be_unknown)

    def _pairs(self, values: Values, first: str, second: str) -> list[Fields]:
        """Blocks from price_1 and mw_1, or emergencies from start_1 and end_1."""
        numbered = filter(None, map(_NUMBERED.fullmatch, values))
        pairs = []
        for number in sorted({int(match[2]) for match in numbered if match[1] in (first, second)}):
            pair: Fields = {}
            for part, name in ((first, f"{first}_{number}"), (second, f"{second}_{number}")):
                if name not in values:
                    raise BadEvent(f"is missing. Give both {first}_{number} and {second}_{number}, or neither", name)
                if first == "start":
                    pair[part] = self._times.instant(values, name)
                else:
                    pair[part] = _parsed(name, partial(self._cells.number, name), values.pop(name))
            pairs.append(pair)
        return pairs

    def _parser(self, name: str, kind: Any) -> Callable[[str], object]:
        if get_origin(kind) is Literal:
            return partial(cells.choice, get_args(kind))
        by_name: dict[str, Callable[[str], object]] = {"lscpr_regions": cells.ids, "subaccount_id": cells.subaccount_id}
        by_kind: dict[type, Callable[[str], object]] = {
            Decimal: partial(self._cells.number, name),
            int: self._cells.whole_number,
            bool: cells.flag,
            str: cells.words,
            date: partial(self._times.day, name),
        }
        return by_name.get(name) or by_kind.get(kind, _json_list)


def _parsed(name: str, parse: Callable[[str], object], text: str) -> object:
    try:
        return parse(text)
    except ValueError as error:
        raise BadEvent(str(error), name) from None


def _json_list(text: str) -> object:
    try:
        return exact_json(text[:MAX_EVENT_BYTES])
    except BadEvent:
        raise ValueError(f"{shown(text)} is not a JSON list. Use numbered columns, as the template does") from None


def _every_hour(fields: Fields, until: datetime) -> list[Fields]:
    start = fields["hour_start"].replace(second=0, microsecond=0)
    hours, rest = divmod(until - start, HOUR)
    if hours < 1 or rest or until - start > MAX_AHEAD:
        cause = f"must be on the hour, after the row's first hour begins, and at most {MAX_AHEAD.days} days on"
        raise BadEvent(cause, "until")
    return [fields | {"hour_start": start + hour * HOUR} for hour in range(hours)]
