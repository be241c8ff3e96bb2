import json
import runpy
from datetime import timedelta

import jsonschema

from stream_app.credits.registry import ROW_CREDIT
from stream_app.events.inputs import EVENT_TYPES
from stream_app.events.outputs import ProvisionalRow
from stream_app.live.row_messages import inputs_of
from stream_app.rules.calendar import interval_at
from stream_app.rules.exact import exact_arithmetic
from tests.support import events as make
from tests.support.cases import CASE_NAMES, ROOT, events_of, lines_of
from tests.support.scenarios import scenario
from tests.support.simulation import World

VALIDATORS = {
    path.name.removesuffix(".schema.json"): jsonschema.Draft7Validator(json.loads(path.read_text()))
    for path in (ROOT / "schemas").glob("*.schema.json")
}


def test_the_generated_files_are_not_stale():
    files = runpy.run_path(str(ROOT / "scripts" / "generate.py"))["generated_files"]()

    assert set((ROOT / "schemas").iterdir()) <= files.keys()
    assert [path.name for path, text in files.items() if path.read_text("utf-8") != text] == [], "run `make schemas`"


def test_each_kind_of_input_fits_its_schema_and_a_broken_one_does_not():
    events = [json.loads(line) for case in CASE_NAMES for line in lines_of(events_of(case))]

    for event in {(event["type"], *event): event for event in events}.values():
        VALIDATORS[event["type"]].validate(event)
    assert {event["type"] for event in events} == EVENT_TYPES.keys() - {"rules"}
    assert not VALIDATORS["price"].is_valid(make.price(lmp="n/a"))


async def test_every_message_written_fits_its_schema_and_a_row_follows_from_its_own_inputs():
    timed = scenario(0, days=1, hours=1)
    world = World(timed[-1][0] + timedelta(minutes=30))
    world.publish(*[event for _, event in timed], b"not an event")
    await world.advance(seconds=1)
    await world.advance(days=1)
    messages = [json.loads(record.value) for records in world.topics.values() for record in records]

    for message in messages:
        VALIDATORS[message["type"]].validate(message)
    assert len({message["type"] for message in messages}) == 11
    for sent in world.messages("provisional-rows"):
        row = ProvisionalRow.model_validate(sent)
        assert row.model_dump(mode="json", exclude_unset=True) == sent
        if row.state != "removed":
            with exact_arithmetic():
                line = ROW_CREDIT.line_from(interval_at(row.interval_start), inputs_of(row), row.inputs.rules)
            assert (line.code, line.amount, list(line.missing)) == (row.code, row.credit, row.missing)
