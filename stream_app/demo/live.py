"""A simulated live feed: the fleet's events for today up to now, then each interval's as it ends.

It sends samples in place of `meter` reads.
"""

import asyncio
from collections.abc import Callable, Iterable, Iterator
from contextlib import aclosing
from datetime import datetime, timedelta
from decimal import Decimal

from stream_app.demo.fleet import Fields, Fleet
from stream_app.demo.site_history import with_history_for_baselines
from stream_app.demo.units import CUSTOMERS
from stream_app.errors import DlocError
from stream_app.events.codec import dump_event, event_from, events_in
from stream_app.events.facts import Origin
from stream_app.events.inputs import Asset
from stream_app.kafka.publishing import publish
from stream_app.kafka.reading import read_topics
from stream_app.rules.calendar import DAY, date_of
from stream_app.settings import Settings
from stream_app.sources.items import Incoming

_EVENTS_PER_DELIVERY = 50_000
_LONGEST_SLEEP_SECONDS = 10
_FACTORS_BY_MINUTE = tuple(map(Decimal, ("0.99", "1.01", "1", "1.02", "0.98")))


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


def as_sampled(events: Iterable[Fields]) -> Iterator[Fields]:
    """The events, with each `meter` read as a sample a minute. They vary about the read, and average to it."""
    for event in events:
        if event["type"] != "meter":
            yield event
            continue
        start = datetime.fromisoformat(event["interval_start"])
        figures = {name: Decimal(str(mw)) for name, mw in event.items() if name.endswith("_mw")}
        for minute, factor in enumerate(_FACTORS_BY_MINUTE):
            at = (start + timedelta(minutes=minute)).isoformat()
            sample = {name: mw * factor for name, mw in figures.items()}
            yield {"type": "sample", "asset_id": event["asset_id"], "at": at, **sample}


async def feed_live(fleet: Fleet, settings: Settings, tell: Callable[[datetime, int], None]) -> None:
    """For ever. Starting again sends the day's events again, which changes no figure."""
    await _refuse_a_real_deployment(settings)
    first_day = date_of(settings.now())
    for due, simulated in deliveries(fleet, settings.now):
        events = list(with_history_for_baselines(simulated, first_day))
        # Short sleeps keep to the wall clock on a machine that is suspended.
        while (seconds := (due - settings.now()).total_seconds()) > 0:
            await asyncio.sleep(min(seconds, _LONGEST_SLEEP_SECONDS))
        sampled = list(as_sampled(events))
        parsed = enumerate(map(event_from, sampled))
        await publish(settings, (Incoming(e, Origin(0, 0, n, "simulated event"), dump_event(e)) for n, e in parsed))
        tell(due, len(sampled))


async def _refuse_a_real_deployment(settings: Settings) -> None:
    """Invented prices would replace the real ones, and the topics keep everything."""
    async with aclosing(read_topics(settings, ["assets"])) as batches:
        async for batch in batches:
            for event in events_in(record.value for record in batch):
                if isinstance(event, Asset) and event.customer_name not in CUSTOMERS:
                    raise DlocError(
                        f"The topics have asset {event.asset_id}, which is not simulated. "
                        "Give the demo a --topic-prefix of its own."
                    )
