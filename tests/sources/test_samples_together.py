"""Samples are averaged over all the input together, however it is split."""

import json
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from random import Random

import pytest

from stream_app import explain, settle
from stream_app.events.facts import Fact
from stream_app.facts.samples import reads_from
from stream_app.sources.items import Incoming
from stream_app.sources.paths import read_paths
from tests.sources.reading import read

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
    events = [{"type": kind, "asset_id": 1, time: at(second), "energy_mw": mw} for second, mw in samples]
    path.write_text("".join(json.dumps(event) + "\n" for event in events))


def rising(step, seconds=300):
    """50 MW for a minute, and then 80 MW: 74 MW over the first interval."""
    return [(second, 50 if second < 60 else 80) for second in range(0, seconds, step)]


def reads(found):
    return {event["interval_start"][11:16]: event.get("energy_mw") for event in found.events}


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

    assert (reads(read(tmp_path)), read(tmp_path).refusals) == ({"17:00": "74"}, [])
    assert credit(tmp_path) == credit_at(74) != credit_at(50)


def test_a_file_of_tags_for_each_minute_gives_the_mean(tmp_path, settings):
    tags = '{ "{asset_id}.R" = { field = "reduction_mw" }, "{asset_id}.N" = { field = "net_supply_mw" } }'
    settings(f'[[tables.files]]\nmatch = "*.csv"\ntags = {tags}')
    for second, mw in rising(60):
        (tmp_path / f"{second:03}.csv").write_text(f"Tag,Time,Value\n1.R,{at(second)},{mw}\n1.N,{at(second)},2\n")

    assert (read(tmp_path).column("reduction_mw"), read(tmp_path).column("net_supply_mw")) == (["74"], ["2"])


def test_a_file_for_each_interval_is_still_a_read_and_keeps_its_place_before_a_correction(tmp_path):
    table_of(tmp_path / "a.csv", [(0, 1)])
    table_of(tmp_path / "b.csv", [(300, 2)])
    lines_of(tmp_path / "c.jsonl", [(0, 3)], "meter", "interval_start")

    assert read(tmp_path).column("energy_mw") == ["1", "2", "3"]
    assert read(tmp_path).column("mean_of_samples") == [None] * 3


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("final", [False, True])
@pytest.mark.parametrize("samples", [rising(20), rising(60), rising(20, seconds=60)])
def test_samples_that_are_sent_as_reads_are_named_and_leave_a_gap(samples, final, order, tmp_path):
    lines_of(tmp_path / "samples.jsonl", samples[::order], "meter", "interval_start")

    result = settle([*REST, tmp_path], final=final)

    assert (result.credit, result.gaps.count) == (0, 1)
    assert "so none was taken. Values that are taken within an interval are samples" in str(result.findings.refused)


def test_minute_files_that_call_their_time_an_interval_leave_a_gap(tmp_path):
    for second, mw in rising(60):
        table_of(tmp_path / f"{second:03}.csv", [(second, mw)], "asset_id,interval_start,energy_mw")

    assert (credit(tmp_path), settle([*REST, tmp_path]).gaps.count) == (0, 1)


def test_a_read_that_is_stamped_a_little_late_can_be_corrected_by_another(tmp_path):
    lines_of(tmp_path / "a.jsonl", [(2, 60)], "meter", "interval_start")
    lines_of(tmp_path / "b.jsonl", [(3, 70)], "meter", "interval_start")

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


def test_a_lone_row_that_is_published_is_said_to_be_a_read_unless_its_mapping_makes_it_a_sample(tmp_path, settings):
    table_of(tmp_path / "a.csv", [(0, 1)])
    settings("")

    event, remark, *_ = (item for item in read_paths([tmp_path], keep_samples=True) if ", line" in str(item))
    settings('[[tables.files]]\nmatch = "*.csv"\nspacing = "samples"')
    mapped = [item.event.type for item in read_paths([tmp_path], keep_samples=True) if isinstance(item, Incoming)]

    assert (event.event.type, mapped) == ("meter", ["sample"])
    assert "taken as its interval's read" in remark.text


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
    messages = [item for item in read_paths([split], keep_samples=True) if isinstance(item, Incoming)]
    random.shuffle(messages)

    expected = reads(read(tmp_path / "whole.csv"))
    from_messages = [each.read for each in reads_from(Fact(item.event, item.origin) for item in messages) if each.read]

    assert len(expected) == 3
    assert (reads(read(split)), read(split).refusals) == (expected, [])
    assert [each.energy_mw for each in from_messages] == list(map(Decimal, expected.values()))
