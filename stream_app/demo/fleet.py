"""A fleet's events for a day, in the order in which its feeds would send them."""

from collections.abc import Iterator
from datetime import date
from random import Random
from typing import Any

from stream_app.demo.market import AGGREGATION_ZONES, NODES, RESERVE_ZONES, Prices, day_ahead_lmp, prices_through
from stream_app.demo.units import DEMO_SIZE, SITES, Unit, unit
from stream_app.events.fields import eastern_text
from stream_app.rules.calendar import INTERVALS_PER_HOUR, Interval, OperatingDay, operating_day
from stream_app.rules.kinds import KINDS

Fields = dict[str, Any]
DEMO_DAY = date(2026, 7, 14)

_STATUS_FIELDS: dict[str, Fields] = {
    "audit": {"audit": True},
    "postured": {"postured": True},
    "regulating": {"regulating": True},
    "not_dispatchable": {"dispatchable": False},
    "held_up": {"reason": "LSCPR"},
}
_SHARE_OF_BEST_OUTPUT = {"held_down": 0.62, "rapid_response": 0.62, "postured": 0.5, "audit": 0.8, "overshoots": 0.96}
_RAPID_RESPONSE_DOLLARS = 12.5


class Fleet:
    """The same seed gives the same events.

    With `always_running`, all units are plain, none is offline, and they have only the inputs of Dispatch LOC.
    """

    def __init__(self, size: int = DEMO_SIZE, seed: int = 1, always_running: bool = False) -> None:
        self.size = size
        self._seed = seed
        self._has_a_day_ahead_market = not always_running
        self._units = [unit(number, seed, always_running) for number in range(size)]

    def records(self) -> list[Fields]:
        """The assets' records, and then their sites'."""
        with_sites = [unit for unit in self._units if unit.design.feature == "sites"]
        sites = [{"type": "site", "asset_id": unit.asset_id, "site_id": site} for unit in with_sites for site in SITES]
        return [*(unit.record for unit in self._units), *sites]

    def events(self, day: date) -> Iterator[Fields]:
        for _, burst in self.bursts(day):
            yield from burst

    def bursts(self, day: date) -> Iterator[tuple[Interval, list[Fields]]]:
        """Each interval with all that has arrived by its end, reads last."""
        calendar = operating_day(day)
        runs = [_Run(unit, calendar, Random(f"{self._seed}/{day}/{unit.asset_id}")) for unit in self._units]
        for interval, prices in zip(calendar.intervals, prices_through(calendar, self._seed), strict=True):
            burst = _price_events(interval, prices)
            if self._has_a_day_ahead_market and interval.number % INTERVALS_PER_HOUR == 0:
                burst += _day_ahead_prices(interval)
            for run in runs:
                burst += run.plans(interval)
                burst += run.instruction(interval, prices)
            yield interval, burst + [read for run in runs for read in run.reads(interval)]


def _price_events(interval: Interval, prices: Prices) -> list[Fields]:
    start = {"interval_start": interval.local_start}
    lmps = [
        {"type": "price", "location_id": location.location_id, **start, "lmp": prices.lmp_at(location)}
        for location in NODES + AGGREGATION_ZONES
    ]
    reserves = {"type": "reserve_price", **start, "tmsr": prices.tmsr, "tmor": prices.tmor}
    return [*lmps, *(reserves | {"reserve_zone_id": zone} for zone in RESERVE_ZONES)]


