"""One alert as it stands with one receiver.

A worker ends each episode with its day. To a receiver, one that lasts through midnight is still one alert.
"""

from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import Literal

from pydantic import AwareDatetime, BaseModel

from stream_app.events.outputs import Alert, Stretch
from stream_app.notify.config import Severity
from stream_app.rules.calendar import DAY, INTERVAL, date_of, midnight

AlertState = Literal["open", "resolved", "withdrawn"]
# A day, and a condition that may run into it from the day before.
Continuation = tuple[date, object]
KINDS_THAT_LAST = ("ineligible", "missing_input", "in_doubt", "off_instruction", "incomplete_run", "large_loss")
# These end when their input comes, and not when time moves on.
KINDS_OF_HOLE = ("missing_input", "incomplete_run")
# An episode off its instruction takes three intervals to show.
_FOR_THE_NEXT_DAY_TO_SHOW = 4 * INTERVAL


class Case(BaseModel):
    """`alert` is the highest revision seen, and `told` is the state that the receiver last acknowledged."""

    format: Literal[1] = 1
    alert: Alert
    severity: Severity
    min_minutes: float
    wanted: bool = True
    told: AlertState | None = None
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
        if alert.state == "resolved" and alert.kind not in KINDS_OF_HOLE and reaches_midnight(alert):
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
    day = date_of(alert.start) if alert.kind in ("restatement", "dead_letter") else alert.operating_day
    return midnight(day + DAY)


def continues(alert: Alert) -> Continuation | None:
    """What an alert of the day before must have had in common with this one, if this one can go on from it."""
    return (alert.operating_day, _condition(alert)) if alert.start == midnight(alert.operating_day) else None


def continued_by(alert: Alert) -> Continuation:
    return alert.operating_day + DAY, _condition(alert)


def _condition(alert: Alert) -> object:
    return alert.asset_id, alert.kind, alert.code, tuple(alert.missing), tuple(alert.doubts)


def with_day(case: Case, alert: Alert) -> Case:
    """The case with a new revision of one of its days' alerts, or with a further day."""
    by_id = {each.id: each for each in [*(case.days or [case.alert]), alert]}
    if len(by_id) == 1:
        return case.revised(alert)
    days = list(by_id.values())
    standing = [each for each in days if each.state != "withdrawn"] or days
    still_open = [each for each in standing if each.state == "open"]
    dollars = [each.dollars for each in standing if each.dollars is not None]
    whole = {
        "id": days[0].id,
        "revision": max(each.revision for each in days),
        "operating_day": days[-1].operating_day,
        "start": standing[0].start,
        "stretches": joined(still_open) if any(each.stretches for each in still_open) else [],
        "dollars": sum(dollars) if dollars else None,
        "owners": [owner.model_copy(update={"dollars": None}) for owner in standing[-1].owners],
    }
    return case.revised((still_open or standing)[-1].model_copy(update=whole)).model_copy(update={"days": days})


def joined(alerts: Iterable[Alert]) -> list[Stretch]:
    """Their stretches, with those that overlap or touch made one."""
    stretches: list[Stretch] = []
    for new in sorted((each for alert in alerts for each in stretches_of(alert)), key=lambda each: each.start):
        if not stretches or (stretches[-1].end is not None and stretches[-1].end < new.start):
            stretches.append(new)
        else:
            last = stretches.pop()
            stretches.append(Stretch(start=last.start, end=last.end and new.end and max(last.end, new.end)))
    return stretches
