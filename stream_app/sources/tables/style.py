"""How a table writes its numbers and times, as its first rows and its rule show."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

from stream_app.rules.calendar import DAY, HOUR
from stream_app.sources.tables.header import Values
from stream_app.sources.tables.mapping import TableRule
from stream_app.sources.tables.units import split_unit, units_of
from stream_app.sources.tables.vocabulary import FIELD_TYPES, TIME_NAMES
from stream_app.tabular.numbers import StoredNumber, decimal_mark
from stream_app.tabular.stamps import DateOrder, Stamp, date_orders, is_exact_day_number, is_unix_time, parse_stamp

_NUMBERS = {name for kinds in FIELD_TYPES.values() for name, kind in kinds.items() if kind is Decimal}
_SAID_TO_END = {"interval_start": False, "hour_start": False, "interval_end": True, "hour_end": True}


class TableStyle:
    """`assumed` gathers what the user should know was assumed. `gives_offsets` means that no zone can matter.

    `names_with_units` has, for each tag or for None, the columns whose cells have a unit after the number.
    """

    def __init__(self, sample: Sequence[Values], rule: TableRule, delimiter: str | None) -> None:
        self.assumed: list[str] = []
        self._sample = sample
        self._rule = rule
        self._ends = dict(_SAID_TO_END)
        self._has_times: dict[str, bool] = {}
        self.mark = rule.decimal_mark or decimal_mark(self._numbers(), delimiter)
        self.order = rule.date_order or self._order_shown()
        self.names_with_units: defaultdict[str | None, set[str]] = defaultdict(set)
        for values in sample:
            for name, text in values.items():
                if text[-1:].isalpha() and units_of(name) and split_unit(text)[1]:
                    self.names_with_units[values.get("tag")].add(name)
        times = {(name, text) for values in sample for name, text in values.items() if name in TIME_NAMES}
        self._exact_columns = {name for name, text in times if is_exact_day_number(text)}
        self.gives_offsets = self._always_gives_offsets(times)
        if any(is_unix_time(text) for _, text in times):
            self.assumed.append("its times were read as Unix time, which counts from 1970 in UTC")
        if self.mark == "," and not rule.decimal_mark:
            self.assumed.append("its numbers were read with a decimal comma")

    def has_times(self, name: str) -> bool:
        """Where other rows have a time of day, a date alone is midnight."""
        if name not in self._has_times:
            self._has_times[name] = any(self._times(name))
        return self._has_times[name]

    def stamp(self, name: str, text: str) -> Stamp:
        return parse_stamp(text, self.order, is_exact=name in self._exact_columns)

    def stamps_are_ends(self, name: str) -> bool:
        if self._rule.stamps:
            return self._rule.stamps == "end" or _SAID_TO_END.get(name, False)
        if name not in self._ends:
            on_the_hour = [(time // HOUR, hour.lstrip("0")) for time, hour in self._times(name) if not time % HOUR]
            some_end = any(hours == DAY // HOUR or hour_end == str(hours) for hours, hour_end in on_the_hour)
            some_start = any(hour_end == str(hours + 1) for hours, hour_end in on_the_hour)
            self._ends[name] = some_end and not some_start
            if self._ends[name]:
                self.assumed.append(f"its {name} column evidently holds the ends of periods, and was read so")
            elif name != "trading_interval":
                self.assumed.append(f'its {name} column was read as starts. If they are ends, set stamps = "end"')
        return self._ends[name]

    def _always_gives_offsets(self, cells: set[tuple[str, str]]) -> bool:
        stamps = []
        for name, text in cells:
            with suppress(ValueError):
                stamps.append(self.stamp(name, text))
        times = [stamp for stamp in stamps if stamp.time is not None]
        return bool(times) and all(stamp.offset is not None for stamp in times)

    def _numbers(self) -> Iterator[str]:
        for values in self._sample:
            for name, text in values.items():
                if (name in _NUMBERS or name.startswith(("price_", "mw_"))) and not isinstance(text, StoredNumber):
                    yield split_unit(text)[0].removesuffix("%")

    def _times(self, name: str) -> Iterator[tuple[timedelta, str]]:
        """A column's times of day other than midnight, each with its row's Hour End."""
        for values in self._sample:
            with suppress(ValueError):
                if time := self.stamp(name, values.get(name, "")).time:
                    yield time, values.get("hour_end", "")

    def _order_shown(self) -> DateOrder:
        orders = date_orders(text for values in self._sample for text in values.values())
        # Where commas are decimal, the day usually comes first, so New England's order is no safe guess.
        if {"month-first", "day-first"} <= orders or (orders == {None} and self.mark == ","):
            return None
        order: DateOrder = "day-first" if "day-first" in orders else "month-first"
        if None in orders and "month-first" not in orders:
            self.assumed.append(f"dates such as 7/6/2026 were read {order}. If that is wrong, set date_order")
        return order
