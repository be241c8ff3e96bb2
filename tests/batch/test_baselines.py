import csv
import json
from datetime import date, timedelta
from decimal import Decimal

import pytest

from stream_app import Rules, settle
from stream_app.batch.baselines import baselines_on
from stream_app.batch.days import sorted_by_day
from stream_app.events.codec import event_from
from stream_app.events.facts import Origin
from stream_app.rules.baselines import day_type, days_looked_at, holidays
from stream_app.rules.calendar import operating_day
from stream_app.sources.items import Incoming
from tests.support import events as make
from tests.support.cases import CASES, events_of, lines_of
from tests.support.processes import run_dloc


def test_the_worked_case_gives_its_baselines_ready_to_settle(tmp_path):
    ran = run_dloc("baselines", events_of("baselines"), "--date", "2026-07-08")

    reads = [json.loads(line) for line in ran.stdout.splitlines()]
    expected = csv.DictReader(lines_of(CASES / "baselines" / "expected.csv"))
    assert (ran.returncode, len(reads)) == (0, 3 * 288)
    assert by_site_and_time(read for read in reads if "baseline_mw" in read) == by_site_and_time(expected)
    (tmp_path / "with.jsonl").write_text(ran.stdout)
    result = settle([events_of("baselines"), tmp_path / "with.jsonl"], tmp_path / "out", dates=[date(2026, 7, 8)])
    assert (result.findings.has_faults, result.assets[501].rows) == (False, 43)


def by_site_and_time(reads):
    return {(read["site_id"], read["interval_start"]): Decimal(read["baseline_mw"]) for read in reads}


def test_holidays_are_their_observed_dates():
    in_2027 = sorted(f"{day:%m-%d}" for day in holidays(2027))

    assert in_2027 == ["01-01", "05-31", "07-05", "09-06", "11-11", "11-25", "12-24", "12-31"]
    assert [day_type(date(2026, 7, day)) for day in (2, 3, 4)] == ["weekday", "Sunday or holiday", "Saturday"]


@pytest.mark.parametrize(
    ("day", "count", "oldest"), [("07-08", 30, "05-26"), ("07-11", 6, "05-30"), ("07-05", 8, "05-24")]
)
def test_a_day_looks_back_at_those_of_its_type(day, count, oldest):
    days = days_looked_at(date.fromisoformat(f"2026-{day}"))

    assert (len(days), f"{days[-1]:%m-%d}") == (count, oldest)


def load(day, mw, but=()):
    """One site's whole day at a steady load."""
    intervals = operating_day(date.fromisoformat(day)).intervals
    return [make.site_read(each.local_start, load_mw=mw) for each in intervals if each.label not in but]


def call(day, start="17:00", end="17:10", mw=5):
    return [make.dispatch(make.at(start, day), mw), make.dispatch(make.at(end, day), 0)]


def baselines(day, *events):
    """The baselines by time of day, and why any are lacking."""
    fields = [make.asset(), *events]
    items = (Incoming(event_from(each), Origin(0, 0, n, "line"), json.dumps(each)) for n, each in enumerate(fields))
    with sorted_by_day(items, Rules()) as source:
        result = baselines_on(date.fromisoformat(day), source)
    found = {read.interval_start: read.baseline_mw for read in result.reads if read.baseline_mw is not None}
    labels = {each.start: each.label for each in operating_day(date.fromisoformat(day)).intervals}
    return {labels[start]: mw for start, mw in found.items()}, list(result.lacking.values())


def history(*days_and_peaks):
    """Days of 1 MW, each with its own load at 17:00. So the adjustment is the day's own load less 1."""
    return [
        read
        for day, mw in days_and_peaks
        for read in (*load(day, 1), make.site_read(make.at("17:00", day), load_mw=mw))
    ]


SATURDAYS = [(str(date(2026, 7, 11) - timedelta(weeks=n)), n + 1) for n in range(1, 8)]
TODAY = [*load("2026-07-11", 1.5), *call("2026-07-11")]


@pytest.mark.parametrize(
    ("others", "at_five"),
    [
        ([], "4.5"),
        (call("2026-07-04"), "5.5"),
        ([*call("2026-07-04"), *call("2026-06-27")], "5.3"),
        ([make.site_read(make.at("03:00", "2026-07-04"), retracted=True)], "5.5"),
        ([make.site(max_load_mw=4)], "4"),
    ],
    ids=["the last five", "not one with a call", "else the latest with a call", "nor one that lacks a read", "capped"],
)
def test_a_saturday_takes_five_of_the_last_six(others, at_five):
    found = baselines("2026-07-11", *history(*SATURDAYS), *TODAY, *others)

    assert found == ({"17:00": Decimal(at_five), "17:05": Decimal("1.5")}, [])


def test_a_holiday_takes_sundays_and_holidays():
    days = [("2026-06-28", 2), ("2026-06-21", 2), ("2026-06-14", 2), ("2026-06-07", 2), ("2026-05-25", 7)]

    found, _ = baselines("2026-07-03", *history(*days, ("2026-07-02", 99)), *load("2026-07-03", 1), *call("2026-07-03"))

    assert found["17:00"] == 3


def test_a_call_soon_after_another_keeps_its_adjustment_and_a_later_one_does_not():
    later = [*call("2026-07-11", "17:20", "17:25"), *call("2026-07-11", "17:44", "17:45", mw=0.0001)]
    risen = [make.site_read(make.at(time, "2026-07-11"), load_mw=4) for time in make.HOUR[2:]]

    found, _ = baselines("2026-07-11", *history(*SATURDAYS), *TODAY, *later, *risen)

    assert (found["17:20"], found["17:40"]) == (Decimal("1.5"), 4)


@pytest.mark.parametrize(
    ("events", "why"),
    [
        (
            [*history(*SATURDAYS[2:]), *TODAY],
            "needs 5 earlier days of its type (Saturday) with every read, and it has 4",
        ),
        ([*history(*SATURDAYS), *load("2026-07-11", 1, ["16:45"]), *call("2026-07-11")], "no read at 16:45"),
        ([*history(*SATURDAYS), *load("2026-07-11", 1), *call("2026-07-11", "00:00", "00:05")], "23:45 on 2026-07-10"),
        ([make.site(), *call("2026-07-11")], "it has no read on that day"),
    ],
)
def test_a_site_with_no_baseline_is_named_with_the_reason(events, why):
    found, (reason,) = baselines("2026-07-11", *events)

    assert (found, why in reason) == ({}, True)


def test_the_command_names_such_a_site_and_ends_with_findings(tmp_path):
    ran = run_dloc("baselines", make.write_events(tmp_path / "e.jsonl", [make.asset(), *TODAY]), "--date", "2026-07-11")

    assert (ran.returncode, len(ran.stdout.splitlines())) == (1, 288)
    assert "Asset 101, site 'north' has no baseline" in ran.stderr
