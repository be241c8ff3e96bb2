"""An event as it waits on disk for its day: plain values, by which it can be passed over without being parsed."""

import pickle
from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache, partial
from operator import itemgetter
from typing import Any

from stream_app.events.codec import parse_event
from stream_app.events.facts import Fact, Origin
from stream_app.events.identities import ReadInterval
from stream_app.events.inputs import Meter, SiteRead
from stream_app.rules.exact import ZERO
from stream_app.sources.items import Incoming
from stream_app.sources.samples import SampleBlock

# An event's type, its subject, its time in seconds, its origin and its content.
Entry = tuple[str, int, float, tuple[int, int, int, str], Any]
type_of = itemgetter(0)
subject_of = itemgetter(1)
seconds_of = itemgetter(2)

_seconds = lru_cache(maxsize=4096)(datetime.timestamp)
_instant = lru_cache(maxsize=4096)(partial(datetime.fromtimestamp, tz=UTC))


def entry_of(incoming: Incoming) -> Entry:
    """The content is the event's JSON. Reads, which are most events, are kept in a form that needs no second check."""
    event, origin, text = incoming
    content: object = text
    if (type(event) is Meter or type(event) is SiteRead) and not (event.undoes or event.may_be_a_sample):
        as_of = event.as_of and event.as_of.isoformat()
        content = event.mean_of_samples, event.final, as_of, event.origin, _figures_of(event)
    elif type(event) is SampleBlock:
        content = pickle.dumps(event)
    return event.type, event.subject, _seconds(event.when), origin[:], content


def _figures_of(read: Meter | SiteRead) -> tuple[object, ...]:
    if isinstance(read, SiteRead):
        return read.site_id, str(read.load_mw), str(read.baseline_mw)
    return str(read.energy_mw), str(read.reduction_mw), str(read.net_supply_mw), read.load_is_negative


def fact_of(entry: Entry) -> Fact:
    type_name, subject, seconds, origin, content = entry
    if type(content) is str:
        return Fact(parse_event(content), Origin(*origin))
    if type(content) is bytes:
        return Fact(pickle.loads(content), Origin(*origin))
    mean_of_samples, final, as_of, stated_origin, figures = content
    read: ReadInterval
    if type_name == "meter":
        energy_mw, reduction_mw, net_supply_mw, load_is_negative = figures
        read = Meter(
            type=type_name,
            asset_id=subject,
            interval_start=_instant(seconds),
            energy_mw=None if energy_mw == "None" else Decimal(energy_mw),
            reduction_mw=None if reduction_mw == "None" else Decimal(reduction_mw),
            net_supply_mw=ZERO if net_supply_mw == "0" else Decimal(net_supply_mw),
            load_is_negative=load_is_negative,
        )
    else:
        site_id, load_mw, baseline_mw = figures
        read = SiteRead(
            type=type_name,
            asset_id=subject,
            interval_start=_instant(seconds),
            site_id=site_id,
            load_mw=Decimal(load_mw),
            baseline_mw=None if baseline_mw == "None" else Decimal(baseline_mw),
        )
    read.mean_of_samples = mean_of_samples
    read.final = final
    read.as_of = as_of and datetime.fromisoformat(as_of)
    read.origin = stated_origin
    return Fact(read, Origin(*origin))
