"""An asset's entry in the settle agent's table."""

from datetime import date

from pydantic import BaseModel

from stream_app.events.internal import StoredFact
from stream_app.live.published import Published


class AssetState(BaseModel):
    """`instruction` is the latest that was not retracted: the one that stands from its time on.

    `live` is what has been published for each day that is still open, and `closed` for the last closed day on which the
    asset has rows. Other closed days are in their own entries.
    """

    asset_id: int
    records: list[StoredFact] = []
    instruction: StoredFact | None = None
    live: dict[date, Published] = {}
    closed: tuple[date, Published] | None = None

    @property
    def latest_day(self) -> tuple[date, Published] | None:
        days = [*self.live.items(), *filter(None, [self.closed])]
        return max(days, key=lambda day: day[0], default=None)
