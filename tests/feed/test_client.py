import gzip
from datetime import date
from decimal import Decimal

import pytest

from stream_app.errors import DlocError
from stream_app.feed.client import MAX_REPLY_BYTES, NoReply, Unavailable, address_of
from stream_app.feed.series import CURRENT_LMPS, PriceSeries
from stream_app.rules.calendar import operating_day
from stream_app.settings import Settings
from tests.support.cases import iso_file


async def test_the_isos_own_replies_are_read(iso, client):
    day, node = date(2015, 12, 23), PriceSeries("price", 4475)
    iso.replies = {
        "fiveminutelmp/final/day/20151223/location/4475.json": "fiveminutelmp_20151223_node4475.json",
        "fiveminutelmp/prelim/day/20151223/location/4475.json": "empty_reply.json",
        "fiveminutelmp/current/all.json": "fiveminutelmp_current_20260727.json",
    }
    iso.replies = {path: iso_file(f"data/prices/{name}").read_bytes() for path, name in iso.replies.items()}

    finals = [price.event for price in await client.day(node, day, final=True)]
    assert [event.when for event in finals] == [interval.start for interval in operating_day(day).intervals]
    assert all(event.final and isinstance(event.lmp, Decimal) for event in finals)
    assert await client.day(node, day, final=False) == []
    assert {(4000, False), (4001, False)} <= {(p.event.subject, p.event.final) for p in await client.current_lmps()}


async def test_each_failure_doubles_the_wait_and_a_success_ends_it(iso, client, waits):
    iso.statuses = [429, 500, 503, b"<html>Down for maintenance</html>", *[502] * 6]
    for _ in range(10):
        with pytest.raises(Unavailable):
            await client.current_lmps()
    assert await client.current_lmps() == await client.current_lmps() != []
    assert waits == [1, 2, 4, 8, 16, 32, 64, 128, 256, 300]


async def test_retry_after_is_obeyed(iso, client, waits):
    iso.statuses, iso.reply_headers = [429], {"Retry-After": "900"}
    with pytest.raises(Unavailable, match="HTTP 429"):
        await client.current_lmps()
    await client.current_lmps()
    assert waits == [900]


async def test_the_login_does_not_follow_a_redirect(iso, client):
    iso.statuses, iso.reply_headers = [302], {"Location": f"{iso.options['iso_url']}/elsewhere"}
    with pytest.raises(NoReply, match="HTTP 302"):
        await client.current_lmps()
    assert iso.asked == [CURRENT_LMPS]


async def test_a_reply_that_expands_past_the_limit_is_refused(iso, client):
    iso.statuses, iso.reply_headers = [gzip.compress(b" " * 2 * MAX_REPLY_BYTES)], {"Content-Encoding": "gzip"}
    with pytest.raises(NoReply, match="longer than"):
        await client.current_lmps()


async def test_a_bad_record_costs_only_itself(iso, client, caplog):
    iso.statuses = [iso.reply_to(CURRENT_LMPS).replace(b"20}", b'"n/a"}', 1)]
    assert [price.event.subject for price in await client.current_lmps()] == [7608, 7609]
    assert "record 1: LmpTotal: 'n/a' is not a number" in caplog.text


async def test_prices_that_were_not_asked_for_are_not_taken_as_final(iso, client):
    iso.statuses = [iso.reply_to(CURRENT_LMPS)]
    assert await client.day(PriceSeries("price", 7608), date(2026, 7, 13), final=True) == []


@pytest.mark.parametrize("url", [None, "127.0.0.1", "ftp://127.0.0.1", "http://127.0.0.2", "https://me:pw@127.0.0.1"])
def test_there_is_no_default_address_and_none_that_would_show_the_password(url):
    with pytest.raises(DlocError, match="Set DLOC_ISO_URL"):
        address_of(Settings(iso_url=url))
