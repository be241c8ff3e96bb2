"""Plants as they really run, settled with the default settings and no cure."""

from decimal import Decimal

import pytest

from stream_app import explain, rows, settle
from tests.support import events as make
from tests.support.events import HOUR, battery, generator


def settled(events):
    return settle(events, final=True)


def credits_of(events):
    return {(str(row.day), row.trading_interval): row.credit for row in rows(events)}


def limits(time, day=make.DAY, **fields):
    return {"type": "limits", "asset_id": 101, "interval_start": make.at(time, day)} | fields


def at_a_node(*zones, location_id=40101):
    """`zones` have the TMSR prices. At $80, the 40 MW that are held back earn $266.67 of the $400.00 anyway."""
    events = [e for e in generator(location_id=location_id, reserve_zone_id=None) if "price" not in e["type"]]
    events.append(make.price(location_id=location_id))
    return events + [make.reserve_price(reserve_zone_id=zone, tmsr=tmsr, tmor=0) for zone, tmsr in zones]


def test_reserves_are_held_from_the_read_and_not_from_the_instruction():
    result = settled([*generator(energy_mw=50), make.reserve_price(tmsr=60, tmor=0)])

    assert result.credit == Decimal("400.00") - 50 * 60 // 12


def test_wind_that_is_held_back_gives_no_reserves_and_needs_no_reserve_price():
    wind = [*generator(), make.dispatch(ddp_mw=None, dne_mw=60), limits("17:05", max_mw=100)]

    dear = settled([*wind, make.reserve_price(tmsr=60)])
    unpriced = settled([event for event in wind if event["type"] != "reserve_price"])

    assert [(result.credit, result.is_clean) for result in (dear, unpriced)] == [(Decimal("400.00"), True)] * 2


def test_a_load_gives_only_the_reserves_that_it_can_ramp():
    bid = make.offer(type="bid", min_mw=10, max_mw=50, blocks=[{"price": 260, "mw": 50}])
    load = [*generator(ddp_mw=40, energy_mw=40), bid, make.reserve_price(tmsr=36, tmor=0)]
    load = [event for event in load if event["type"] not in ("asset", "offer")]

    assert settled([make.asset(kind="dard", storage=False), *load]).credit == Decimal("25.00")
    assert settled([make.asset(kind="dard"), *load]).credit == Decimal("40.00")


def test_a_start_below_the_minimum_is_not_paid_and_is_as_final_as_its_read():
    events = generator(ddp_mw=15, energy_mw=12)

    explained = explain(events, 101, make.at("17:05"))

    assert (explained["code"], explained["credit"], explained["final"]) == (34, "0.00", False)
    assert "are below its minimum of 20 MW" in explained["codes"][0]["because"]
    assert settled(events).totals[0].status == "final"


def test_one_lost_read_leaves_its_hour_shaped_and_in_doubt():
    events = [event for event in generator(HOUR) if event["type"] != "meter"]
    events += [make.meter(time, energy_mw=50 if time < "17:30" else 70) for time in HOUR if time not in HOUR[5:7]]
    events.append({"type": "hourly_meter", "asset_id": 101, "hour_start": make.at("17:00"), "energy_mwh": 66})

    assert [row.metered_mw for row in rows(events)] == [55] * 5 + [66] * 2 + [77] * 5
    assert settled(events).doubts["partial_telemetry"][101].rows == 12


@pytest.mark.parametrize(
    ("location_id", "zone"), [(4000, 7000), (4001, 7000), (4008, 7003), (7600, 7002), (7602, 7001), (7609, 7003)]
)
def test_a_hub_or_a_zone_settles_the_reserve_zone(location_id, zone):
    zones = [(other, 80 if other == zone else 0) for other in range(7000, 7004)]

    result = settled(at_a_node(*zones, location_id=location_id))

    assert (result.credit, result.is_clean) == (Decimal("133.33"), True)


@pytest.mark.parametrize("location_id", [40101, 4004])
def test_a_row_is_a_gap_where_its_zone_is_unknown_and_matters(location_id):
    result = settled(at_a_node((7001, 0), (7002, 80), location_id=location_id))

    assert (result.credit, result.totals[0].status, result.gaps_by_input) == (0, "incomplete", {"reserve_zone": 1})


def test_an_unknown_zone_is_no_matter_where_the_zones_agree_but_one_zone_alone_is_in_doubt():
    agreeing = settled(at_a_node(*[(zone, 80) for zone in range(7000, 7004)]))
    alone = settled(at_a_node((7000, 0)))

    assert (agreeing.credit, agreeing.is_clean) == (Decimal("133.33"), True)
    assert (alone.credit, list(alone.doubts)) == (Decimal("400.00"), ["unknown_reserve_zone"])


TWO_DAYS = generator(HOUR[:3]) + make.on("2026-07-16", generator(HOUR[:3]))
DERATE = limits("09:00", max_mw=80, until=make.at("17:10", "2026-07-16"))


@pytest.mark.parametrize(
    ("declared", "dollars"),
    [
        pytest.param([DERATE], [200, 200, 200, 200, 200, 400], id="across hours and days"),
        pytest.param([DERATE, DERATE | {"until": make.at("17:05")}], [200, *[400] * 5], id="ended early"),
        pytest.param([DERATE, limits("09:00", max_mw=80)], [400] * 6, id="corrected to its own hour"),
        pytest.param([DERATE, limits("09:00", retracted=True)], [400] * 6, id="retracted"),
        pytest.param([DERATE, limits("17:05", max_mw=70)], [200, 100, 100, 200, 200, 400], id="a deeper one within"),
        pytest.param([DERATE, limits("17:05", min_mw=30)], [200, 200, 200, 200, 200, 400], id="another limit within"),
        pytest.param([limits("17:00", max_mw=80), limits("17:05")], [200, *[400] * 5], id="lifted in its hour"),
    ],
)
def test_a_derate_lasts_until_its_end(declared, dollars):
    assert list(credits_of([*TWO_DAYS, *declared]).values()) == dollars


@pytest.mark.parametrize("until", ["2026-07-14T09:00:00-04:00", "2026-07-21T09:05:00-04:00"])
def test_a_derate_that_ends_too_early_or_too_late_is_refused(until):
    (refusal,) = settled([*generator(), DERATE | {"until": until}]).findings.refused.examples

    assert "until: must be after interval_start, and at most 7 days on" in refusal


def test_a_battery_is_paid_only_for_the_energy_that_it_has_left():
    events = [*battery(HOUR[:3], available_mwh=0), limits("17:05", available_mwh=0.5), limits("17:10", available_mwh=9)]

    assert list(credits_of(events).values()) == [0, Decimal("65.00"), Decimal("216.67")]


def test_a_pumps_revenue_meter_below_zero_is_consumption():
    bid = make.offer(type="bid", min_mw=0, max_mw=50, blocks=[{"price": 260, "mw": 50}])
    events = [event for event in generator(HOUR, 40, 40) if event["type"] not in ("asset", "offer")]
    hourly = {"type": "hourly_meter", "asset_id": 101, "hour_start": make.at("17:00"), "energy_mwh": -41}
    signed = make.meter(energy_mw=-42, load_is_negative=True)

    assert {row.metered_mw for row in rows([make.asset(kind="dard"), bid, *events, hourly])} == {41}
    assert [row.metered_mw for row in rows([make.asset(kind="dard"), bid, *events, signed])][:2] == [40, 42]
    assert next(rows([*generator(), signed])).metered_mw == -42
