"""Whatever intake accepts can be read back from the log, the tables and an export."""

import json
from datetime import UTC, datetime, timedelta, timezone

from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from stream_app.engine.stored import fact_of, pack, stored_form, unpack
from stream_app.events.codec import BadEvent, parse_event
from stream_app.events.facts import Fact, Origin
from stream_app.events.inputs import EVENT_TYPES
from tests.support.scenarios import rule_changes, scenario
from tests.support.scenarios_committed import committed_scenario

TIMED = [*rule_changes(scenario(1, assets=14, hours=2), 1), *committed_scenario(1)]
ONE_OF_EACH = {event["type"]: event for _, event in TIMED}
EDGES = st.sampled_from([datetime(year, 1, 1, tzinfo=UTC) for year in (2000, 2001, 2099, 2100, 2101, 2200, 2201)])
OFFSETS = st.integers(-23, 23).map(lambda hours: timezone(timedelta(hours=hours)))
INSTANTS = st.builds(
    lambda edge, hours, zone: (edge + timedelta(hours=hours)).replace(tzinfo=zone).isoformat(),
    EDGES,
    st.integers(-30, 30),
    OFFSETS,
) | st.datetimes(timezones=st.just(UTC)).map(datetime.isoformat)
NUMBERS = st.decimals(0, 10**9).map(lambda number: f"{number:f}") | st.floats(0, 1e9) | st.just("-0")


@st.composite
def events(draw):
    event = dict(ONE_OF_EACH[draw(st.sampled_from(sorted(EVENT_TYPES)))])
    name = draw(st.sampled_from(["as_of", *sorted(event.keys() - {"type"})]))
    is_instant = name in ("as_of", "at", "interval_start", "hour_start")
    return event | {name: draw(INSTANTS if is_instant else st.text(max_size=9) if "name" in name else NUMBERS)}


@settings(max_examples=600)
@given(events())
@example(ONE_OF_EACH["dispatch"] | {"as_of": "2000-01-01T00:00:00Z"})
def test_every_accepted_event_survives_every_stored_form(fields):
    try:
        fact = Fact(parse_event(json.dumps(fields)), Origin(1, "topic", 2, "place"))
    except BadEvent:
        assume(False)

    (from_the_table,) = unpack(pack({1: [stored_form(fact)]}))[1]

    assert fact_of(from_the_table) == fact
    assert stored_form(fact_of(from_the_table)) == stored_form(fact)
