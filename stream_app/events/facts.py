"""An event together with where it came from, and which of two versions wins."""

from datetime import datetime
from typing import NamedTuple

from stream_app.events.identities import ALWAYS, Event


class Origin(NamedTuple):
    """A place in the input. Origins sort in the order of arrival.

    In files, `arrival` numbers the file and `partition` a workbook's sheet. On Kafka, `arrival` is the append time in
    milliseconds. `place` is the words before the position, such as "meters.csv, line".
    """

    arrival: int
    partition: int
    position: int
    place: str

    def __str__(self) -> str:
        return f"{self.place} {self.position}"


class Fact(NamedTuple):
    event: Event
    origin: Origin

    @property
    def rank(self) -> tuple[bool, bool, datetime, Origin]:
        """Of two versions the higher wins: a final one, else the later `as_of`, else the later arrival.

        A mean of samples loses to anything that was sent. Among means, being final counts for nothing, since a later
        one rests on more samples.
        """
        was_sent = not self.event.is_mean
        return was_sent, was_sent and self.event.final, self.event.as_of or ALWAYS, self.origin
