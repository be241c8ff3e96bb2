import json
import marshal
from dataclasses import asdict

import pytest

from stream_app.batch.spool import entry_of, fact_of
from stream_app.events.codec import parse_event
from stream_app.events.facts import Origin
from stream_app.sources.items import Incoming
from tests.support import events as make

STAMPED = {"final": True, "as_of": "2026-07-16T09:00:00.25-04:00", "origin": "a meter"}


@pytest.mark.parametrize(
    "event",
    [make.meter(), make.meter(energy_mw=1e-7), make.meter(net_supply_mw=-0.2, **STAMPED), make.meter(retracted=True)],
)
def test_every_field_of_a_read_comes_back_from_the_spool(event):
    incoming = Incoming(parse_event(json.dumps(event)), Origin(1, 0, 7, "in.jsonl, line"), json.dumps(event))

    fact = fact_of(marshal.loads(marshal.dumps(entry_of(incoming))))

    assert (type(fact.event), asdict(fact.event)) == (type(incoming.event), asdict(incoming.event))
    assert fact.origin == incoming.origin
