import json
from types import SimpleNamespace

import pytest

from stream_app.engine.intake import IntakeBatch, partition_of
from stream_app.kafka.connection import MAX_MESSAGE_BYTES
from tests.support import events as make

NOW_MS = 1_784_000_000_000


def taken_in(values, timestamp=NOW_MS):
    batch = IntakeBatch(partitions=3)
    fields = {"topic": "in", "partition": 0, "timestamp": timestamp, "key": None}
    batch.add([SimpleNamespace(value=value, offset=offset, **fields) for offset, value in enumerate(values)])
    return list(batch.messages())


def test_a_price_goes_to_every_partition_and_a_read_at_23_55_to_two_days_of_one():
    messages = taken_in([json.dumps(event).encode() for event in (make.price(), make.meter("23:55"))])

    assert sorted((message.key, message.partition) for message in messages) == [
        (b"2026-07-14", 0),
        (b"2026-07-14", 1),
        (b"2026-07-14", 2),
        (b"2026-07-15", partition_of(101, 3)),
    ]


@pytest.mark.parametrize(("timestamp", "topic"), [(None, "dead-letters"), (-1, "dead-letters"), (2**63 - 1, "facts")])
def test_a_wild_message_timestamp_stops_nothing(timestamp, topic):
    assert taken_in([json.dumps(make.meter()).encode()], timestamp)[0].topic == topic


def test_nothing_that_intake_writes_is_too_large_for_the_broker():
    padded = json.dumps(make.meter(note="\N{ELECTRIC LIGHT BULB}" * 16_000), ensure_ascii=False).encode()

    messages = taken_in([*[padded] * 200, b"x" * 5_000_000])

    facts = [json.loads(message.value)["facts"]["meter"] for message in messages if message.topic == "facts"]
    assert sum(map(len, facts)) == 200
    assert max(len(message.value) for message in messages) < MAX_MESSAGE_BYTES
    assert json.loads(messages[-2].value)["truncated"]
