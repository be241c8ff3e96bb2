"""Samples are averaged over all the input together, however it is split."""

import json
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise, permutations
from pathlib import Path
from random import Random
from types import SimpleNamespace

import pytest

from stream_app import explain, settle
from stream_app.engine.intake import IntakeBatch
from stream_app.events.codec import event_from
from stream_app.events.facts import Fact, Origin
from stream_app.facts.versions import Versions
from stream_app.sources.items import Incoming
from stream_app.sources.paths import read_paths
from tests.engine.test_averaging import Agent
from tests.sources.reading import read
from tests.support import events as make
from tests.support.simulation import World
from tests.support.verifier import Verifier

START = datetime.fromisoformat("2026-07-14T17:00-04:00")
# Held at 50 MW with 100 MW on offer at $40 below the LMP, so each MW that is not made is worth $40 / 12.
REST = [
    {"type": "asset", "asset_id": 1, "name": "Mill", "kind": "generator", "location_id": 4000, "ramp_rate": 50}
    | {"customer_id": 1, "customer_name": "Example"},
    {"type": "offer", "asset_id": 1, "hour_start": START, "min_mw": 0, "max_mw": 100}
    | {"blocks": [{"price": 20, "mw": 100}]},
    {"type": "dispatch", "asset_id": 1, "at": START, "ddp_mw": 50},
    {"type": "dispatch", "asset_id": 1, "at": START + timedelta(minutes=5), "online": False},
    {"type": "price", "location_id": 4000, "interval_start": START, "lmp": 60},
    {"type": "reserve_price", "reserve_zone_id": 7000, "interval_start": START, "tmsr": 0, "tmor": 0},
    {"type": "meter", "asset_id": 1, "interval_start": START + timedelta(minutes=10), "energy_mw": 0},
]


def at(seconds):
    return (START + timedelta(seconds=seconds)).isoformat()


def table_of(path, samples, header="asset_id,time,energy_mw", subject="1"):
    path.write_text(f"{header}\n" + "".join(f"{subject},{at(second)},{mw}\n" for second, mw in samples))


def lines_of(path, samples, kind="sample", time="at"):
    path.write_text("".join(json.dumps(event) + "\n" for event in messages(samples, kind, time)))


def rising(step, seconds=300):
    """50 MW for a minute, and then 80 MW: 74 MW over the first interval."""
    return [(second, 50 if second < 60 else 80) for second in range(0, seconds, step)]


def reads(found):
    return {event["interval_start"][11:16]: event.get("energy_mw") for event in found.events}


def standing(facts):
    """The reads that stand, by time of day."""
    versions = Versions()
    for fact in facts:
        versions.add(fact)
    stands = [event for event, _ in versions if event.type == "meter" and not event.retracted]
    return {f"{read.when.astimezone(START.tzinfo):%H:%M}": read.energy_mw for read in stands}


def standing_in_each_order(versions):
    """Each version of the read at 17:00 is how late it is stamped, and its fields. Its MW is its number."""
    facts = []
    for number, (second, fields) in enumerate(versions):
        (event,) = messages([(second, number)], "meter", "interval_start")
        facts.append(Fact(event_from(event | fields), Origin(number, 0, 0, "")))
    return {standing(order).get("17:00") for order in permutations(facts)}


def in_files(folder):
    return standing(Fact(item.event, item.origin) for item in read_paths([folder]) if isinstance(item, Incoming))


def on_kafka(*batches):
    """Each batch is a path that is published by itself, or some messages."""
    agent = Agent()
    intake = IntakeBatch(1)
    events = []
    for batch in batches:
        items = read_paths([batch], keep_samples=True) if isinstance(batch, Path) else ()
        events += [json.loads(item.text) for item in items if isinstance(item, Incoming)] if items else batch
    for offset, event in enumerate(events):
        if event["type"] == "sample":
            agent.take([event], works=len(events) < 20)
        else:
            place = {"topic": "in", "partition": 0, "offset": offset, "key": None}
            place["timestamp"] = int(START.timestamp()) * 1000
            intake.add([SimpleNamespace(**place, value=json.dumps(event).encode())])
    agent.tick(7200)
    agent.confirmed += intake.messages()
    return standing(agent.facts()), agent


