"""What to say about a fact that came in several versions."""

from collections.abc import Iterable
from dataclasses import replace

from stream_app.batch.findings import Findings
from stream_app.events.facts import Fact
from stream_app.events.fields import eastern_text, shown
from stream_app.events.identities import ALWAYS
from stream_app.events.inputs import SiteRead


def note_contests(contests: Iterable[tuple[Fact, list[Fact]]], findings: Findings) -> None:
    """Only a file's own best version can tie with another file's."""
    for winner, losers in contests:
        files = {winner.origin.arrival}
        for loser in losers:
            if loser.event == winner.event or _only_gains_a_baseline(loser, winner):
                findings.repeats += 1
            else:
                is_tie = loser.origin.arrival not in files and loser.rank[:2] == winner.rank[:2]
                (findings.ties if is_tie else findings.replaced).add(_in_words(loser, winner))
            files.add(loser.origin.arrival)


def in_reverse(fact: Fact) -> Fact:
    """The fact as it would rank if the files came in the opposite order."""
    return fact._replace(origin=fact.origin._replace(arrival=-fact.origin.arrival))


def _only_gains_a_baseline(loser: Fact, winner: Fact) -> bool:
    """`dloc baselines` repeats the reads that it was given."""
    return isinstance(winner.event, SiteRead) and replace(winner.event, baseline_mw=None) == loser.event


def _in_words(loser: Fact, winner: Fact) -> str:
    event = loser.event
    site = "" if event.site is None else f", site {shown(event.site)}"
    time = "" if event.when == ALWAYS else f" at {eastern_text(event.when)}"
    return f"{loser.origin} lost to {winner.origin} ({event.type} {event.subject}{site}{time})"
