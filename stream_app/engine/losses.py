"""Input that is gone, and of which no one can tell which days it was for."""

from collections.abc import Iterator
from datetime import datetime

from pydantic import BaseModel

from stream_app.engine.stored import Unreadable, facts_of
from stream_app.events.internal import Facts, Loss
from stream_app.events.outputs import ALERTS_TOPIC, Alert, Outgoing
from stream_app.rules.calendar import EASTERN, date_of

CURE = "Publish that input again, and then run `dloc topics --accept-loss`."


class Losses(BaseModel):
    """What Kafka deleted unread, until an operator accepts it. Days closed after `since` are incomplete."""

    open: list[Loss] = []
    since: int = 0

    @property
    def messages(self) -> int:
        return sum(loss.end - loss.first for loss in self.open)

    def add(self, loss: Loss, offset: int) -> None:
        """After a crash, intake can find a loss again."""
        self.since = self.since if self.open else offset
        self.open = [*(known for known in self.open if _id(known) != _id(loss)), loss]

    def alerts(self, revision: int, accepted: bool = False) -> Iterator[Outgoing]:
        for loss in self.open:
            start = loss.found_at.astimezone(EASTERN)
            alert = Alert(
                revision=revision,
                id=_id(loss),
                state="resolved" if accepted else "open",
                kind="lost_input",
                severity="warning",
                summary=f"{loss}. Every report is incomplete from now on. {CURE}",
                operating_day=date_of(start),
                start=start,
                end=start if accepted else None,
            )
            yield alert.to(ALERTS_TOPIC, alert.id)


def unreadable_alerts(record: Facts, partition: int, offset: int) -> Iterator[Outgoing]:
    """For the asset records, sites and rules in it that are passed over because they can no longer be read."""
    for number, fact in enumerate(facts_of(record.facts)):
        if isinstance(fact, Unreadable):
            sent_at = datetime.fromtimestamp(record.facts[fact.type][0][0] / 1000, EASTERN)
            alert = Alert(
                revision=offset,
                id=f"partition-{partition}/unusable_input/{offset}/{number}",
                state="resolved",
                kind="unusable_input",
                severity="warning",
                summary=f"Some input is passed over: {fact.why}. Publish it again.",
                operating_day=sent_at.date(),
                start=sent_at,
                end=sent_at,
            )
            yield alert.to(ALERTS_TOPIC, alert.id)


def _id(loss: Loss) -> str:
    return f"{loss.topic}/{loss.partition}/lost_input/{loss.first}"
