"""What a release stored must open in every later one.

Each `format-` file in `stored/` is the topics and tables of workers stopped in a live day, with two days closed.
Never write one again: for a new format, add a file with `python -m tests.engine.test_stored_formats FILE`.
"""

import asyncio
import gzip
import json
import sys
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest

from stream_app.engine.intake import partition_of
from stream_app.engine.ports import TopicRecord
from stream_app.engine.restating import RestatementRequest
from stream_app.engine.stored import fact_of
from stream_app.events.internal import FACTS_RECORD
from stream_app.events.outputs import Alert, ProvisionalRow
from stream_app.rules.choices import Rules
from tests.support import events as make
from tests.support.scenarios import scenario
from tests.support.simulation import World
from tests.support.verifier import Verifier, report_files

STORED = sorted((Path(__file__).parent / "stored").glob("format-*.json.gz"))
# Four closed days. The corrected rules leave the 11th alone, and limit the 12th's ramp downwards. The 13th has a
# `rules` event with `reserve_credit_sign`, the 14th one with `edp_ramp_down`, and their asset no reserve zone.
BEFORE_THE_CORRECTIONS = STORED[0].with_name("before-the-corrected-rules.json.gz")


def opened(path):
    stored = json.loads(gzip.decompress(path.read_bytes()))
    world = World(datetime.fromisoformat(stored["now"]))
    world.sent = stored["sent"]
    for topic, partition, records in stored["topics"]:
        world.topics[topic, partition] = [TopicRecord(n, k.encode(), v.encode()) for n, (k, v) in enumerate(records)]
    for topic, entries in stored["tables"].items():
        world.tables[topic] = {key: value.encode() for key, value in entries.items()}
    return world


async def restate(world, first=date.min, last=date.max):
    """As `dloc restate` does it. The result is the days that were asked for."""
    request = RestatementRequest(world.checkpoint("facts", 0), first, last)
    world.append(request.messages())
    assert request.days_left(world.checkpoint("day-close", 0)) == list(request.stamps)
    await world.close_days()
    world.crash_rate = 0
    await world.advance(seconds=1)
    assert request.days_left(world.checkpoint("day-close", 0)) == []
    return [day.day for day in request.stamps]


def outputs_of(world):
    return [world.messages(topic) for topic in ("daily-reports", "provisional-rows", "alerts")]


def versions_by_day(world):
    files = report_files(world.messages("daily-reports"))
    return [sum(f"_202607{day}00_" in name and "DLOC_0" in name for name in files) for day in (11, 12, 13, 14)]


@pytest.mark.parametrize("crash_rate", [0, 0.1])
async def test_restating_changes_just_the_reports_that_the_corrected_rules_change(crash_rate, tmp_path):
    world = opened(BEFORE_THE_CORRECTIONS)
    before = outputs_of(world)
    await world.close_days()
    assert outputs_of(world) == before

    assert await restate(world, date(2026, 7, 1), date(2026, 7, 12)) == [11, 12]
    assert versions_by_day(world) == [1, 2, 1, 1]
    world.crash_rate = crash_rate
    assert await restate(world) == [11, 12, 13, 14]

    assert (versions_by_day(world), bool(world.crashes)) == ([1, 2, 2, 2], bool(crash_rate))
    verifier = Verifier(make.write_events(tmp_path / "events.jsonl", world.sent), tmp_path)
    assert verifier.report_differences(world.messages("daily-reports")) == []
    assert verifier.row_differences(world.messages("provisional-rows")) == []

    restated = outputs_of(world)
    await restate(world)
    assert outputs_of(world) == restated

    world.tables.clear()
    world.restart()
    await world.close_days()
    assert versions_by_day(world) == [1, 2, 2, 2]
    assert verifier.report_differences(world.messages("daily-reports")) == []


@pytest.mark.parametrize("loses_day_close", [False, True])
async def test_a_replay_by_a_later_release_gives_no_version_other_bytes(loses_day_close, tmp_path):
    world = opened(BEFORE_THE_CORRECTIONS)
    files = report_files(world.messages("daily-reports"))
    world.tables.clear()
    if loses_day_close:
        world.replace_topic("day-close")

    await world.close_days()
    assert report_files(world.messages("daily-reports")).items() >= files.items()

    await restate(world)
    verifier = Verifier(make.write_events(tmp_path / "events.jsonl", world.sent), tmp_path)
    assert verifier.report_differences(world.messages("daily-reports")) == []


def test_a_log_that_was_begun_with_the_earlier_defaults_takes_the_present_ones():
    header = (
        b'{"format":1,"type":"founding","rules":{"reserve_credit_sign":"add","edp_ramp_limit":true},"partitions":6}'
    )

    assert FACTS_RECORD.validate_json(header).rules == Rules()