def messages(samples, kind="sample", time="at"):
    return [{"type": kind, "asset_id": 1, time: at(second), "energy_mw": mw} for second, mw in samples]


def credit(folder):
    return settle([*REST, folder]).credit


def credit_at(mw):
    return settle([*REST, {"type": "meter", "asset_id": 1, "interval_start": START, "energy_mw": mw}]).credit


def test_two_pulls_that_meet_inside_an_interval_give_its_whole_mean(tmp_path):
    samples = [(second, 50 if second < 180 else 80) for second in range(0, 300, 20)]
    table_of(tmp_path / "a.csv", samples[:9])
    table_of(tmp_path / "b.csv", samples[9:])

    assert reads(read(tmp_path)) == {"17:00": "62"}
    assert credit(tmp_path) == credit_at(62) != credit_at(50)


def test_a_file_for_each_minute_gives_the_mean_and_no_first_sample_is_a_read(tmp_path):
    for second, mw in rising(60, seconds=360):
        table_of(tmp_path / f"{second:03}.csv", [(second, mw)])

    assert (in_files(tmp_path), read(tmp_path).refusals) == ({"17:00": 74}, [])
    assert on_kafka(*sorted(tmp_path.iterdir()))[0] == on_kafka(*sorted(tmp_path.iterdir())[::-1])[0] == {"17:00": 74}
    assert credit(tmp_path) == credit_at(74) != credit_at(50)


def test_a_file_of_tags_for_each_minute_gives_the_mean(tmp_path, settings):
    tags = '{ "{asset_id}.R" = { field = "reduction_mw" }, "{asset_id}.N" = { field = "net_supply_mw" } }'
    settings(f'[[tables.files]]\nmatch = "*.csv"\ntags = {tags}')
    for second, mw in rising(60):
        (tmp_path / f"{second:03}.csv").write_text(f"Tag,Time,Value\n1.R,{at(second)},{mw}\n1.N,{at(second)},2\n")

    (source,) = [each for each in read(tmp_path).events if not each.get("lone_row")]
    assert (source["reduction_mw"], source["net_supply_mw"], source["mean_of_samples"]) == ("74", "2", True)


def test_a_file_for_each_interval_is_still_a_read_and_keeps_its_place_before_a_correction(tmp_path):
    table_of(tmp_path / "a.csv", [(0, 1)])
    table_of(tmp_path / "b.csv", [(300, 2)])
    lines_of(tmp_path / "c.jsonl", [(0, 3)], "meter", "interval_start")

    assert read(tmp_path).column("energy_mw") == ["1", "2", "3"]
    assert read(tmp_path).column("mean_of_samples") == [None] * 3
    assert on_kafka(*sorted(tmp_path.iterdir()))[0] == in_files(tmp_path) == {"17:00": 3, "17:05": 2}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("final", [False, True])
@pytest.mark.parametrize("samples", [rising(20), rising(60), rising(20, seconds=60)])
def test_samples_that_are_sent_as_reads_are_named_and_leave_a_gap(samples, final, order, tmp_path):
    lines_of(tmp_path / "samples.jsonl", samples[::order], "meter", "interval_start")

    result = settle([*REST, tmp_path], final=final)

    assert (result.credit, result.gaps.count) == (0, 1)
    assert "so none was taken. Values that are taken within an interval are samples" in str(result.findings.unusable)
    assert on_kafka(messages(samples[::order], "meter", "interval_start"))[0] == {}


