"""The dispatch, commitment and day-ahead credits, worked by hand.

The peaker offers 50 MW at $100 and 50 more at $150, with a minimum of 50 MW and a no-load fee of $600 an hour. At an
LMP of $40 and its minimum, an interval costs $416.67 + $50.00 and earns $166.67, so it loses $300.00.
"""

from datetime import datetime, timedelta
from decimal import Decimal

import pytest

from stream_app.core.line import owed_in_all
from stream_app.core.period import periods_of
from stream_app.events.codec import BadEvent, event_from
from stream_app.rules.exact import equal_part, spread
from tests.support import events as make
from tests.support.settled import settled_days

BLOCKS = [{"price": 100, "mw": 50}, {"price": 150, "mw": 50}]
TOMORROW = "2026-07-15"


def running(start="17:00", intervals=12, lmp=40, mw=50, instruction=None, **offered):
    first = datetime.fromisoformat(make.at(start))
    times = [(first + timedelta(minutes=5 * n)).isoformat() for n in range(intervals + 1)]
    events = [make.asset(kind="generator", ramp_rate=20), make.dispatch(times[0], mw) | (instruction or {})]
    for time in times[:-1]:
        hour = f"{time[:14]}00{time[16:]}"
        events.append(make.offer(hour, min_mw=50, max_mw=100, blocks=BLOCKS, no_load_fee=600) | offered)
        events += [make.price(time, lmp), make.reserve_price(time, tmsr=0, tmor=0), make.meter(time, energy_mw=mw)]
    return events


def stop(time):
    return make.dispatch(time, 0, online=False)


def started(start="17:00", end="18:00", **fields):
    return make.commitment(start, end, start_up_fee=1200, min_run_time_hours=1) | fields


def lines_of(events, credit="commitment", day=make.DAY):
    return settled_days(events)[day, 101].lines(credit)


def owed(events, credit="commitment", day=make.DAY):
    lines = lines_of(events, credit, day)
    assert not any(line.missing for line in lines)
    return owed_in_all(lines)


def missing(events, credit="commitment"):
    return {name for line in lines_of(events, credit) for name in line.missing}


def test_a_run_that_loses_throughout_is_owed_its_losses_and_its_start_up_fee():
    assert owed([*running(), started(), stop("18:00")]) == 12 * 300 + 1200


@pytest.mark.parametrize("field", ["start_up_fee", "min_run_time_hours", "no_load_fee"])
def test_a_fee_or_a_time_that_is_not_given_is_missing_in_the_whole_period(field):
    events = [{name: value for name, value in each.items() if name != field} for each in [*running(), started()]]

    assert [(line.missing, line.owed) for line in lines_of(events)] == [((field,), ())] * 12


def test_a_run_without_a_commitment_is_missing_and_not_zero():
    assert missing(running()) == {"commitment"}


@pytest.mark.parametrize("excuse", [{"self_scheduled": True}, {"instruction": {"dne_mw": 50}}, {"mw": 49}])
def test_an_asset_may_run_uncommitted_on_its_own_schedule_under_a_limit_or_below_its_minimum(excuse):
    assert lines_of(running(**excuse)) == []


def test_three_intervals_beside_a_run_need_no_commitment():
    lines = lines_of([*running(intervals=17), started()])

    assert [(line.interval.label, line.end - line.start) for line in lines if line.missing] == [
        ("18:15", timedelta(minutes=10))
    ]


def test_of_two_commitments_with_one_start_the_real_time_one_extends_the_other():
    day_ahead = started(source="Day-Ahead", start_up_fee=600)

    assert owed([*running(), day_ahead, started()]) == 12 * 300 + 600


def test_a_fast_start_unit_is_started_by_its_real_time_commitment():
    day_ahead = started(source="Day-Ahead", start_up_fee=600, fast_start=True)

    assert owed([*running(), day_ahead, started(fast_start=True)]) == 12 * 300 + 1200


def test_a_retraction_withdraws_its_own_source_or_without_one_both():
    events = [*running(), started(source="Day-Ahead", start_up_fee=600), started()]
    retraction = {"type": "commitment", "asset_id": 101, "start": make.at("17:00"), "retracted": True}

    assert owed([*events, retraction | {"source": "Day-Ahead"}]) == 12 * 300 + 1200
    assert missing([*events, retraction]) == {"commitment"}
    assert owed([*events, retraction, started(start_up_fee=0)]) == 12 * 300


def test_a_release_that_is_45_minutes_late_loses_a_quarter_of_an_hours_fee():
    late = started(released_at=make.at("17:45"))

    assert owed([*running("17:45", 3), late]) == 3 * 300 + 900


def test_after_its_minimum_run_an_asset_is_owed_what_it_lost_since_the_peak():
    # At $160 and 100 MW an interval earns $1,333.33 and costs $1,041.67 + $50.00.
    events = [*running(), *running("18:00", 2, lmp=160, mw=100), *running("18:10", 4)]
    events.append(started(end="18:30", start_up_fee=0))

    (period,) = periods_of(lines_of(events))

    assert [str(step.running_net) for step in period.steps[12:15]] == ["241.66", "483.32", "183.32"]
    assert period.credit == 12 * 300 + 4 * 300
    assert [(mark.label, f"{mark.at:%H:%M}") for mark in period.marks] == [
        ("Released for dispatch", "21:00"),
        ("End of the minimum run time", "22:00"),
        ("Peak of the running net", "22:10"),
        ("Released for shutdown", "22:30"),
    ]


