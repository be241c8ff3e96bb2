import asyncio
from collections import Counter
from datetime import date, timedelta

import pytest

from stream_app.feed.coverage import Coverage
from stream_app.feed.poller import Poller
from stream_app.feed.series import CURRENT_LMPS, PriceSeries
from stream_app.rules.calendar import date_of, interval_at

YESTERDAY, TODAY = date(2026, 7, 13), date(2026, 7, 14)
ZONE, RESERVES = PriceSeries("price", 7608), PriceSeries("reserve_price", 7000)


class Feed:
    def __init__(self, iso, client):
        self.iso, self.wanted, self.all = iso, {ZONE, RESERVES}, []
        self.poller = Poller(client, Coverage(1), lambda new: asyncio.sleep(0, self.all.extend(new)), lambda: iso.now)

    async def after(self, minutes):
        """One round: how many prices it published, by day and whether they are final."""
        self.iso.now += timedelta(minutes=minutes)
        self.iso.asked.clear()
        before = len(self.all)
        await self.poller.round(self.wanted)
        assert len({price.text for price in self.all}) == len(self.all)
        return Counter((date_of(price.event.when), price.event.final) for price in self.all[before:])


@pytest.fixture
def feed(iso, client):
    return Feed(iso, client)


async def test_only_the_fleets_prices_go_out_and_each_once(iso, feed):
    assert await feed.after(0) == {(TODAY, False): 2 * 13, (YESTERDAY, False): 2 * 288}
    assert {price.event.subject for price in feed.all} == {7608, 7000}
    assert await feed.after(1) == {}
    assert iso.asked == [CURRENT_LMPS]
    assert await feed.after(4) == {(TODAY, False): 2}
    assert iso.asked == [CURRENT_LMPS, RESERVES.path(TODAY, final=False)]


async def test_day_ahead_prices_go_out_once_and_one_that_is_late_is_asked_for_each_hour(iso, feed):
    day_ahead = PriceSeries("day_ahead_price", 7608)
    feed.wanted, iso.holes = {day_ahead}, {day_ahead.intervals(TODAY)[20].start}
    assert await feed.after(0) == {(TODAY, True): 23, (YESTERDAY, True): 24}
    iso.holes = set()
    assert await feed.after(30) == {}
    assert await feed.after(30) == {(TODAY, True): 1}
    await feed.after(60)
    assert iso.asked == [CURRENT_LMPS]


async def test_the_hole_left_by_an_outage_is_filled(iso, feed):
    await feed.after(0)
    iso.statuses = [503] * 100
    assert await feed.after(20) == await feed.after(20) == {}
    iso.statuses = []
    assert await feed.after(5) == {(TODAY, False): 2 * 9}


async def test_a_hole_at_the_iso_stays_a_hole_and_is_asked_for_ever_less_often(iso, feed):
    feed.wanted, iso.holes = {ZONE}, {interval_at(iso.now - timedelta(hours=3)).start}
    assert (await feed.after(0))[YESTERDAY, False] == 287
    asked_after = []
    for minutes in range(5, 80, 5):
        await feed.after(5)
        asked_after += [minutes] * iso.asked.count(ZONE.path(YESTERDAY, final=False))
    assert asked_after == [5, 15, 35, 75]
    iso.holes = set()
    assert (await feed.after(80))[YESTERDAY, False] == 1


async def test_final_prices_are_collected_when_they_appear_and_cost_few_requests_till_then(iso, feed):
    iso.locations = range(1, 11)
    feed.wanted = {PriceSeries("price", location) for location in iso.locations}
    await feed.after(0)
    assert sum("/final/" in path for path in iso.asked) == 3
    iso.final_days = {YESTERDAY}
    assert (await feed.after(60))[YESTERDAY, True] == 10 * 288
    assert {price.event.lmp for price in feed.all if price.event.final} == {30}
    await feed.after(60)
    assert not [path for path in iso.asked if "20260713" in path]


async def test_locations_that_always_fail_cost_the_others_nothing(iso, feed):
    broken = [PriceSeries("price", location) for location in (1, 2, 3)]
    feed.wanted |= set(broken)
    iso.final_days = {YESTERDAY}
    iso.replies = {s.path(day, final): 500 for s in broken for day in (YESTERDAY, TODAY) for final in (True, False)}
    published = await feed.after(0) + await feed.after(5)
    assert (published[TODAY, False], published[YESTERDAY, True]) == (2 * 14, 2 * 288)
