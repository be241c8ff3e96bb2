"""Finds the fact that keeps an asset's day from being worked out. No valid event should, so this is a last defence."""

from bisect import bisect_left
from collections.abc import Callable

from stream_app.credits.registry import ROW_CREDIT
from stream_app.events.facts import Fact
from stream_app.events.fields import eastern_text, shown
from stream_app.events.identities import ALWAYS
from stream_app.facts.asset_day import AssetDay
from stream_app.facts.day_facts import DayFacts
from stream_app.rules.exact import exact_arithmetic


def blame(facts: DayFacts, asset_id: int, error: Exception, attempt: Callable[[DayFacts], object] | None = None) -> str:
    """In words, the first fact in the order of arrival with which `attempt` fails. By default it works out the rows."""
    if asset_id in facts.unreadable:
        return facts.unreadable[asset_id]
    used = [fact for fact in facts.versions if asset_id in facts.opening.users_of(fact.event.type, fact.event.subject)]
    used.sort(key=lambda fact: fact.origin)

    def fails_with(count: int) -> bool:
        fewer = DayFacts(facts.day, facts.opening, histories=facts.histories)
        for fact in used[:count]:
            fewer.versions.add(fact)
        try:
            attempt(fewer) if attempt else _work_out_rows(fewer, asset_id)
        except Exception:
            return True
        return False

    count = bisect_left(range(len(used) + 1), True, key=fails_with)
    suspects = [facts.opening.records[asset_id], *used]
    cause = f"{type(error).__name__}: {shown(str(error))}"
    return f"{_in_words(suspects[count])} breaks the calculation ({cause})" if count < len(suspects) else cause


def _work_out_rows(facts: DayFacts, asset_id: int) -> None:
    with exact_arithmetic():
        ROW_CREDIT.work_out(AssetDay(facts, asset_id), facts.day.intervals, {})


def _in_words(fact: Fact) -> str:
    time = "" if fact.event.when == ALWAYS else f" for {eastern_text(fact.event.when)}"
    return f"the {fact.event.type} event{time} at {fact.origin}"
