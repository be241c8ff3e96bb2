"""Input that waits on disk, and a day that is settled in parts."""

import json
from dataclasses import asdict, fields
from datetime import date

import pytest

from stream_app import Rules, settle
from stream_app.batch import days, one_day, segments
from stream_app.batch.entries import fact_of
from stream_app.events.codec import parse_event
from stream_app.events.facts import Origin
from stream_app.events.inputs import Meter, SiteRead
from stream_app.sources.items import Incoming
from tests.support import events as make
from tests.support.cases import newest_reports, rows_of
from tests.support.scenarios import scenario
from tests.support.scenarios_committed import committed_scenario

STAMPED = {"final": True, "as_of": "2026-07-16T09:00:00.25-04:00", "origin": "a meter", "mean_of_samples": True}
READ = make.meter(energy_mw=-3, reduction_mw=1, net_supply_mw=-0.2, load_is_negative=True, **STAMPED)
SITE_READ = make.site_read(load_mw=-1.5, baseline_mw=2, **STAMPED)
RARE = {"retracted": True, "undoes": "a publish", "seconds_late": 7, "lone_row": True, "step_is_guessed": True}


@pytest.mark.parametrize(("read", "model"), [(READ, Meter), (SITE_READ, SiteRead)])
def test_the_reads_below_have_every_field(read, model):
    assert read.keys() | RARE.keys() == {field.name for field in fields(model)}


@pytest.mark.parametrize("rare", [{}, *({name: value} for name, value in RARE.items())])
@pytest.mark.parametrize("event", [make.meter(energy_mw=1e-7), READ, make.site_read(load_mw=0), SITE_READ])
def test_every_field_of_a_read_comes_back_from_disk(event, rare):
    text = json.dumps(event | rare)
    incoming = Incoming(parse_event(text), Origin(1, 0, 7, "in.jsonl, line"), text)

    with days.sorted_by_day([incoming], Rules()) as source:
        (fact,) = map(fact_of, source.spool.entries(date(2026, 7, 14), "own"))

    assert (type(fact.event), asdict(fact.event)) == (type(incoming.event), asdict(incoming.event))
    assert fact.origin == incoming.origin


def said(result):
    """Without the files' names, and with each listing in one order."""
    whole = asdict(result) | {"files": [asdict(file) | {"path": None} for file in result.files]}
    for listing in (*whole.values(), *whole["findings"].values()):
        if isinstance(listing, dict) and "examples" in listing:
            listing["examples"] = sorted(listing["examples"]) if listing["count"] == len(listing["examples"]) else None
    return whole


@pytest.mark.parametrize(("timed", "jobs"), [(scenario(1, hours=1), 1), (committed_scenario(2, hours=1), 2)])
def test_a_day_in_parts_is_the_same_as_a_whole_one(timed, jobs, tmp_path, monkeypatch):
    events = [event for _, event in timed]
    paths = [make.write_events(tmp_path / f"{n}.jsonl", events[n::2]) for n in range(2)]
    whole = settle(paths, tmp_path / "whole")
    monkeypatch.setattr(days, "_ENTRIES_IN_A_PART", 40)
    monkeypatch.setattr(segments, "_ENTRIES_IN_MEMORY", 50)
    counts, each_of = [], one_day._each_of
    monkeypatch.setattr(one_day, "_each_of", lambda parts, jobs: counts.append(len(parts)) or each_of(parts, jobs))

    in_parts = settle(paths, tmp_path / "parts", jobs=jobs)

    assert max(counts) >= 3
    assert whole.findings.ties.count > 0
    assert said(in_parts) == said(whole)
    expected, got = (newest_reports(tmp_path / name, with_sections=True) for name in ("whole", "parts"))
    assert got.keys() == expected.keys()
    for name, path in got.items():
        assert path.read_text().splitlines()[4:] == expected[name].read_text().splitlines()[4:]


def test_an_asset_whose_reads_stop_early_has_gaps_up_to_another_parts_last_read(tmp_path, monkeypatch):
    monkeypatch.setattr(days, "_ENTRIES_IN_A_PART", 1)
    silent = [make.asset(102), make.offer(asset_id=102), make.dispatch(asset_id=102), make.meter(asset_id=102)]

    result = settle([*make.generator(make.HOUR[1:4]), *silent], tmp_path)

    assert result.gaps.examples == ["2026-07-14 17:10 to 17:20, asset 102: no meter read"]
    (report,) = tmp_path.glob("SD_RTNCPCDRRDLOC_*")
    assert len(rows_of(report)) == 3
