import json

import pytest

from tests.events.test_wrappers import DELETIONS, FIVE_PAST_FIVE, READ, REGISTRY, envelope
from tests.sources.reading import read_text
from tests.support import events as make

EVENTS = [make.offer(), make.price(), make.meter()]
NAMES = list(dict.fromkeys(name for event in EVENTS for name in event))
RECORDS = [{name: event.get(name) for name in NAMES} for event in EVENTS]
FRAMES = {
    "records": RECORDS,
    "columns": {name: {str(n): record[name] for n, record in enumerate(RECORDS)} for name in NAMES},
    "index": dict(enumerate(RECORDS)),
    "split": {"columns": NAMES, "index": [0, 1, 2], "data": [list(record.values()) for record in RECORDS]},
    "table": {
        "schema": {"fields": [{"name": name, "type": "string"} for name in NAMES], "primaryKey": ["index"]},
        "data": [{"index": n} | record for n, record in enumerate(RECORDS)],
    },
}


def lines(events, frame=b""):
    return b"".join(frame + json.dumps(event).encode() + b"\n" for event in events)


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("orient", FRAMES)
def test_a_data_frame_is_read_in_every_layout_that_names_its_columns(orient, indent, tmp_path):
    assert read_text(tmp_path, json.dumps(FRAMES[orient], indent=indent)) == read_text(tmp_path, lines(EVENTS))


def test_a_frame_by_columns_may_hold_days_of_reads(tmp_path):
    frame = {name: dict.fromkeys(range(3000), value) for name, value in make.meter().items()}

    assert read_text(tmp_path, json.dumps(frame)).column("type") == ["meter"] * 3000


@pytest.mark.parametrize("frame", [FRAMES["split"]["data"], {"asset_id": {"0": 1}}, [{"asset_id": 1}] * 3])
def test_a_frame_without_types_is_refused_once(frame, tmp_path):
    (refusal,) = read_text(tmp_path, json.dumps(frame)).refusals

    assert "one of them called type" in refusal


@pytest.mark.parametrize("write", [lines, json.dumps])
def test_counts_of_milliseconds_are_refused_once_for_a_file(write, tmp_path):
    found = read_text(tmp_path, write([make.asset(), *[make.meter(interval_start=FIVE_PAST_FIVE)] * 3]))

    (refusal,) = found.refusals
    assert len(found.events) == 1
    assert " 2 and 2 more: interval_start:" in refusal and "tz_localize" in refusal


@pytest.mark.parametrize(
    "write", [lines, json.dumps, lambda events: json.dumps(events[0], indent=2, sort_keys=True) * 2]
)
def test_envelopes_are_read_and_stamped_however_they_are_laid_out(write, tmp_path):
    found = read_text(tmp_path, write([envelope(READ | {"final": None})] * 2), final=True)

    assert found == read_text(tmp_path, lines([make.meter(final=True)] * 2))


@pytest.mark.parametrize("final", [False, True])
@pytest.mark.parametrize("write", [lines, json.dumps, lambda events: json.dumps(events, indent=2)])
def test_change_records_and_deletions_are_read_however_they_are_laid_out(write, final, tmp_path):
    changes = [{"before": make.meter(reduction_mw=1), "after": make.meter(), "op": "u"}, *DELETIONS]
    plain = [make.meter(), *[make.meter(retracted=True)] * len(DELETIONS)]

    assert read_text(tmp_path, write(changes), final=final) == read_text(tmp_path, lines(plain), final=final)


def test_nan_is_a_field_left_out_and_so_takes_the_stamp(tmp_path):
    found = read_text(tmp_path, lines([make.meter(final=float("nan"), energy_mw=1, as_of=float("nan"))]), final=True)

    assert found.column("final") == [True]


@pytest.mark.parametrize("schema_id", [7, 10, 13, 255, 0x0A0A, 0x0A0D7B, 100_001])
def test_a_schemas_id_may_have_any_bytes(schema_id, tmp_path):
    framed = lines(EVENTS, b"\x00" + schema_id.to_bytes(4))

    found = read_text(tmp_path, framed + b"oops\n")

    assert found.events == read_text(tmp_path, lines(EVENTS)).events
    assert [refusal.split(", ")[1][:7] for refusal in found.refusals] == ["line 4:"]


def test_a_file_of_framed_avro_is_named_once(tmp_path):
    (refusal,) = read_text(tmp_path, (REGISTRY + b"\x0ameter\xca\x01\n") * 5).refusals

    assert "Avro or Protobuf" in refusal


def test_a_bad_first_line_that_begins_like_a_frame_costs_that_line_only(tmp_path):
    assert len(read_text(tmp_path, b'{"blocks": [\n' + lines(EVENTS)).events) == 3
