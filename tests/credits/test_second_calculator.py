"""All five credits against the second calculator, and that against the worked cases."""

import json

import pytest

from stream_app import Rules
from stream_app.settlement.credit_hours import credit_hours
from tests.support.cases import CREDIT_CASES, events_of, expected_credits, lines_of
from tests.support.events import write_events
from tests.support.scenarios_committed import committed_scenario
from tests.support.second_calculator_credits import as_lines, hourly_lines
from tests.support.settled import settled_days

READINGS = ({}, {"loss_on_cost": "pro_rata", "ncpc_ddp": "last"}, {}, {"edp_ramp_from": "economic"})


@pytest.mark.parametrize("case", CREDIT_CASES)
def test_the_second_calculator_gives_each_worked_case(case):
    assert hourly_lines(list(map(json.loads, lines_of(events_of(case))))) == expected_credits(case)


@pytest.mark.parametrize("seed", range(12))
def test_every_hour_of_a_committed_fleet_agrees_with_the_second_calculator(seed, tmp_path):
    events = [event for _, event in committed_scenario(seed)]
    settings = READINGS[seed % len(READINGS)]

    days = settled_days(write_events(tmp_path / "events.jsonl", events), Rules(**settings), contested=True)

    lines = as_lines(hour for day in days.values() for hour in credit_hours(day))
    assert lines == hourly_lines(events, **settings)
    assert {credit for (*_, credit), amount in lines.items() if amount} >= {"dispatch", "rrp", "dloc", "commitment"}
