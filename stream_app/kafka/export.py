"""The facts log as JSON Lines: every version, with its origin, in the order of arrival."""

import sqlite3
from collections.abc import AsyncIterator, Iterator
from contextlib import closing
from datetime import date
from itertools import groupby

import orjson

from stream_app.engine.intake import STANDING_KEY, day_key
from stream_app.engine.stored import fact_of
from stream_app.events.codec import dump_event
from stream_app.events.facts import Origin
from stream_app.events.inputs import Asset
from stream_app.events.internal import FACTS_TOPIC
from stream_app.kafka.reading import read_topics
from stream_app.ledger.opening import back_to_the_standing_instruction
from stream_app.settings import Settings

# The log repeats prices on every partition, and anything after a crash. The key drops the repeats, and sorts.
_SCHEMA = """
    CREATE TABLE facts (
        arrival, part, position, place, text, type, subject, seconds, is_wanted,
        PRIMARY KEY (arrival, part, position, place)
    ) WITHOUT ROWID
"""
_STORED = "arrival, part, position, place, text"
_EARLIER = f"SELECT {_STORED}, subject FROM facts WHERE NOT is_wanted ORDER BY subject, seconds DESC"


async def export_facts(settings: Settings, first: date, last: date, asset_ids: set[int]) -> AsyncIterator[str]:
    """All that settles those days: their facts, the asset records and rules, and the instructions carried into them."""
    with closing(sqlite3.connect("")) as scratch:
        scratch.execute(_SCHEMA)
        async for batch in read_topics(settings, [FACTS_TOPIC]):
            for record in batch:
                rows = _rows(record.key, record.value, day_key(first), day_key(last))
                scratch.executemany("INSERT OR IGNORE INTO facts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)
        scratch.executemany(
            "UPDATE facts SET is_wanted = 1 WHERE (arrival, part, position, place) = (?, ?, ?, ?)",
            list(_carried(scratch)),
        )
        priced = _priced_subjects(scratch, asset_ids)
        for *stored, type_name, subject in scratch.execute(
            f"SELECT {_STORED}, type, subject FROM facts WHERE is_wanted ORDER BY 1, 2, 3, 4"
        ):
            is_about_them = (type_name, subject) in priced if "price" in type_name else subject in asset_ids
            if not asset_ids or is_about_them or type_name in ("pool_day", "rules"):
                event, origin = fact_of(tuple(stored))
                event.origin = event.origin or str(origin)
                yield dump_event(event)


def _rows(key: bytes, value: bytes, first: bytes, last: bytes) -> Iterator[tuple[object, ...]]:
    is_wanted = key == STANDING_KEY or first <= key <= last
    if is_wanted or key < first:
        for type_name, facts in orjson.loads(value)["facts"].items():
            for stored in facts if is_wanted or type_name == "dispatch" else ():
                event = fact_of(stored).event
                yield (*stored, type_name, event.subject, event.when.timestamp(), is_wanted)


def _carried(scratch: sqlite3.Connection) -> Iterator[Origin]:
    """Every version of each asset's last earlier instruction, and of those after it that were retracted."""
    for _, of_asset in groupby(scratch.execute(_EARLIER), key=lambda row: row[5]):
        for versions in back_to_the_standing_instruction(fact_of(row[:5]) for row in of_asset):
            yield from (fact.origin for fact in versions)


def _priced_subjects(scratch: sqlite3.Connection, asset_ids: set[int]) -> set[tuple[str, int]]:
    events = [fact_of(row).event for row in scratch.execute(f"SELECT {_STORED} FROM facts WHERE type = 'asset'")]
    assets = [event for event in events if isinstance(event, Asset) and event.asset_id in asset_ids]
    return {("price", a.location_id) for a in assets} | {("reserve_price", a.reserve_zone) for a in assets}
