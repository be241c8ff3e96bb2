"""One alert as it stands with one receiver."""

from datetime import datetime, timedelta
from typing import Literal

from pydantic import AwareDatetime, BaseModel

from stream_app.events.outputs import Alert, Stretch
from stream_app.notify.config import Severity
from stream_app.rules.calendar import DAY, INTERVAL, date_of, midnight

State = Literal["open", "resolved", "withdrawn"]
KINDS_THAT_LAST = ("ineligible", "missing_input", "in_doubt", "off_instruction")
# An episode off its instruction takes three intervals to show.
_FOR_THE_NEXT_DAY_TO_SHOW = 4 * INTERVAL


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
    # How often a further stretch of missing input has begun under this alert, which is news again.
    relapses: int = 0
    relapses_told: int = 0
    # Each day's alert, if the condition has lasted through midnight. `alert` is then their sum, under the first id.
    days: list[Alert] = []

    def revised(self, alert: Alert) -> "Case":
        known_until = self.alert.stretches[-1].end if self.alert.stretches else None
        has_relapsed = known_until is not None and any(stretch.start > known_until for stretch in alert.stretches)
        return self.model_copy(update={"alert": alert, "relapses": self.relapses + has_relapsed})

    def news_at(self, grace: timedelta, follow_ups: bool) -> AwareDatetime | None:
        """From when the receiver is owed a message, if it is owed one."""
        alert = self.alert
        if self.part_of is not None:
            return None
        if self.told is None:
            return self._first_news_at(grace, stretches_of(alert)) if self.wanted else None
        if alert.state == "open":
            # One location without prices must not hide the whole feed's failing later.
            if self.wanted and (self.told != "open" or self.assets > 2 * self.assets_told):
                return alert.start
            is_worse = self.wanted and self.relapses > self.relapses_told
            return self._first_news_at(grace, stretches_of(alert)[-1:]) if is_worse else None
        if not follow_ups or alert.state == self.told:
            return None
        if alert.state == "resolved" and alert.kind != "missing_input" and reaches_midnight(alert):
            return day_end(alert) + grace + _FOR_THE_NEXT_DAY_TO_SHOW
        return alert.start

    def _first_news_at(self, grace: timedelta, stretches: list[Stretch]) -> datetime | None:
        least = timedelta(minutes=self.min_minutes)
        if self.alert.state == "withdrawn":
            return None
        if not least or any(each.end is not None and each.end - each.start >= least for each in stretches):
            return self.alert.start
        # Until its inputs are overdue, an episode that looks open may already have ended.
        return next((each.start + least + grace for each in stretches if each.end is None), None)


def stretches_of(alert: Alert) -> list[Stretch]:
    return alert.stretches or [Stretch(start=alert.start, end=alert.end)]


def reaches_midnight(alert: Alert) -> bool:
    """As far as is known."""
    is_an_episode = alert.kind in KINDS_THAT_LAST and alert.state != "withdrawn"
    return is_an_episode and stretches_of(alert)[-1].end in (None, day_end(alert))


def day_end(alert: Alert) -> datetime:
    """The end of the day on which the alert was news. A restatement is today's news of an old day."""
    return midnight(
        (date_of(alert.start) if alert.kind in ("restatement", "dead_letter") else alert.operating_day) + DAY
    )