def _day_ahead_prices(first: Interval) -> Iterator[Fields]:
    for location in NODES + AGGREGATION_ZONES:
        hour = {"location_id": location.location_id, "hour_start": first.local_start}
        yield {"type": "day_ahead_price", **hour, "lmp": day_ahead_lmp(location, first.number // INTERVALS_PER_HOUR)}


class _Run:
    """One unit's way through one day."""

    def __init__(self, unit: Unit, day: OperatingDay, random: Random) -> None:
        self._unit = unit
        self._day = day
        self._random = random
        self._sent: Fields | None = None
        self._output_mw = self._wanted_mw = self._hours_energy_mwh = 0.0
        self._wind_mw = unit.max_mw * 0.6

    def plans(self, interval: Interval) -> Iterator[Fields]:
        """The wind's forecast. On the hour: the offer and, for a unit that is called, its commitment and award."""
        if self._unit.design.feature == "wind":
            gust_mw = self._random.gauss(0, self._unit.max_mw * 0.015)
            self._wind_mw = round(min(max(self._wind_mw + gust_mw, 5), self._unit.max_mw), 1)
            yield self._about(interval, "limits") | {"max_mw": self._wind_mw}
        hour, minutes = divmod(interval.number, INTERVALS_PER_HOUR)
        if minutes:
            return
        unit = self._unit
        runs_by = unit.design.runs_by
        about = {"asset_id": unit.asset_id, "hour_start": interval.local_start}
        curve = about | self._curve()
        yield {"type": KINDS[unit.design.kind].curve_type, **curve}
        if runs_by in ("Day-Ahead", "Real-Time") and hour == (unit.design.call_hours or (0,))[0]:
            yield self._commitment(interval)
        if runs_by == "Day-Ahead" and self._is_called(hour):
            yield {"type": "day_ahead_offer", **curve}
            yield {"type": "day_ahead_award", **about, "cleared_mw": unit.max_mw / 2, **self._least_reduction()}

    def _curve(self) -> Fields:
        unit = self._unit
        blocks = [{"price": price, "mw": width} for price, width in unit.blocks]
        curve: Fields = {"min_mw": unit.min_mw, "max_mw": unit.max_mw, "blocks": blocks}
        if unit.design.is_drr:
            return curve | {"demand_reduction_limit_mw": round(unit.max_mw * 0.8, 1), "fast_start": True}
        if unit.design.runs_by == "self_schedule":
            return curve | {"self_scheduled": True}
        return curve | {"no_load_fee": 3 * unit.max_mw} if unit.design.runs_by else curve

    def _commitment(self, first: Interval) -> Fields:
        unit = self._unit
        hours = unit.design.call_hours
        end = self._day.intervals[hours[1] * INTERVALS_PER_HOUR].start if hours else self._day.end
        period = {"asset_id": unit.asset_id, "start": first.local_start, "end": eastern_text(end)}
        terms = {"source": unit.design.runs_by, "reason": "Economic", "start_up_fee": unit.start_up_fee}
        least_run: Fields = self._least_reduction() or {"min_run_time_hours": 2}
        return {"type": "commitment", **period, **terms, **least_run}

    def _least_reduction(self) -> Fields:
        unit = self._unit
        return {"min_reduction_mw": unit.min_mw, "min_reduction_time_hours": 1} if unit.design.is_drr else {}

    def instruction(self, interval: Interval, prices: Prices) -> Iterator[Fields]:
        """A new instruction, if it differs from the one that stands."""
        unit = self._unit
        hour = interval.number / INTERVALS_PER_HOUR
        spell = unit.spell_at(hour) or ""
        instruction: Fields = {"ddp_mw": 0, "online": False}
        self._wanted_mw = 0.0
        if self._is_called(hour):
            is_wind = unit.design.feature == "wind"
            best_mw = self._wind_mw if is_wind else unit.best_output_mw(prices.lmp_at(unit.location))
            ddp_mw = max(unit.min_mw, best_mw * _SHARE_OF_BEST_OUTPUT.get(spell, 1))
            if spell == "held_up":
                ddp_mw = unit.max_mw
            if self._sent is not None:
                reach_mw = 5 * unit.ramp_mw_per_minute
                ddp_mw = max(unit.min_mw, self._output_mw - reach_mw, min(ddp_mw, self._output_mw + reach_mw))
            instruction = {"dne_mw" if is_wind else "ddp_mw": round(ddp_mw, 2), **_STATUS_FIELDS.get(spell, {})}
            self._wanted_mw = ddp_mw * (1.06 if spell == "overshoots" else 1)
        if instruction != self._sent:
            self._sent = instruction
            yield {"type": "dispatch", "asset_id": unit.asset_id, "at": interval.local_start, **instruction}

    def reads(self, interval: Interval) -> Iterator[Fields]:
        unit = self._unit
        feature = self._unit.design.feature
        self._output_mw = round(self._wanted_mw * self._random.gauss(1, 0.006), 3)
        if unit.design.runs_by and unit.spell_at(interval.number / INTERVALS_PER_HOUR) == "rapid_response":
            yield self._about(interval, "iso_figures") | {"rrp_credit": _RAPID_RESPONSE_DOLLARS}
        if feature == "sites":
            yield from self._site_reads(interval)
        elif unit.design.is_drr:
            reduction_mw = min(self._output_mw, round(unit.max_mw * 0.8, 1))
            parts = {"reduction_mw": reduction_mw, "net_supply_mw": round(self._output_mw - reduction_mw, 3)}
            yield self._about(interval, "meter") | parts
        else:
            yield self._about(interval, "meter") | {"energy_mw": self._output_mw}
        self._hours_energy_mwh += self._output_mw / INTERVALS_PER_HOUR
        if feature == "hourly_meter" and interval.end.minute == 0:
            # The revenue meter stands behind the transformer, so it reads a little below the telemetry.
            hour = {"asset_id": unit.asset_id, "hour_start": eastern_text(interval.hour_start)}
            yield {"type": "hourly_meter", **hour, "energy_mwh": round(self._hours_energy_mwh * 0.995, 3)}
            self._hours_energy_mwh = 0

    def _site_reads(self, interval: Interval) -> Iterator[Fields]:
        usual_mw = round(self._unit.max_mw * 0.4, 2)
        for site in SITES:
            read = {"site_id": site, "load_mw": round(usual_mw - self._output_mw / len(SITES), 3)}
            yield self._about(interval, "site_read") | read | ({"baseline_mw": usual_mw} if self._wanted_mw else {})

    def _about(self, interval: Interval, type_name: str) -> Fields:
        return {"type": type_name, "asset_id": self._unit.asset_id, "interval_start": interval.local_start}

    def _is_called(self, hour: float) -> bool:
        hours = self._unit.design.call_hours
        return hours is None or hours[0] <= hour < hours[1]
