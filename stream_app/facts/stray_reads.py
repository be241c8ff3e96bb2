"""Which version of a read stands, where some of its versions may really be samples.

A *stray* is what is left of a value that was sent as a read, and stamped too far inside its interval to be one. A
*lone row* is a table's only row for its asset, which is sent both as a read and as a sample. If that row is an
energy or is stamped at its end, it is sent as a read alone, and its step of five minutes is *guessed*.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import cast

from stream_app.events.facts import Fact
from stream_app.events.identities import Event, ReadInterval, SiteInterval

# A read may be corrected by one that is stamped on time, so it takes this many stamps to be sure of samples.
_STAMPS_OF_SAMPLES = 3


def may_be_samples(versions: Sequence[Fact]) -> bool:
    return any(isinstance(read, ReadInterval) and read.may_be_a_sample for read, _ in versions)


def read_that_stands(strongest_first: Sequence[Fact]) -> Fact:
    """Of the `reads_that_count`. If those that were sent turn out to be samples, it is the mean, or else a stray."""
    mean = next((fact for fact in strongest_first if fact.event.is_mean), None)
    sent = [fact for fact in strongest_first if not fact.event.is_mean and not _is_outdone_by(mean, fact)]
    if not sent or sent[0].event.leaves_nothing:
        return mean or sent[0]
    best = _read(sent[0])
    equals = [read for read in map(_read, sent) if (read.final, read.as_of) == (best.final, best.as_of)]
    stamps = {read.seconds_late for read in equals if read.is_stray or not read.retracted}
    if not (best.is_stray or len(stamps) >= _STAMPS_OF_SAMPLES or (len(stamps) > 1 and best.seconds_late)):
        return sent[0]
    if mean is not None and not mean.event.retracted:
        return mean
    return sent[0] if best.is_stray else Fact(stray_of(best, max(stamps)), sent[0].origin)


def as_they_came(versions: Sequence[Fact]) -> list[Fact]:
    """Without a stray that `read_that_stands` made of one of them, since a version that comes later may clear it."""
    whole = {fact.origin for fact in versions if not fact.event.is_stray}
    return [fact for fact in versions if not (fact.event.is_stray and fact.origin in whole)]


def reads_that_count(strongest_first: Sequence[Fact]) -> list[Fact]:
    """The few versions that `read_that_stands` needs, whatever others may come."""
    counting = []
    stamps_by_kind: defaultdict[tuple[bool, bool, bool], set[int]] = defaultdict(set)
    for fact in strongest_first:
        read = _read(fact)
        stamps = stamps_by_kind[read.is_mean, read.lone_row, read.step_is_guessed]
        if read.seconds_late not in stamps and len(stamps) < _STAMPS_OF_SAMPLES:
            stamps.add(read.seconds_late)
            counting.append(fact)
    return counting


def gives_no_mean(event: Event) -> bool:
    """Whether it says that an interval has samples, and no mean of them."""
    return isinstance(event, ReadInterval) and event.is_mean and event.retracted and event.lone_row


def stray_of(read: ReadInterval, seconds_late: int) -> ReadInterval:
    identity = ReadInterval if read.site is None else SiteInterval
    own = {field.name: getattr(read, field.name) for field in fields(identity)}
    return replace(identity(**own), retracted=True, seconds_late=seconds_late)


def _read(fact: Fact) -> ReadInterval:
    return cast(ReadInterval, fact.event)


def _is_outdone_by(mean: Fact | None, sent: Fact) -> bool:
    """A lone row is a sample if others of its sort are in its interval. A revenue read among telemetry is not."""
    if mean is None or mean.event.final < sent.event.final or (mean.event.retracted and not gives_no_mean(mean.event)):
        return False
    return _read(sent).lone_row or (_read(sent).step_is_guessed and _read(mean).step_is_guessed)