async def test_a_worker_names_samples_that_are_sent_as_reads_and_gives_the_reports_of_the_files(tmp_path):
    world = World(datetime.fromisoformat(make.at("17:20")))
    world.publish(*make.generator(("17:00", "17:05")))
    for second in range(4, 300, 20):
        world.publish(make.meter(at(second), energy_mw=70))
    await world.advance(days=1)
    await world.close_days()

    verifier = Verifier(make.write_events(tmp_path / "events.jsonl", world.sent), tmp_path)
    assert verifier.report_differences(world.messages("daily-reports")) == []
    assert verifier.row_differences(world.messages("provisional-rows")) == []
    rows = {row["trading_interval"]: row["state"] for row in world.messages("provisional-rows")}
    assert (rows["17:00"], rows["17:05"]) == ("gap", "settled")
    assert any("so none was taken" in alert["summary"] for alert in world.messages("alerts"))


def test_samples_mend_a_file_that_gave_them_as_reads(tmp_path):
    lines_of(tmp_path / "a.jsonl", rising(20, seconds=301), "meter", "interval_start")
    assert on_kafka(tmp_path / "a.jsonl")[0] == in_files(tmp_path) == {}

    lines_of(tmp_path / "b.jsonl", rising(20, seconds=600))

    assert on_kafka(*sorted(tmp_path.iterdir()))[0] == in_files(tmp_path) == {"17:00": 74, "17:05": 80}


@pytest.mark.parametrize(
    ("versions", "stands"),
    [
        ([(2, {}), (0, {})], 1),
        ([(2, {}), (2, {})], 1),
        ([(2, {}), (3, {"as_of": at(900)})], 1),
        ([(0, {"final": True}), (4, {}), (8, {})], 0),
        ([(0, {}), (4, {})], None),
        ([(8, {}), (4, {}), (0, {})], None),
        ([(0, {}), (4, {}), (8, {}), (0, {"mean_of_samples": True})], 3),
        ([(0, {}), (0, {"lone_row": True}), (0, {"mean_of_samples": True})], 0),
        ([(0, {"lone_row": True, "final": True}), (0, {"mean_of_samples": True})], 0),
        ([(0, {"lone_row": True}), (0, {"mean_of_samples": True, "retracted": True})], 0),
        ([(0, {"lone_row": True}), (3, {}), (0, {"mean_of_samples": True})], 1),
        ([(0, {}), (0, {"step_is_guessed": True}), (0, {"mean_of_samples": True, "step_is_guessed": True})], 0),
        ([(0, {"step_is_guessed": True}), (0, {"mean_of_samples": True, "step_is_guessed": True})], 1),
    ],
)
def test_the_read_that_stands_does_not_depend_on_the_order_in_which_versions_are_taken(versions, stands):
    assert standing_in_each_order(versions) == {stands}


def test_no_mix_of_reads_lone_rows_means_and_undos_depends_on_the_order_in_which_they_are_taken():
    sent = [{}, {"final": True}, {"as_of": at(900)}, {"step_is_guessed": True}, {"retracted": True}, {"undoes": "x"}]
    means = [{}, {"final": True}, {"step_is_guessed": True}, {"retracted": True}, {"retracted": True, "lone_row": True}]
    kinds = [(second, fields) for second in (0, 3, 8) for fields in sent]
    kinds += [(0, {"lone_row": True}), *((0, fields | {"mean_of_samples": True}) for fields in means)]
    random = Random(1)

    for versions in (random.choices(kinds, k=4) for _ in range(500)):
        assert len(standing_in_each_order(versions)) == 1, versions


@pytest.mark.parametrize("seconds", [(-60, 0), (0, 60), (0, 4)])
def test_a_lone_row_beside_too_few_samples_is_no_read(seconds, tmp_path):
    for second in seconds:
        table_of(tmp_path / f"{second}.csv", [(second, 50)])

    assert on_kafka(*sorted(tmp_path.iterdir()))[0] == on_kafka(*sorted(tmp_path.iterdir())[::-1])[0] == {}
    assert in_files(tmp_path) == {}


