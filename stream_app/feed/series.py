"""The price series that a fleet needs, and where the ISO serves each."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from stream_app.events.identities import Event
from stream_app.events.inputs import Asset

CURRENT_LMPS = "fiveminutelmp/current/all.json"


class Series(NamedTuple):
    """A location's LMPs, or a reserve zone's prices. `type` is that of its events."""

    type: str
    subject: int

    def __str__(self) -> str:
        return f"{'location' if self.type == 'price' else 'reserve zone'} {self.subject}"

    def path(self, day: date, final: bool) -> str:
        service, by = (
            ("fiveminutelmp", "location") if self.type == "price" else ("fiveminutereserveprice", "reserveZone")
        )
        return f"{service}/{'final' if final else 'prelim'}/day/{day:%Y%m%d}/{by}/{self.subject}.json"


def series_of(event: Event) -> Series:
    return Series(event.type, event.subject)


def series_needed(events: Iterable[Event]) -> set[Series]:
    """Those of every asset record, in force or not: an old day may need an old location's prices."""
    needed = set()
    for event in events:
        if isinstance(event, Asset):
            needed.add(Series("price", event.location_id))
            needed.update(Series("reserve_price", zone) for zone in event.reserve_zones)
    return needed
