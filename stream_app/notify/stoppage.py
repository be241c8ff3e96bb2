"""The one alert that a notifier raises itself, since a worker that has stopped cannot."""

from datetime import datetime

from stream_app.events.fields import eastern_text
from stream_app.events.outputs import Alert
from stream_app.rules.calendar import EASTERN, date_of


def stoppage_news(told: list[Alert], stopped_since: datetime | None, now: datetime) -> list[Alert]:
    """`told` are the open alerts of this kind."""
    if stopped_since is None:
        over = {"revision": 2, "state": "resolved", "summary": "Settlement is going on again."}
        return [alert.model_copy(update=over | {"end": now.astimezone(EASTERN)}) for alert in told]
    since = stopped_since.astimezone(EASTERN).replace(microsecond=0)
    alert = Alert(
        revision=1,
        id=f"settlement/stopped/{eastern_text(since)}",
        state="open",
        kind="stopped",
        severity="warning",
        summary="Settlement has stopped, or is far behind, so no row and no other alert is current. Check the workers.",
        operating_day=date_of(now),
        start=since,
    )
    return [] if told else [alert]
