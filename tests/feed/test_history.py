import json
from datetime import date

import pytest

from stream_app.errors import DlocError
from stream_app.feed.history import PriceHistory
from stream_app.feed.series import PriceSeries
from stream_app.rules.calendar import operating_day
from tests.feed.iso import PASSWORD
from tests.support import events
from tests.support.processes import run_dloc

ZONE, DAY = PriceSeries("price", 7608), date(2026, 7, 13)


async def collect(iso, client, *wanted, day=DAY):
    (prices,) = [prices async for prices in PriceHistory(client, iso.now).days(wanted, day, day)]
    return prices


@pytest.mark.parametrize(("day", "intervals"), [(date(2025, 11, 2), 300), (date(2026, 3, 8), 276)])
async def test_a_clock_change_day_is_whole_after_failures_that_pass(iso, client, day, intervals):
    iso.final_days, iso.statuses = {day}, [429, 503]
    result = await collect(iso, client, ZONE, day=day)
    assert (len(result.prices), result.missing, result.failures) == (intervals, 0, 0)


@pytest.mark.parametrize(("day", "hours"), [(date(2025, 11, 2), 25), (date(2026, 3, 8), 23), (date(2026, 7, 14), 24)])
async def test_a_days_day_ahead_prices_take_one_request_and_all_are_due_once_it_begins(iso, client, day, hours):
    starts = [interval.start for interval in operating_day(day).intervals[::12]]
    iso.holes = {starts[-1]}
    result = await collect(iso, client, PriceSeries("day_ahead_price", 7608), day=day)
    assert iso.asked == [f"hourlylmp/da/final/day/{day:%Y%m%d}/location/7608.json"]
    assert [price.event.hour_start for price in result.prices] == starts[:-1]
    assert {(price.event.type, price.event.lmp, price.event.final) for price in result.prices} == {
        ("day_ahead_price", 25, True)
    }
    assert (len(result.prices), result.missing) == (hours - 1, 1)


async def test_a_hole_is_counted_and_named_and_not_filled_in(iso, client, caplog):
    iso.holes = {operating_day(DAY).intervals[14].start}
    result = await collect(iso, client, ZONE)
    assert (len(result.prices), result.missing) == (287, 1)
    assert "2026-07-13, location 7608: no price for 1 of the intervals, first 01:10." in caplog.text


async def test_one_failing_location_is_left_out_but_a_dead_service_stops_the_job(iso, client):
    broken = PriceSeries("price", 1)
    iso.replies = {broken.path(DAY, final): 500 for final in (True, False)}
    result = await collect(iso, client, broken, ZONE)
    assert (len(result.prices), result.missing, result.failures) == (288, 288, 2)
    iso.statuses = [503] * 100
    with pytest.raises(DlocError, match="Try again later, with --from 2026-07-13"):
        await collect(iso, client, broken, ZONE)


def test_the_files_of_a_range_settle_with_the_fleets_own(iso, tmp_path):
    iso.final_days, iso.now = {DAY}, operating_day(date(2026, 7, 15)).start
    fleet = events.write_events(tmp_path / "fleet.jsonl", [e for e in events.example() if "price" not in e["type"]])
    result = run_dloc("feed", fleet, "--from", DAY, "--to", events.DAY, "--out", tmp_path / "prices", **iso.options)
    assert result.returncode == 0, result.stderr
    finals = {
        p.name: [json.loads(line).get("final") for line in p.read_text().splitlines()]
        for p in (tmp_path / "prices").iterdir()
    }
    assert finals == {
        "prices-2026-07-13.jsonl": [True] * (24 + 5 * 288),
        "prices-2026-07-14.jsonl": [True] * 24 + [None] * 5 * 288,
    }
    lines = (tmp_path / "prices" / "prices-2026-07-13.jsonl").read_text().splitlines()
    assert {json.loads(line).get("reserve_zone_id") for line in lines} == {None, 7000, 7001, 7002, 7003}
    assert run_dloc("settle", fleet, tmp_path / "prices", "--out", tmp_path / "reports").returncode == 0


def test_a_day_without_data_says_so_and_writes_nothing(iso, tmp_path):
    iso.holes = {interval.start for interval in operating_day(date(2026, 7, 15)).intervals}
    result = run_dloc("feed", "--location", 7608, "--from", "2026-07-15", "--out", tmp_path, **iso.options)
    assert (result.returncode, list(tmp_path.iterdir())) == (1, [])
    assert "2026-07-15, location 7608: the ISO has no data for this period." in result.stderr


def test_a_failed_run_does_not_replace_a_days_file(iso, tmp_path):
    (earlier := tmp_path / "prices-2026-07-13.jsonl").write_text("final prices")
    iso.statuses = [404]
    assert run_dloc("feed", "--location", 7608, "--from", DAY, "--out", tmp_path, **iso.options).returncode == 1
    assert earlier.read_text() == "final prices"


def test_a_refused_login_stops_at_the_first_request(iso, tmp_path):
    options = iso.options | {"iso_username": "nobody"}
    result = run_dloc("feed", "--location", 7608, "--from", DAY, "--out", tmp_path, **options)
    assert (result.returncode, len(iso.asked)) == (2, 1)
    assert "refused the login (HTTP 401). Check DLOC_ISO_USERNAME" in result.stderr
    assert PASSWORD not in result.stderr
