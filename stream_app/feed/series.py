"""The price series that a fleet needs, and where the ISO serves each."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from stream_app.events.identities import Event
from stream_app.events.inputs import Asset
from stream_app.rules.reserves import RESERVE_ZONES

CURRENT_LMPS = "fiveminutelmp/current/all.json"


class PriceSeries(NamedTuple):
    """A location's LMPs, or a reserve zone's prices. `type` is that of its events."""

    type: str
    subject: int

    def __str__(self) -> str:
        return f"{'location' if self.type == 'price' else 'reserve zone'} {self.subject}"

    def path(self, day: date, final: bool) -> str:
        of_the_day = f"{'final' if final else 'prelim'}/day/{day:%Y%m%d}"
        if self.type == "price":
            return f"fiveminutelmp/{of_the_day}/location/{self.subject}.json"
        return f"fiveminutereserveprice/{of_the_day}/reserveZone/{self.subject}.json"


def series_of(event: Event) -> PriceSeries:
    return PriceSeries(event.type, event.subject)


def series_needed(events: Iterable[Event]) -> set[PriceSeries]:
    """Those of every asset record, in force or not, since an old day may need an old location's prices.

    All the reserve zones are among them, so that a record's zone can be given or corrected later.
    """
    needed = set()
    for event in events:
        if isinstance(event, Asset):
            needed.add(PriceSeries("price", event.location_id))
            needed.update(PriceSeries("reserve_price", zone) for zone in (*RESERVE_ZONES, *event.reserve_zones))
    return needed
