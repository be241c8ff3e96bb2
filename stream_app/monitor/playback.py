"""Plays a simulated day into the store, interval by interval, as a worker would publish it."""

import time
from collections.abc import Iterator
from datetime import date, timedelta

from stream_app.demo.fleet import Fields, Fleet
from stream_app.events.codec import event_from
from stream_app.events.facts import Fact, Origin
from stream_app.events.outputs import Outgoing
from stream_app.facts.day_facts import DayFacts
from stream_app.facts.opening import Opening, records_in_force, site_records
from stream_app.facts.versions import Versions
from stream_app.live.day_changes import DayChanges
from stream_app.live.day_credits import DayCredits
from stream_app.live.visibility import Visibility
from stream_app.monitor.from_files import closing_messages
from stream_app.monitor.source import MonitorSource
from stream_app.monitor.store import MonitorStore
from stream_app.rules.calendar import INTERVAL, operating_day
from stream_app.settings import Settings


def play_day(
    fleet: Fleet, day: date, seconds: float, settings: Settings, store: MonitorStore, source: MonitorSource
) -> None:
    """The day takes `seconds`, or as long as the machine needs. Its reports follow at the end."""
    calendar = operating_day(day)
    started = time.monotonic()
    standing = Versions()
    for fact in _facts(fleet.records(), 0):
        standing.add(fact)
    opening = Opening(records_in_force(standing, day), rules=settings.rules, sites=site_records(standing))
    changes = DayChanges(DayFacts(calendar, opening), Visibility())
    credits = DayCredits(changes.facts, {})
    grace = timedelta(seconds=settings.grace_seconds)
    ended = 0
    source.clock = lambda: calendar.start + ended * INTERVAL
    source.state = "live"
    for interval, burst in fleet.bursts(day):
        ended = interval.number + 1
        for fact in _facts(burst, ended):
            changes.add(fact)
        due = calendar.intervals_ended_by(interval.end - grace)
        changes.show(Visibility(ended, due, False, settings.large_credit_dollars, settings.large_loss_dollars))
        store.take_own(changes.changes(revision=ended))
        next_at = started + seconds * ended / len(calendar.intervals)
        # Credits are worked out for the whole day so far, so they wait while the play is behind.
        if time.monotonic() < next_at:
            store.take_own(_changed_credits(credits, changes, revision=ended))
        if source.stopping.wait(next_at - time.monotonic()):
            return
    store.take_own(closing_messages(changes, settings, ended + 1, calendar.end + grace, credits))
    source.clock = lambda: None
    source.state = "complete"


def _changed_credits(credits: DayCredits, changes: DayChanges, revision: int) -> Iterator[Outgoing]:
    for asset_id, first in changes.take_first_reached().items():
        credits.touch([asset_id], first)
    for asset_id in credits.changed_assets(changes.visibility):
        yield from credits.changes_of(asset_id, changes.visibility, revision)


def _facts(events: list[Fields], arrival: int) -> list[Fact]:
    return [Fact(event_from(fields), Origin(arrival, 0, n, "simulated event")) for n, fields in enumerate(events)]
