"""One alert as it stands with one receiver."""

from datetime import datetime, timedelta
from typing import Literal

from pydantic import AwareDatetime, BaseModel

from stream_app.events.outputs import Alert
from stream_app.notify.config import Severity
from stream_app.rules.calendar import DAY, date_of, midnight

State = Literal["open", "resolved", "withdrawn"]


class Case(BaseModel):
    """`alert` is the highest revision seen, and `told` is the state that the receiver last acknowledged."""

    format: Literal[1] = 1
    alert: Alert
    severity: Severity
    min_minutes: float
    wanted: bool = True
    told: State | None = None
    # A gap in prices is told only as part of an outage, which is a case of its own, with a count of assets.
    part_of: str | None = None
    assets: int = 1
    assets_told: int = 0

    def news_at(self, grace: timedelta, follow_ups: bool) -> AwareDatetime | None:
        """From when the receiver is owed a message, if it is owed one."""
        alert = self.alert
        if self.part_of is not None:
            return None
        if self.told is None:
            return self._first_news_at(grace) if self.wanted else None
        if alert.state == "open":
            # One location without prices must not hide the whole feed's failing later.
            has_spread = self.assets > 2 * self.assets_told
            return alert.start if self.wanted and (self.told != "open" or has_spread) else None
        return alert.start if follow_ups and alert.state != self.told else None

    def _first_news_at(self, grace: timedelta) -> datetime | None:
        alert, least = self.alert, timedelta(minutes=self.min_minutes)
        if alert.state == "withdrawn":
            return None
        if alert.end is not None:
            return alert.start if alert.end - alert.start >= least else None
        # Until its inputs are overdue, an episode that looks open may already have ended.
        return alert.start + least + grace if least else alert.start


def day_end(alert: Alert) -> datetime:
    """The end of the day on which the alert was news. A restatement is today's news of an old day."""
    return midnight(
        (date_of(alert.start) if alert.kind in ("restatement", "dead_letter") else alert.operating_day) + DAY
    )