@pytest.mark.parametrize("parts", [[[0, 2, 4], [1, 3]], [[0, 2], [1, 3, 4]], [[0], [1], [2], [3], [4]]])
@pytest.mark.parametrize(
    ("header", "shift", "mw"), [("asset_id,time,Energy (MWh)", 0, 180), ("asset_id,interval_end,energy_mw", 60, 3)]
)
def test_samples_that_last_a_step_give_no_read_from_a_wrong_guess_of_it(parts, header, shift, mw, tmp_path, settings):
    for number, minutes in enumerate(parts):
        table_of(tmp_path / f"{number}.csv", [(300 + shift + 60 * minute, minute + 1) for minute in minutes], header)
    files = sorted(tmp_path.glob("*.csv"))
    settings("")

    published, agent = on_kafka(*files)
    assert published == in_files(tmp_path) == {}
    assert any("step_seconds" in refusal for refusal in read(tmp_path).refusals)
    assert len(parts) == 5 or "step_seconds" in agent.messages("alert")[0]["summary"]

    settings('[[tables.files]]\nmatch = "*.csv"\nspacing = "samples"\nstep_seconds = 60')
    assert on_kafka(*files)[0] == in_files(tmp_path) == {"17:05": mw}


def test_a_worker_names_a_wrong_step_in_an_interval_that_was_a_gap_already(tmp_path):
    header = "asset_id,time,Energy (MWh)"
    table_of(tmp_path / "a.csv", [(300 + 60 * minute, 1) for minute in (0, 1, 3, 5, 6)], header)
    table_of(tmp_path / "b.csv", [(300 + 60 * minute, 1) for minute in (2, 4)], header)

    published, agent = on_kafka(*sorted(tmp_path.iterdir()))

    assert published == {}
    assert "step_seconds" in agent.messages("alert")[0]["summary"]


@pytest.mark.parametrize("name", ["a.csv", "z.csv"])
@pytest.mark.parametrize(
    ("header", "seconds", "lone", "stands"),
    [
        ("asset_id,interval_end,energy_mw", (360, 420, 480, 540, 600), 600, {"17:05": 3}),
        ("asset_id,interval_end,energy_mw", (360, 420), 600, {}),
        ("asset_id,time,Energy (MWh)", (300, 360, 420, 480, 540), 300, {"17:05": 180}),
        ("asset_id,time,Energy (MWh)", (480, 540), 300, {}),
    ],
)
def test_one_sample_that_lasts_a_step_is_not_taken_for_its_interval(header, seconds, lone, stands, name, tmp_path):
    table_of(tmp_path / "m.csv", [(second, 3) for second in seconds], header)
    table_of(tmp_path / name, [(lone, 7)], header)

    assert on_kafka(*sorted(tmp_path.iterdir()))[0] == in_files(tmp_path) == stands


@pytest.mark.parametrize(
    ("header", "second", "mw"), [("asset_id,interval_end,energy_mw", 600, 7), ("asset_id,time,Energy (MWh)", 300, 84)]
)
def test_one_row_of_an_interval_s_energy_beats_samples_of_power(header, second, mw, tmp_path):
    table_of(tmp_path / "a.csv", [(second, 7)], header)
    table_of(tmp_path / "b.csv", [(each, 3) for each in range(300, 541, 60)])

    assert on_kafka(*sorted(tmp_path.iterdir()))[0] == in_files(tmp_path) == {"17:05": mw}


def test_a_sample_that_ends_at_midnight_says_nothing_about_the_reports_of_the_day_before(tmp_path):
    read_of_the_day = {"type": "meter", "asset_id": 1, "interval_start": START, "energy_mw": 50}
    settle([*REST, read_of_the_day], tmp_path / "out")
    ends = [(7 * 3600 + 60 * minute, 1) for minute in range(6)]
    table_of(tmp_path / "a.csv", ends, "asset_id,interval_end,energy_mw")

    result = settle([REST[0], tmp_path / "a.csv"], tmp_path / "out")

    assert (result.held, result.lacks) == ([], [])
    assert [each for each in result.files if "_2026071400_" in each.path.name] == []


