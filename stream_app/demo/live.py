"""A simulated live feed: the fleet's events for today up to now, then each interval's as it ends."""

import asyncio
from collections.abc import Callable, Iterator
from datetime import datetime

from stream_app.demo.fleet import Fields, Fleet
from stream_app.events.codec import dump_event, event_from
from stream_app.events.facts import Origin
from stream_app.kafka.publishing import publish
from stream_app.rules.calendar import DAY, date_of
from stream_app.settings import Settings
from stream_app.sources.items import Incoming

_EVENTS_PER_DELIVERY = 50_000
_LONGEST_SLEEP_SECONDS = 10


def deliveries(fleet: Fleet, clock: Callable[[], datetime]) -> Iterator[tuple[datetime, list[Fields]]]:
    """For ever, the next events and the time at which they are due. Those that are overdue come together."""
    due = clock()
    events = fleet.records()
    day = date_of(clock())
    while True:
        for interval, burst in fleet.bursts(day):
            if interval.end > max(due, clock()) or len(events) >= _EVENTS_PER_DELIVERY:
                yield due, events
                events = []
            due = interval.end
            events += burst
        day += DAY


async def feed_live(fleet: Fleet, settings: Settings, tell: Callable[[datetime, int], None]) -> None:
    """For ever. Starting again sends the day's events again, which changes no figure."""
    for due, events in deliveries(fleet, settings.now):
        # Short sleeps keep to the wall clock on a machine that is suspended.
        while (seconds := (due - settings.now()).total_seconds()) > 0:
            await asyncio.sleep(min(seconds, _LONGEST_SLEEP_SECONDS))
        parsed = enumerate(map(event_from, events))
        await publish(settings, (Incoming(e, Origin(0, 0, n, "simulated event"), dump_event(e)) for n, e in parsed))
        tell(due, len(events))
