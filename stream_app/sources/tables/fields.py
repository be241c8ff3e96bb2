"""A row's cells as the fields of one type of event."""

import re
from collections.abc import Callable, Mapping, Set
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any, Literal, NamedTuple, get_args, get_origin

from stream_app.events.codec import BadEvent, exact_json
from stream_app.events.fields import shown
from stream_app.events.inputs import Reason
from stream_app.events.limits import MAX_AHEAD, MAX_EVENT_BYTES
from stream_app.rules.calendar import HOUR, INTERVALS_PER_HOUR
from stream_app.sources.tables import cells
from stream_app.sources.tables.header import Values
from stream_app.sources.tables.times import RowTime, TimeParser
from stream_app.sources.tables.units import UnitOfMeasure
from stream_app.sources.tables.vocabulary import (
    CURVE_TYPES,
    DEFAULTS,
    FIELD_TYPES,
    OF_AN_HOUR,
    SERIES_TYPES,
    TIME_COLUMNS,
)
from stream_app.tabular.numbers import DecimalMark

Fields = dict[str, Any]
_PERIODS_PER_HOUR = {"interval_start": INTERVALS_PER_HOUR, "hour_start": 1}
_NUMBERED = re.compile(r"([a-z]+)_([0-9]+)")
_BLOCKS = ("blocks", "price", "mw")
_LISTS = dict.fromkeys(CURVE_TYPES, _BLOCKS) | {"pool_day": ("min_gen_emergencies", "start", "end")}
_TIME_CELLS = tuple(dict.fromkeys(name for names in TIME_COLUMNS.values() for name in names))
_REASONS = get_args(Reason)
_NULLS = {"null", "none", "\\n"}
# These say that a value is unknown, which a default of 0 or "no" would hide.
_UNKNOWNS = {"n/a", "na", "nan", "nat", "-", "--", "\u2014"}


class Draft(NamedTuple):
    """One event's fields, not yet checked. `energies` names those that are a row's energy, in MWh."""

    fields: Fields
    when: RowTime | None
    energies: tuple[str, ...] = ()


class FieldParser:
    """With `by_the_hour`, a type of five-minute event has only hours for its times."""

    def __init__(
        self,
        type_name: str,
        times: TimeParser,
        mark: DecimalMark,
        units: Mapping[str, UnitOfMeasure],
        by_the_hour: bool,
    ) -> None:
        self.type = type_name
        self._times = times
        self._by_the_hour = by_the_hour
        self._time_columns = TIME_COLUMNS.get(type_name, ())
        self.time_field = self._time_columns[0] if self._time_columns else ""
        # How long the rows of a series are is known only when all have been read.
        is_series = type_name in SERIES_TYPES
        self._energies = tuple(name for name, unit in units.items() if unit.is_energy and is_series)
        self._numbers = cells.NumberParser(mark, units, 1 if is_series else _PERIODS_PER_HOUR.get(self.time_field))
        kinds = {name: kind for name, kind in FIELD_TYPES[type_name].items() if name not in ("type", self.time_field)}
        self._instants = [name for name, kind in kinds.items() if kind is datetime]
        self._parsers = {name: self._parser(name, kind) for name, kind in kinds.items() if kind is not datetime}
        self._last_texts: object = None
        self._last_time: RowTime | None = None
        self._time_cells_used: Set[str] = set()

    def drop_blanks(self, values: Values) -> Values:
        """Take out the cells that say NULL or N/A, and give them."""
        blank = [name for name, text in values.items() if len(text) <= 4 and self._is_blank(name, text)]
        return {name: values.pop(name) for name in blank}

    def drafts(self, values: Values) -> list[Draft]:
        """One event, or one for each hour up to `until`. What is left in `values` was not used."""
        fields: Fields = {"type": self.type}
        when = self.when(values) if self._time_columns else None
        if when:
            fields[self.time_field] = when.start
        for name in self._instants:
            if name in values:
                fields[name] = self._times.until(values) if name == "until" else self._times.instant(values, name)
        if self.type in _LISTS:
            fields |= self._numbered_list(values, *_LISTS[self.type])
        until = self._times.until(values) if "until" in values and self.time_field == "hour_start" else None
        for name in [name for name in values if name in self._parsers and not self._is_a_comment(name, values[name])]:
            if (value := _parsed(name, self._parsers[name], values.pop(name))) is not None:
                fields[name] = value
        if self.type != "asset":
            values.pop("date", None)
        if until and when:
            return [Draft(each, when._replace(start=each["hour_start"])) for each in _every_hour(fields, until)]
        return [Draft(fields, when, self._energies)]

    def factor_of(self, name: str) -> Decimal:
        """What the column's numbers are multiplied by, for their unit."""
        return self._numbers.number(name, "1")

    def when(self, values: Values) -> RowTime | None:
        """A fleet's rows come in runs with the same time, which is worked out once."""
        texts = tuple(map(values.get, _TIME_CELLS))
        if texts != self._last_texts:
            given = {name: text for name, text in zip(_TIME_CELLS, texts, strict=True) if text}
            left = dict(given)
            when = self._times.start(left, OF_AN_HOUR if self._by_the_hour else self._time_columns)
            if when and self._by_the_hour:
                when = when._replace(is_end=False, length=HOUR)
            self._last_texts = texts
            self._last_time = when
            self._time_cells_used = given.keys() - left.keys()
        for name in self._time_cells_used:
            del values[name]
        return self._last_time

    def _is_a_comment(self, name: str, text: str) -> bool:
        """An operator's log may give an instruction's reason in its own words."""
        return name == "reason" and self.type == "dispatch" and cells.choice(_REASONS, text) not in _REASONS

    def _is_blank(self, name: str, text: str) -> bool:
        kind = FIELD_TYPES[self.type].get(name)
        if kind is str or (text.casefold() == "none" and "none" in get_args(kind)):
            return text == "NULL"
        word = text.casefold()
        may_be_unknown = DEFAULTS[self.type].get(name) in (None, ()) and name != "online"
        return word in _NULLS or (word in _UNKNOWNS and may_be_unknown)

    def _numbered_list(self, values: Values, field: str, first: str, second: str) -> Fields:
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
                    pair[part] = _parsed(name, partial(self._numbers.number, name), values.pop(name))
            pairs.append(pair)
        if pairs and field in values:
            raise BadEvent("is given in numbered columns too. Keep one of the two", field)
        return {field: pairs} if pairs else {}

    def _parser(self, name: str, kind: Any) -> Callable[[str], object]:
        if get_origin(kind) is Literal:
            return partial(cells.choice, get_args(kind))
        by_name: dict[str, Callable[[str], object]] = {
            "lscpr_regions": cells.ids,
            "accepted_doubts": cells.names,
            "subaccount_id": cells.text_id,
            "site_id": cells.text_id,
        }
        by_kind: dict[type, Callable[[str], object]] = {
            Decimal: partial(self._numbers.number, name),
            int: self._numbers.whole_number,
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