def test_one_sample_of_energy_is_refused_without_its_step(tmp_path, settings):
    table_of(tmp_path / "a.csv", [(60, 1)], "asset_id,time,Energy (MWh)")
    settings('[[tables.files]]\nmatch = "*.csv"\nspacing = "samples"')

    assert ["its table shows no step" in refusal for refusal in read(tmp_path).refusals] == [True]


def test_minute_files_that_call_their_time_an_interval_leave_a_gap(tmp_path):
    for second, mw in rising(60):
        table_of(tmp_path / f"{second:03}.csv", [(second, mw)], "asset_id,interval_start,energy_mw")

    assert (credit(tmp_path), settle([*REST, tmp_path]).gaps.count) == (0, 1)


def test_a_read_that_is_stamped_a_little_late_can_be_corrected_by_one_on_time(tmp_path):
    lines_of(tmp_path / "a.jsonl", [(2, 60)], "meter", "interval_start")
    lines_of(tmp_path / "b.jsonl", [(0, 70)], "meter", "interval_start")

    assert credit(tmp_path) == credit_at(70)


@pytest.mark.parametrize("name", ["a.csv", "z.csv"])
def test_a_read_beats_the_samples_of_its_interval_and_that_is_no_fault(name, tmp_path):
    table_of(tmp_path / "m.csv", rising(20))
    table_of(tmp_path / name, [(0, 60)], "asset_id,interval_start,energy_mw")

    result = settle([*REST, tmp_path])

    assert (result.credit, result.findings.has_faults) == (credit_at(60), False)


def test_a_table_may_have_the_fields_of_the_event(tmp_path):
    table_of(tmp_path / "a.csv", rising(20), "type,asset_id,at,energy_mw", "sample,1")

    assert (reads(read(tmp_path)), read(tmp_path).refusals) == ({"17:00": "74"}, [])


def test_two_files_that_differ_about_a_sample_are_reported(tmp_path):
    table_of(tmp_path / "a.csv", rising(60))
    table_of(tmp_path / "b.csv", [(0, 55), (60, 80)])

    found = read(tmp_path)

    assert reads(found) == {"17:00": "75"}
    assert ["a.csv, line 2: the sample of asset 1" in refusal for refusal in found.refusals] == [True]


def test_an_explanation_says_that_the_read_is_a_mean_of_samples(tmp_path):
    table_of(tmp_path / "a.csv", rising(20))

    (source,) = [each for each in explain([*REST, tmp_path], 1, START)["sources"] if each["input"] == "meter"]

    assert source["says"] == {"mean_of_samples": True, "energy_mw": "74"}


@pytest.mark.parametrize("seed", range(12))
def test_samples_give_the_same_reads_however_they_are_shuffled_repeated_and_split(seed, tmp_path):
    random = Random(seed)
    seconds = [second + random.randrange(4) for second in range(3000, 4200, 8) if not 3300 < second < 3560]
    samples = [(second, str(Decimal(random.randrange(9000)) / 100)) for second in seconds]
    table_of(tmp_path / "whole.csv", samples)
    split = tmp_path / "split"
    split.mkdir()
    cuts = [0, *sorted(random.sample(range(1, len(samples)), 15)), len(samples)]
    for number, (first, end) in enumerate(pairwise(cuts)):
        part = samples[max(first - random.choice([0, 0, 9]), 0) : end]
        if random.random() < 0.5:
            part += random.choices(part, k=random.randrange(3))
            random.shuffle(part)
        name = f"{random.random()}-{number}"
        table_of(split / f"{name}.csv", part) if random.random() < 0.6 else lines_of(split / f"{name}.jsonl", part)
    items = [item for item in read_paths([split], keep_samples=True) if isinstance(item, Incoming)]
    sent = [json.loads(item.text) for item in items]
    random.shuffle(sent)

    expected = in_files(tmp_path / "whole.csv")

    assert len(expected) == 3
    assert (in_files(split), read(split).refusals) == (expected, [])
    assert on_kafka(sent)[0] == expected
