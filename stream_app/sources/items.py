"""What a reader yields: events, refusals, and remarks for the summary."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from stream_app.events.codec import BadEvent, dump_event, event_from
from stream_app.events.facts import Origin
from stream_app.events.identities import Event


class Incoming(NamedTuple):
    """An event, with the JSON from which it can be read again."""

    event: Event
    origin: Origin
    text: str


class Refusal(NamedTuple):
    """Input that was not used. The rest of the job goes on, and ends with findings."""

    place: str
    cause: str

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}"


class Remark(NamedTuple):
    """Something that the user should know about a file, though nothing is wrong."""

    place: str
    text: str

    def __str__(self) -> str:
        return f"{self.place}: {self.text}"


Item = Incoming | Refusal | Remark

NO_DATA = "the ISO has no data for this period"


def item_from(fields: Mapping[str, Any], origin: Origin, labels: Mapping[str, str] | None = None) -> Incoming | Refusal:
    """`labels` has the file's own names for fields, which a refusal uses."""
    try:
        event = event_from(fields)
    except BadEvent as error:
        label = labels.get(error.field) if labels and error.field else None
        return Refusal(str(origin), f"{label}: {error.cause}" if label else str(error))
    return Incoming(event, origin, dump_event(event))