@pytest.mark.parametrize("path", [*STORED, BEFORE_THE_CORRECTIONS], ids=lambda path: path.name)
def test_stored_rows_and_alerts_are_read(path):
    _, rows, alerts = outputs_of(opened(path))

    assert {ProvisionalRow.model_validate(row).state for row in rows} >= {"settled"}
    assert [Alert.model_validate(alert).id for alert in alerts] == [alert["id"] for alert in alerts]


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.name)
@pytest.mark.parametrize("keep_tables", [True, False], ids=["from the tables", "from the log alone"])
async def test_stored_state_opens_and_settles_on(path, keep_tables, tmp_path, caplog):
    world = opened(path)
    rows_before = len(world.messages("provisional-rows"))
    if not keep_tables:
        world.tables.clear()

    await world.run()
    assert (len(world.messages("provisional-rows")) == rows_before) == keep_tables
    reports_before = {message["file_name"] for message in world.messages("daily-reports")}
    await world.close_days()
    assert {message["file_name"] for message in world.messages("daily-reports")} == reports_before

    # Formulas have changed since, and a day takes that up only when it is restated.
    assert len(await restate(world)) >= 2
    world.publish(*[make.price(make.at("00:30", f"2026-07-{day}"), 999, final=True) for day in (14, 15)])
    await world.advance(days=1)
    await world.close_days()

    verifier = Verifier(make.write_events(tmp_path / "events.jsonl", world.sent), tmp_path)
    assert verifier.report_differences(world.messages("daily-reports")) == []
    # A later release that replays the log can say more at the same revision. A reader then keeps the later message.
    rows = {
        (row["asset_id"], row["interval_start"], row["revision"]): row for row in world.messages("provisional-rows")
    }
    assert verifier.row_differences(world.messages("provisional-rows") if keep_tables else rows.values()) == []
    assert any(message.get("previous_version") for message in world.messages("daily-reports"))
    assert "Rebuilding" not in caplog.text


@pytest.mark.parametrize("name", ["zone-7000-in-format-1", "zone-7000-converted-to-format-2"])
async def test_a_reserve_zone_that_the_table_left_out_as_the_default_is_taken_from_the_log(name):
    """The worked example, whose record says 7000 although its location lies in 7003."""
    world = opened(STORED[0].with_name(f"{name}.json.gz"))
    await world.advance(seconds=1)
    world.restart()

    await restate(world)

    row = world.messages("provisional-rows")[-1]
    assert (row["asset"]["reserve_zone_id"], row["state"], row["inputs"]["tmsr_price"]) == (7000, "settled", "20")


async def test_format_1_tables_become_the_state_that_the_log_gives():
    migrated, rebuilt = opened(STORED[0]), opened(STORED[0])
    rebuilt.tables.clear()
    for world in (migrated, rebuilt):
        await world.advance(seconds=1)

    def states(world):
        return {n: (a.records, fact_of(a.instruction), a.live, a.closed) for n, a in world.asset_states().items()}

    assert states(migrated) == states(rebuilt)
    assert all(state.live and state.closed for state in migrated.asset_states().values())


async def test_a_log_on_which_the_first_release_was_stuck_settles_on(tmp_path):
    """That release stored an `as_of` of 2000-01-01T00:00Z as 1999 in Eastern time, and could not read it back."""
    world = opened(STORED[0].with_name("stuck-on-the-year-2000.json.gz"))

    world.publish(make.meter("23:05"), make.meter(reduction_mw=6, final=True))
    await world.close_days()

    verifier = Verifier(make.write_events(tmp_path / "events.jsonl", world.sent), tmp_path)
    assert verifier.report_differences(world.messages("daily-reports")) == []
    assert "2026-07-15" in [message.get("operating_day") for message in world.messages("daily-reports")]


def test_an_asset_keeps_its_partition():
    assert STORED
    assert [partition_of(asset_id, 6) for asset_id in (101, 102, 88115, 999_999_999)] == [2, 0, 2, 2]


async def record(path):
    timed = scenario(0, hours=1)
    world = World(timed[-1][0] + timedelta(minutes=1))
    world.publish(*[event for _, event in timed])
    await world.close_days()
    topics = [[*place, [[r.key.decode(), r.value.decode()] for r in log]] for place, log in world.topics.items()]
    tables = {topic: {key: value.decode() for key, value in table.items()} for topic, table in world.tables.items()}
    stored = {"now": world.now.isoformat(), "sent": world.sent, "topics": topics, "tables": tables}
    path.write_bytes(gzip.compress(json.dumps(stored).encode(), mtime=0))


if __name__ == "__main__":
    asyncio.run(record(Path(sys.argv[1])))