@pytest.mark.parametrize(("start_up_fee", "gain"), [(12_000, "0.00"), (4260, "39.96"), (0, "100.00")])
def test_a_dispatch_loc_that_is_100_dollars_higher_brings_in_less_while_the_run_loses(start_up_fee, gain):
    """Held at 50 MW at an LMP of $174, it forgoes $100 an interval and nets $258.33. The ISO's EDP takes one away."""
    events = [*running(lmp=174), started(start_up_fee=start_up_fee)]
    understated = {"type": "iso_figures", "asset_id": 101, "interval_start": make.at("17:30"), "edp_mw": 50}

    def both(events):
        return owed(events, "dloc") + owed(events)

    assert owed(events, "dloc") - owed([*events, understated], "dloc") == 100
    assert both(events) - both([*events, understated]) == Decimal(gain)


def test_running_above_the_best_output_as_instructed_earns_the_dispatch_credit():
    # 30 MW more cost $150 and earn $40, for an hour.
    assert owed(running(mw=80), "dispatch") == 30 * 110


def test_under_a_do_not_exceed_limit_there_is_no_dispatch_credit_and_all_output_is_revenue():
    events = [*running(mw=80, instruction={"dne_mw": 80}), started()]

    assert owed(events, "dispatch") == 0
    assert owed(events) == 12 * 200 + 1200


def test_a_fee_is_spread_past_midnight():
    events = [*running("23:30"), started("23:30", f"{TOMORROW}T00:30:00-04:00")]

    assert [owed(events, day=day) for day in (make.DAY, TOMORROW)] == [6 * 300 + 600] * 2


def test_a_commitment_that_follows_yesterdays_self_schedule_is_no_start_today_either():
    before = running("22:55", 1, self_scheduled=True)
    events = [*running("23:00", 24), started("23:00", f"{TOMORROW}T01:00:00-04:00")]

    assert owed(events, day=TOMORROW) == 12 * 300 + 600
    assert owed([*before, *events], day=TOMORROW) == 12 * 300


def test_a_release_before_midnight_counts_though_the_start_is_after_it():
    early = started(f"{TOMORROW}T00:00:00-04:00", f"{TOMORROW}T01:00:00-04:00", released_at=make.at("23:50"))

    assert owed([*running("23:50", 14), early]) == 2 * 300


def test_a_start_up_fee_is_in_doubt_if_the_asset_ran_throughout_the_hour_before():
    def doubts(events):
        return {line.doubts for line in lines_of([*events, started()]) if not line.missing}

    assert doubts(running("16:00", 24)) == {("running_before_start",)}
    assert doubts(running("16:05", 23)) == {()}


def scheduled(day, **commitment):
    events = [make.asset(kind="generator"), started("17:00", "19:00", source="Day-Ahead", **commitment)]
    for hour, lmp in (("17:00", 40), ("18:00", 160)):
        about = {"asset_id": 101, "hour_start": make.at(hour)}
        events.append(about | {"type": "day_ahead_award", "cleared_mw": 50})
        events.append(make.offer(hour, min_mw=50, max_mw=100, blocks=BLOCKS, no_load_fee=600, type="day_ahead_offer"))
        events.append({"type": "day_ahead_price", "location_id": 7608, "hour_start": make.at(hour), "lmp": lmp})
    return make.on(day, [event | {"final": True} for event in events])


def test_day_ahead_hours_are_netted_unless_the_unit_could_have_been_started_for_one_alone():
    # The hours net -$4,200 and $1,800.
    assert owed(scheduled(make.DAY), "day_ahead") == 2400
    assert owed(scheduled(make.DAY, fast_start=True), "day_ahead") == 4200


@pytest.mark.parametrize(("day", "is_an_estimate"), [("2024-07-14", False), ("2025-07-14", True)])
def test_the_day_ahead_credit_is_an_estimate_since_its_rules_were_revised(day, is_an_estimate):
    lines = lines_of(scheduled(day), "day_ahead", day)

    assert [(bool(line.estimates), line.final) for line in lines] == [(is_an_estimate, not is_an_estimate)] * 2


@pytest.mark.parametrize(
    ("times", "field"),
    [
        ({"released_at": "2026-07-13T16:00:00-04:00"}, "released_at"),
        ({"released_at": make.at("18:00")}, "released_at"),
        ({"shutdown_at": make.at("17:00")}, "shutdown_at"),
        ({"start_up_fee": -1}, "start_up_fee"),
    ],
)
def test_a_commitment_that_cannot_be_is_refused_by_its_field(times, field):
    with pytest.raises(BadEvent) as refusal:
        event_from(started(**times))

    assert refusal.value.field == field


@pytest.mark.parametrize(("total", "parts"), [("1.00", "0.34 0.33 0.33"), ("-0.02", "-0.01 -0.01 0.00")])
def test_spare_cents_go_to_the_earliest(total, parts):
    assert list(map(str, spread(Decimal(total), [Decimal(1)] * 3))) == parts.split()
    assert [str(equal_part(Decimal(total), 3, place)) for place in range(3)] == parts.split()
