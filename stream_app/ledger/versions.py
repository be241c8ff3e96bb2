"""The winning version of each fact."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime

from stream_app.events.facts import Fact
from stream_app.events.identities import Event

Series = Mapping[datetime, Fact]
_EMPTY: Series = {}


class Versions:
    """Facts by type, subject and time. A retraction that wins is kept too, so that no older version comes back."""

    def __init__(self, keep_replaced: bool = False) -> None:
        self._winners: defaultdict[tuple[str, int], dict[datetime, Fact]] = defaultdict(dict)
        self._replaced: defaultdict[tuple[str, int, datetime], list[Fact]] = defaultdict(list)
        self._keep_replaced = keep_replaced

    def add(self, fact: Fact) -> bool:
        """Take a version, and say whether that changed what the fact says."""
        event = fact.event
        series = self._winners[event.type, event.subject]
        when = event.when
        held = series.setdefault(when, fact)
        if held is fact:
            return True
        wins = fact.rank > held.rank
        if wins:
            series[when] = fact
        if self._keep_replaced:
            self._replaced[event.type, event.subject, when].append(held if wins else fact)
        return wins and event != held.event

    def __iter__(self) -> Iterator[Fact]:
        for series in self._winners.values():
            yield from series.values()

    def series(self, type_name: str, subject: int) -> Series:
        return self._winners.get((type_name, subject), _EMPTY)

    def subjects(self, type_name: str) -> list[int]:
        return sorted(subject for name, subject in self._winners if name == type_name)

    def latest(self, type_name: str, subject: int, until: datetime) -> Fact | None:
        """The last fact at or before `until` that is not retracted."""
        series = self.series(type_name, subject)
        for when in sorted(series, reverse=True):
            if when <= until and not series[when].event.retracted:
                return series[when]
        return None

    def replaced_by(self, event: Event) -> list[Fact]:
        """The versions of this fact that lost, the strongest first."""
        losers = self._replaced.get((event.type, event.subject, event.when), [])
        return sorted(losers, key=lambda fact: fact.rank, reverse=True)

    def contests(self) -> Iterator[tuple[Fact, Fact]]:
        """Each version that lost, with the one that won."""
        for (type_name, subject, when), losers in self._replaced.items():
            for loser in losers:
                yield loser, self._winners[type_name, subject][when]
