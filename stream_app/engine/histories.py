"""Answers a search for baselines' history from the log."""

from collections.abc import Callable, Collection, Mapping
from datetime import date

from stream_app.engine.day_index import DayEntry, facts_in
from stream_app.engine.ports import Log
from stream_app.engine.stored import readable
from stream_app.events.facts import Fact
from stream_app.facts.day_facts import DayFacts
from stream_app.facts.history import WantedCalls

# Each of some assets' last instruction before a day.
Carried = Callable[[date, set[int]], Mapping[int, Fact]]


async def renew_histories(
    log: Log, days: Mapping[date, DayEntry], carried: Carried, facts: DayFacts, asset_ids: Collection[int], until: int
) -> set[int]:
    """Give these assets the history that they now need, from before the offset `until`. Say whose has changed."""
    needs = facts.history_needs(asset_ids)
    held = facts.histories
    unmet = {n: need for n, need in needs.items() if n not in held or not held[n].meets(need)}
    spare = {asset_id for asset_id in held if asset_id in asset_ids and asset_id not in needs}
    search = facts.search_for(unmet)
    for wanted in search.steps():
        ranges = list(days[wanted.day].ranges) if wanted.day in days else []
        async for offset, by_type in facts_in(log, wanted.day, ranges):
            if offset >= until:
                break
            if isinstance(wanted, WantedCalls):
                for fact in readable(by_type, "dispatch"):
                    wanted.instructions.add(fact)
            else:
                for fact in readable(by_type, "site_read"):
                    wanted.add(fact)
        if isinstance(wanted, WantedCalls):
            wanted.carried = carried(wanted.day, wanted.asset_ids)
    facts.histories = {asset_id: held[asset_id] for asset_id in held.keys() - spare} | search.found
    return spare | unmet.keys()
