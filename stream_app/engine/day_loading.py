"""Reads a day's facts back from the log."""

from dataclasses import dataclass, field

from stream_app.engine.day_index import Ranges, facts_in
from stream_app.engine.ports import Log
from stream_app.engine.stored import Unreadable, facts_of
from stream_app.events.facts import Fact
from stream_app.ledger.day_facts import DayFacts
from stream_app.ledger.opening import PUBLIC_TYPES

EXAMPLES = 5


@dataclass
class LoadedDay:
    """A day as it stood before the offset `until`. `strangers` names the first few assets with facts and no record."""

    facts: DayFacts
    until: int
    strangers: dict[int, None] = field(default_factory=dict)

    def add(self, fact: Fact | Unreadable) -> None:
        if isinstance(fact, Unreadable):
            for asset_id in self.facts.opening.users_of(fact.type, fact.subject):
                self.facts.unreadable.setdefault(asset_id, fact.why)
            return
        event = fact.event
        if self.facts.opening.uses(event.type, event.subject):
            self.facts.versions.add(fact)
        elif event.type not in PUBLIC_TYPES and event.when >= self.facts.day.start and len(self.strangers) <= EXAMPLES:
            self.strangers[event.subject] = None

    def unusable(self) -> list[str]:
        """Why some of the day's facts fit no asset."""
        reasons = {f"asset {asset_id} has no record" for asset_id in self.strangers}
        return sorted(reasons | {reason for _, reason in self.facts.misfits()})


async def load(log: Log, ranges: Ranges, *states: LoadedDay) -> None:
    """Fill one or more states of the same day, reading each fact once."""
    async for offset, by_type in facts_in(log, states[0].facts.day.date, ranges):
        facts = list(facts_of(by_type))
        for state in states:
            for fact in facts if offset < state.until else ():
                state.add(fact)
