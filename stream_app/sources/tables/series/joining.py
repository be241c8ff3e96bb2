"""Events put together from several tags, each of which has one of their fields."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby, repeat
from operator import itemgetter

from stream_app.sources.tables.layout import Fields
from stream_app.sources.tables.series.pending import Entry, instant_at

# An event's fields, and the number of the row that it is put down to.
Numbered = tuple[int, Fields]
_MAY_BE_ABSENT = {"baseline_mw", "min_mw", "max_mw", "ramp_rate"}


def joined_by_time(channels: Mapping[str, Iterable[Numbered]]) -> Iterator[tuple[Numbered, list[str]]]:
    """One subject's events, each with the channels that it lacks."""
    events: dict[object, tuple[int, Fields, set[str]]] = {}
    for channel, parts in channels.items():
        for number, fields in parts:
            key = fields["type"], fields.get("interval_start") or fields["hour_start"]
            last, whole, seen = events.get(key, (number, fields, set()))
            is_final = whole.get("final", False) and fields.get("final", False)
            events[key] = max(last, number), whole | fields | {"final": is_final}, seen | {channel}
    for number, fields, seen in events.values():
        yield (number, fields), sorted(channels.keys() - seen - _MAY_BE_ABSENT)


def instructions_from(channels: Mapping[str, Iterable[Entry]]) -> Iterator[tuple[Numbered, list[str]]]:
    """An instruction wherever one of an asset's tags changes, each with the channels that have had no value yet."""
    standing: dict[str, Fields] = {}
    last_sent = None
    timed = [zip(repeat(channel), entries) for channel, entries in channels.items()]
    in_order = heapq.merge(*(((e.start, c, e) for c, e in pairs) for pairs in timed), key=itemgetter(0))
    for start, changes in groupby(in_order, key=itemgetter(0)):
        number = 0
        for _, channel, entry in changes:
            if entry.fields is not None:
                standing[channel], number = entry.fields, max(number, entry.number)
        if standing != last_sent and standing:
            last_sent = dict(standing)
            fields = {name: value for part in standing.values() for name, value in part.items()}
            yield (number, fields | {"at": instant_at(start)}), sorted(channels.keys() - standing.keys())
