"""Messages for the store, made by the real ledger from events."""

from datetime import UTC, datetime, timedelta

import orjson

from stream_app.batch.days import sorted_by_day
from stream_app.events.facts import Origin
from stream_app.events.outputs import REPORTS_TOPIC
from stream_app.live.day_changes import DayChanges
from stream_app.live.visibility import Visibility
from stream_app.monitor.from_files import closing_messages
from stream_app.settings import Settings
from stream_app.sources.items import item_from
from tests.support import events

FIRST_VERSION = datetime(2026, 7, 15, 4, 10, tzinfo=UTC)


def messages_for(some_events, revision=1, reports=True):
    """Every day closed. Each revision's reports are a version an hour after the one before."""
    items = [item_from(event, Origin(0, 0, number, "event")) for number, event in enumerate(some_events)]
    settings, version = Settings(), FIRST_VERSION + timedelta(hours=revision - 1)
    with sorted_by_day(items, settings.rules) as given:
        days = [DayChanges(day.load(given.findings), Visibility()) for day in given.days()]
    assert not given.findings.has_faults, given.findings
    messages = [message for changes in days for message in closing_messages(changes, settings, revision, version)]
    return [message for message in messages if reports or message.topic != REPORTS_TOPIC]


def altered(message, **fields):
    return message._replace(value=orjson.dumps(orjson.loads(message.value) | fields))


def unit(asset_id, **record):
    """The worked example for another asset: $12.38 at 17:05."""
    return [
        events.asset(asset_id, **record),
        events.offer(asset_id=asset_id),
        events.price(),
        events.reserve_price(),
        events.dispatch(asset_id=asset_id),
        events.meter(asset_id=asset_id, **({"energy_mw": 5.2} if record.get("kind") == "generator" else {})),
        events.dispatch("17:10", 0, asset_id, online=False),
    ]


def small_fleet():
    """101 and 102 are DRRs that earn $12.38. 103 is a generator under audit, and 104 one with no LMP."""
    return [
        *unit(101, subaccount_id="9001", subaccount_name="North"),
        *unit(102, customer_id=2, customer_name="Sample Flex"),
        *unit(103, kind="generator", subaccount_id="9001", subaccount_name="North"),
        events.dispatch(asset_id=103, audit=True),
        *unit(104, kind="generator", customer_id=2, customer_name="Sample Flex", location_id=4000),
    ]
