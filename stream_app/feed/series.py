"""The price series that a fleet needs, and where the ISO serves each."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from stream_app.events.identities import Event
from stream_app.events.inputs import Asset
from stream_app.rules.calendar import INTERVALS_PER_HOUR, Interval, operating_day
from stream_app.rules.reserves import RESERVE_ZONES

CURRENT_LMPS = "fiveminutelmp/current/all.json"
_TITLES = {"price": "location", "day_ahead_price": "day-ahead location", "reserve_price": "reserve zone"}


class PriceSeries(NamedTuple):
    """A location's five-minute or day-ahead LMPs, or a reserve zone's prices. `type` is that of its events."""

    type: str
    subject: int

    def __str__(self) -> str:
        return f"{_TITLES[self.type]} {self.subject}"

    @property
    def is_day_ahead(self) -> bool:
        """Such prices come all at once before their day begins, and are never preliminary."""
        return self.type == "day_ahead_price"

    def intervals(self, day: date) -> Sequence[Interval]:
        """Those of the day at whose start a price begins."""
        return operating_day(day).intervals[:: INTERVALS_PER_HOUR if self.is_day_ahead else 1]

    def path(self, day: date, final: bool) -> str:
        of_the_day = f"{'final' if final else 'prelim'}/day/{day:%Y%m%d}"
        if self.is_day_ahead:
            return f"hourlylmp/da/{of_the_day}/location/{self.subject}.json"
        if self.type == "price":
            return f"fiveminutelmp/{of_the_day}/location/{self.subject}.json"
        return f"fiveminutereserveprice/{of_the_day}/reserveZone/{self.subject}.json"


def series_of(event: Event) -> PriceSeries:
    return PriceSeries(event.type, event.subject)


def series_at(location_id: int) -> set[PriceSeries]:
    return {PriceSeries("price", location_id), PriceSeries("day_ahead_price", location_id)}


def series_needed(events: Iterable[Event]) -> set[PriceSeries]:
    """Those of every asset record, in force or not, since an old day may need an old location's prices.

    All the reserve zones are among them, so that a record's zone can be given or corrected later.
    """
    needed = set()
    for event in events:
        if isinstance(event, Asset):
            needed |= series_at(event.location_id)
            needed.update(PriceSeries("reserve_price", zone) for zone in (*RESERVE_ZONES, *event.reserve_zones))
    return needed
