import json
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_app.events.codec import BadEvent, dump_event, parse_event, parse_new_event, text_of
from tests.support import events as make
from tests.support.cases import events_of, lines_of


def with_lmp(text):
    return json.dumps(make.price(lmp="?")).replace('"?"', text)


@pytest.mark.parametrize("text", ["123456789.123456789012345", '"123456789.123456789012345"'])
def test_a_number_is_the_exact_decimal_written(text):
    assert parse_event(with_lmp(text)).lmp == Decimal("123456789.123456789012345")


@pytest.mark.parametrize(
    "text",
    ["NaN", "-Infinity", "1e9", "-1e400", '"1e4"', '"1_0"', '""', '"\u0661"', "true", "[]", "1e-41", "1e999999999"],
)
def test_what_is_no_plain_bounded_number_is_refused(text):
    with pytest.raises(BadEvent) as refusal:
        parse_event(with_lmp(text))

    assert refusal.value.field == "lmp"


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (make.price(interval_start=1784063100), "interval_start: 1784063100 is not an instant"),
        (make.price("2026-07-14T17:05:00"), "interval_start: '2026-07-14T17:05:00' has no offset"),
        (make.price("17:06"), "is not the start of a five-minute interval"),
        (make.price("0001-01-01T00:00:00+14:00"), "outside the years 2000 to 2199"),
        (make.price(lmp=None), "lmp: is missing"),
        (make.price(type="prices"), "type: 'prices' is unknown"),
        (make.offer("17:05"), "is not the start of an hour"),
        (make.offer(min_mw=11), "min_mw: 11 is above max_mw, 10"),
        (make.offer(blocks=[]), "blocks: List should have at least 1 item"),
        (make.offer(blocks=[{"price": 1, "mw": -1}]), "blocks.1.mw: -1 is negative"),
        (make.offer(blocks=[{"price": 2, "mw": 1}, {"price": 1, "mw": 1}]), "the price falls from 2 to 1 at block 2"),
        (make.dispatch(ddp_mw=None), "ddp_mw: is missing"),
        (make.meter(reduction_mw=None), "energy_mw: is missing"),
        (make.asset(kind="battery"), "kind: 'battery' should be 'drr', 'generator' or 'dard'"),
        (make.asset(asset_id=True), "asset_id: True is not a whole number"),
        (make.asset(name="a\nb"), "name: 'a\\nb' has a line break"),
        (make.asset(name="\ud800"), "control character"),
        (make.asset(name="n" * 201), "longer than 200 characters"),
        (make.asset(ownership_share=101), "ownership_share: 101 is above 100"),
        ({"type": "pool_day", "date": make.DAY, "loss_factor": 5.5}, "Give a fraction"),
        (make.price(extra=json.loads("[" * 17 + "]" * 17)), "nested more than 16 deep"),
        ([make.price()], "must be a JSON object"),
    ],
)
def test_a_refusal_names_the_field_and_the_cause(event, message):
    with pytest.raises(BadEvent) as refusal:
        parse_event(json.dumps(event))

    assert message in str(refusal.value)


def test_a_stamp_up_to_59_seconds_late_is_moved_back():
    event = parse_event(json.dumps(make.price("2026-07-14T17:05:59.5-04:00")))

    assert event.interval_start == datetime(2026, 7, 14, 21, 5, tzinfo=UTC)


def test_a_null_is_a_field_left_out_and_an_unknown_field_is_ignored():
    assert parse_event(json.dumps(make.meter(net_supply_mw=None, colour="red"))) == parse_event(
        json.dumps(make.meter())
    )


@pytest.mark.parametrize("case", ["ordinary-day", "quiet-days"])
def test_an_event_survives_being_written_and_read(case):
    for event in map(parse_event, lines_of(events_of(case))):
        again = parse_event(dump_event(event))
        assert (again, again.as_of) == (event, event.as_of)


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=30),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["price", "mw", "end"]), inner),
    max_leaves=4,
)


@given(st.sampled_from(make.example()), st.data())
def test_any_value_in_any_field_gives_an_event_or_a_refusal(event, data):
    for field in [*event, "final", "as_of", "retracted", "effective_from"]:
        try:
            read = parse_event(text_of(json.dumps(event | {field: data.draw(JSON_VALUES)}).encode()))
        except BadEvent as refusal:
            assert refusal.cause
        else:
            assert parse_event(dump_event(read)) == read


@pytest.mark.parametrize("name", ["ownership_shar", "ownershipShare", "Ownership_Share"])
@pytest.mark.parametrize("wrap", [lambda event: event, lambda event: {"op": "c", "before": None, "after": event}])
def test_a_misspelt_optional_field_is_refused_on_arrival_but_a_stored_event_still_opens(name, wrap):
    text = json.dumps(wrap(make.asset(kind="generator", **{name: 50})))

    with pytest.raises(BadEvent, match=f"'{name}' is no field. Write ownership_share"):
        parse_new_event(text)
    assert parse_event(text).ownership_share == 100


def test_fields_of_the_senders_own_are_still_ignored():
    event = make.meter(asset_name="North", source="historian", energy_mwh_today=3, origin_id=7, finalised_by="rota")

    assert parse_new_event(json.dumps(event)) == parse_event(json.dumps(make.meter()))


@pytest.mark.parametrize(("sent", "reason"), [("LSCPR", "LSCPR"), ("operator called", "Economic"), (7, "Economic")])
def test_an_instruction_stands_whatever_reason_it_gives(sent, reason):
    assert parse_new_event(json.dumps(make.dispatch(reason=sent))).reason == reason
