import json
from decimal import Decimal
from types import SimpleNamespace

import pytest

from stream_app.engine.intake import IntakeBatch
from stream_app.events.codec import BadEvent, parse_event, text_of
from tests.support import events as make

REGISTRY = b"\x00\x00\x00\x00\x07"
TIMESTAMP = {"type": "int64", "name": "org.apache.kafka.connect.data.Timestamp"}
DATE = {"type": "int32", "name": "org.apache.kafka.connect.data.Date"}
THOUSANDTHS = {"type": "bytes", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "3"}}
MICROSECONDS = {"type": "int64", "name": "io.debezium.time.MicroTimestamp"}
FIVE_PAST_FIVE = 1_784_063_100_000
# In base64, FFA= is the two bytes of 5200, and 67A= those of -5200.
READ = make.meter(interval_start=FIVE_PAST_FIVE, reduction_mw="FFA=")


def struct(**schemas):
    return {"type": "struct", "fields": [schema | {"field": name} for name, schema in schemas.items()]}


def envelope(payload, **schemas):
    return {
        "schema": struct(**{"interval_start": TIMESTAMP, "reduction_mw": THOUSANDTHS} | schemas),
        "payload": payload,
    }


def taken(value, frame=b""):
    """As intake takes a message."""
    return parse_event(text_of(frame + json.dumps(value).encode()))


@pytest.mark.parametrize("frame", [b"", REGISTRY, b"\x00\x00\x01\x86\xff", b"\x00\x00\x00\n{"])
@pytest.mark.parametrize(
    "message",
    [
        make.meter(),
        envelope(READ),
        envelope(make.meter()),
        envelope(READ | {"loaded_at": 5}, loaded_at=MICROSECONDS),
        {"schema": None, "payload": make.meter()},
        {"schema": {"type": "string"}, "payload": json.dumps(make.meter())},
        {"before": None, "after": make.meter(), "source": {}, "op": "c"},
        {"before": make.meter(reduction_mw=1), "after": make.meter(), "op": "u"},
        {"before": {"id": 7}, "after": make.meter(), "op": "u"},
        envelope({"after": READ, "op": "r"}, after=envelope(READ)["schema"]),
        make.meter(__deleted="false", origin="deleted"),
        make.meter(payload=make.price(), schema={}),
    ],
)
def test_a_wrapped_event_is_the_event(message, frame):
    assert taken(message, frame) == taken(make.meter())


DELETIONS = [
    make.meter(__deleted="true"),
    make.meter(__op="d"),
    make.meter(is_deleted=1),
    envelope(READ | {"__deleted": "true"}),
    {"schema": {"type": "string"}, "payload": json.dumps(make.meter(__deleted=True))},
    {"before": make.meter(), "after": None, "op": "d"},
    {"before": make.meter(), "after": make.meter(deleted=True), "op": "u"},
    envelope({"before": READ, "after": None, "op": "d"}, before=envelope(READ)["schema"]),
]


@pytest.mark.parametrize("message", DELETIONS)
def test_a_deleted_row_is_a_retraction(message):
    assert taken(message, REGISTRY) == taken(make.meter(retracted=True))


def test_a_marked_row_that_is_already_in_the_log_keeps_its_meaning():
    assert parse_event(json.dumps(make.meter(__deleted="true"))) == taken(make.meter())


def test_intake_logs_a_deleted_row_so_that_it_opens_as_a_retraction():
    value = json.dumps(make.meter(__deleted="true")).encode()
    batch = IntakeBatch(partitions=1)
    batch.add([SimpleNamespace(topic="t", partition=0, offset=0, timestamp=FIVE_PAST_FIVE, key=None, value=value)])

    ((*_, text),) = json.loads(next(batch.messages()).value)["facts"]["meter"]

    assert parse_event(text).retracted


def test_logical_types_are_converted_exactly_at_any_depth():
    blocks = {"type": "array", "items": struct(price=THOUSANDTHS)}
    offer = taken(envelope(make.offer(blocks=[{"price": "67A=", "mw": 4}]), blocks=blocks))
    day = taken(envelope({"type": "pool_day", "date": 20648}, date=DATE))

    assert (offer.blocks[0].price, str(day.date)) == (Decimal("-5.2"), "2026-07-14")


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (envelope(READ, interval_start=MICROSECONDS), "interval_start: .*'io.debezium.time.MicroTimestamp'"),
        (envelope(READ | {"reduction_mw": "1234"}, reduction_mw={"type": "bytes"}), "reduction_mw: .*'bytes'"),
        (envelope(READ | {"reduction_mw": "5.2"}), "reduction_mw: .*connect.data.Decimal"),
        (envelope(READ, interval_start={"type": "int64"}), "may be UTC or local time"),
        (envelope(None), "holds no event"),
        (envelope({"after": READ, "op": "c"}, after=struct(interval_start=MICROSECONDS)), "MicroTimestamp"),
        ({"before": {"id": 7}, "after": None, "op": "d"}, "before: .*REPLICA IDENTITY FULL"),
        ({"before": None, "after": None, "op": "t"}, "op: 't' is no change to one row"),
        ({"before": make.meter("17:00"), "after": make.meter(), "op": "u"}, "moves a row to another subject or time"),
        (make.meter(interval_start=FIVE_PAST_FIVE), "may be UTC or local time.*tz_localize"),
        (make.meter("2026-07-14T17:05:00.000"), "has no offset.*tz_localize"),
        (make.asset(effective_from=FIVE_PAST_FIVE), "effective_from: .* is not a date"),
        (make.asset(subaccount_id=9001.5), "subaccount_id: 9001.5 is not text"),
        (make.price(lmp=float("nan")), "lmp: is missing"),
    ],
)
def test_what_cannot_be_unwrapped_exactly_is_refused_by_name(message, cause):
    with pytest.raises(BadEvent, match=cause):
        taken(message)


@pytest.mark.parametrize("body", [b"\x0ameter\xca\x01", b"\x00\x0a\x05meter", b"{\x01", b""])
def test_avro_or_protobuf_behind_the_framing_is_named(body):
    with pytest.raises(BadEvent, match="Avro or Protobuf"):
        text_of(REGISTRY + body)


@pytest.mark.parametrize(
    "midnight", ["2026-07-14T00:00:00.000", "2026-07-14T04:00:00.000Z", 1_783_987_200_000, 1_784_001_600_000]
)
def test_what_pandas_does_to_ids_flags_blanks_and_dates_is_undone(midnight):
    written = make.asset(subaccount_id=9001.0, final=1.0, ownership_share=float("nan"), effective_from=midnight)
    written["asset_id"] = 101.0

    assert taken(written) == taken(make.asset(subaccount_id="9001", final=True, effective_from="2026-07-14"))


def test_a_sites_id_is_the_same_with_and_without_its_point():
    assert taken({"type": "site", "asset_id": 101, "site_id": 12.0}).site_id == "12"
