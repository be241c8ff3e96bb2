"""A day's lead-ins, from the log: the facts of earlier days that tell its commitments' starts from extensions."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date, datetime

from stream_app.engine.day_index import DayEntry, facts_in
from stream_app.engine.ports import Log
from stream_app.engine.stored import readable
from stream_app.events.facts import Fact
from stream_app.events.internal import StoredFact
from stream_app.facts.commitments import LEAD_IN_TYPES, is_lead_in
from stream_app.facts.day_facts import DayFacts
from stream_app.facts.versions import Versions


def lead_ins_among(
    by_type: Mapping[str, list[StoredFact]], hours: Mapping[int, Collection[datetime]]
) -> Iterator[Fact]:
    """`hours` are by asset."""
    for type_name in LEAD_IN_TYPES:
        for fact in readable(by_type, type_name):
            if fact.event.subject in hours and is_lead_in(fact.event, hours[fact.event.subject]):
                yield fact


async def load_lead_ins(log: Log, days: Mapping[date, DayEntry], facts: DayFacts, until: int) -> bool:
    """Give the day those from before the offset `until`. The result says whether the log has later ones."""
    facts.lead_ins = Versions()
    has_later_ones = False
    for day, hours in facts.wanted_lead_ins().items():
        ranges = list(days[day].ranges) if day in days else []
        async for offset, by_type in facts_in(log, day, ranges):
            for fact in lead_ins_among(by_type, hours):
                if offset < until:
                    facts.lead_ins.add(fact)
                else:
                    has_later_ones = True
    return has_later_ones
