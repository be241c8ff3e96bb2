"""The winning version of each fact."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import chain
from typing import Any, TypeVar

from stream_app.events.facts import Fact, ranked
from stream_app.events.identities import Event, Identity
from stream_app.events.inputs import SiteRead
from stream_app.facts.stray_reads import as_they_came, may_be_samples, read_that_stands, reads_that_count

E = TypeVar("E", bound=Event)
Series = Mapping[datetime, Fact]
BySite = Mapping[str, Fact]
_EMPTY: Mapping[Any, Any] = {}


def stated(series: Series, when: datetime, model: type[E]) -> E | None:
    """The event at that time, unless there is none or it was retracted."""
    fact = series.get(when)
    return fact.event if fact is not None and isinstance(fact.event, model) else None


class Versions:
    """Facts by type, subject and time. A retraction that wins is kept too, so that no older version comes back."""

    def __init__(self, keep_replaced: bool = False) -> None:
        self._winners: defaultdict[tuple[str, int], dict[datetime, Fact]] = defaultdict(dict)
        self._by_part: defaultdict[tuple[str, int], dict[datetime, dict[str, Fact]]] = defaultdict(dict)
        self._replaced: defaultdict[Identity, list[Fact]] = defaultdict(list)
        self._keep_replaced = keep_replaced
        self._kept_baselines: dict[Identity, Fact] = {}
        self._contenders: dict[Identity, list[Fact]] = {}

    def add(self, fact: Fact) -> bool:
        """Take a version, and say whether that changed what the fact says."""
        winners, key = self._place_of(fact.event)
        held = winners.setdefault(key, fact)
        if held is fact:
            return True
        identity = fact.event.identity
        versions = ranked(as_they_came([held, *self._contenders.pop(identity, ()), fact]))
        winner, *losers = versions
        contenders = _contenders_among(losers, winner)
        if may_be_samples(versions):
            counting = reads_that_count(versions)
            winner = read_that_stands(counting)
            losers = [each for each in versions if each is not winner]
            contenders = [each for each in losers if each in counting or each in contenders]
        winners[key] = winner
        if contenders:
            self._contenders[identity] = contenders
        if self._keep_replaced:
            replaced = self._replaced[identity]
            replaced += [each for each in (held, fact) if each is not winner]
            if winner is not held and winner is not fact and winner in replaced:
                replaced.remove(winner)
        # A mean stands for all of an interval's samples, so an earlier mean has nothing left to give.
        newest_mean = next((each for each in versions if each.event.is_mean), None)
        has_lost_a_baseline = self._forget_baseline(fact, newest_mean)
        givers = [each for each in losers if each is newest_mean or not each.event.is_mean]
        give_a_baseline = [self.keep_baseline(loser) and loser is fact for loser in givers]
        return has_lost_a_baseline or any(give_a_baseline) or winner.event != held.event

    def keep_baseline(self, loser: Fact) -> bool:
        """A corrected load keeps its baseline, until the read is retracted. Say whether this version now decides it."""
        event = loser.event
        if event.type != "site_read" or (isinstance(event, SiteRead) and event.baseline_mw is None):
            return False
        kept = self._kept_baselines.get(event.identity)
        if kept is not None and kept.rank >= loser.rank:
            return False
        self._kept_baselines[event.identity] = loser
        return True

    def kept_losers(self) -> list[Fact]:
        """The versions that lost, and that a copy needs as well as the winners."""
        return [*self._kept_baselines.values(), *chain.from_iterable(self._contenders.values())]

    def with_a_baseline(self, read: SiteRead) -> SiteRead | None:
        """The version that gives a winning read its baseline, if one does."""
        if read.baseline_mw is not None:
            return read
        kept = self._kept_baselines.get(read.identity)
        return kept.event if kept is not None and isinstance(kept.event, SiteRead) else None

    def __iter__(self) -> Iterator[Fact]:
        for series in self._winners.values():
            yield from series.values()
        for by_time in self._by_part.values():
            for parts in by_time.values():
                yield from parts.values()

    def series(self, type_name: str, subject: int) -> Series:
        return self._winners.get((type_name, subject), _EMPTY)

    def by_part(self, type_name: str, asset_id: int) -> Mapping[datetime, BySite]:
        """The same for a type of which each site, or each source of commitments, has its own."""
        return self._by_part.get((type_name, asset_id), _EMPTY)

    def subjects(self, type_name: str) -> list[int]:
        return sorted(subject for name, subject in (*self._winners, *self._by_part) if name == type_name)

    def latest(self, type_name: str, subject: int, until: datetime) -> Fact | None:
        """The last fact at or before `until` that is not retracted."""
        series = self.series(type_name, subject)
        for when in sorted(series, reverse=True):
            if when <= until and not series[when].event.retracted:
                return series[when]
        return None

    def replaced_by(self, event: Event) -> list[Fact]:
        """The versions of this fact that lost, the strongest first."""
        return sorted(self._replaced.get(event.identity, []), key=lambda fact: fact.rank, reverse=True)

    def contests(self) -> Iterator[tuple[Fact, list[Fact]]]:
        """Each fact that has several versions: the winner, and the losers not undone, the strongest first."""
        for loser, *_ in self._replaced.values():
            winners, key = self._place_of(loser.event)
            winner, *losers = ranked([winners[key], *self.replaced_by(loser.event)])
            # Values that turned out to be samples are no versions of a read.
            if winner is winners[key] and not winner.event.is_stray:
                yield winner, [each for each in losers if not each.event.is_stray]

    def _forget_baseline(self, fact: Fact, newest_mean: Fact | None) -> bool:
        """Whether the fact takes a kept baseline with it, as an undo or as a newer mean."""
        kept = self._kept_baselines.get(fact.event.identity)
        if kept is None:
            return False
        is_outdated = kept.event.is_mean and kept is not newest_mean
        if not is_outdated and (not fact.event.undoes or kept in ranked([kept, fact])):
            return False
        del self._kept_baselines[fact.event.identity]
        return True

    def _place_of(self, event: Event) -> tuple[dict[Any, Fact], datetime | str]:
        if (part := event.part) is None:
            return self._winners[event.type, event.subject], event.when
        return self._by_part[event.type, event.subject].setdefault(event.when, {}), part


def _contenders_among(losers: list[Fact], winner: Fact) -> list[Fact]:
    """The losers that matter if there is an undo, since the versions of a fact can be taken in any order.

    They are the undos themselves, and the two that could win after one: the best mean, and the best that came later.
    """
    undos = [fact for fact in losers if fact.event.undoes]
    others = [fact for fact in losers if not fact.event.undoes]
    means = [fact for fact in others if fact.event.is_mean and not winner.event.is_mean]
    later = [fact for fact in others if fact.origin > winner.origin and not fact.event.is_mean]
    return undos[:2] + means[:1] + later[:1]
