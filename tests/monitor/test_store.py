import random
from decimal import Decimal

import orjson
import pytest

from stream_app.monitor.store import MonitorStore, Received
from tests.monitor.feeding import altered, messages_for, small_fleet
from tests.support import events

DAY = f"/days/{events.DAY}"
AT_1705 = 205


def only(topic, messages):
    (message,) = [message for message in messages if message.topic == topic]
    return message


ROW = only("provisional-rows", messages_for(events.example()))
AUDITED = messages_for([*events.example(), events.dispatch(audit=True)], revision=2)
ALERT = only("alerts", AUDITED)


def test_order_and_repeats_change_nothing(store, site, new_site, tmp_path):
    corrected = [*small_fleet(), events.meter(reduction_mw=6), events.asset(102, name="RENAMED", customer_id=3)]
    messages = messages_for(small_fleet(), 1, reports=False) + messages_for(corrected, 2, reports=False)
    store.take_own(messages)
    other = MonitorStore(tmp_path / "other.db", "a test")
    for message in random.Random(1).sample(messages * 2, 2 * len(messages)):
        other.take_own([message])
    shuffled = new_site(other)

    assert [asset["name"] for asset in site.get(DAY)["assets"]][:2] == ["UNIT 101", "RENAMED"]
    for path in (DAY, f"{DAY}/assets/101", f"{DAY}/assets/101/intervals/17:05", "/months/2026-07"):
        assert shuffled.get(path) == site.get(path)
    other.close()


def test_a_correction_replaces_a_credit_and_is_not_added_to_it(store, site):
    store.take_own([ROW, altered(ROW, revision=2, credit="1.10"), ROW])

    assert site.get(DAY)["total"]["credit"] == "1.10"


def test_a_removed_row_stays_removed_when_an_older_revision_is_repeated(store, site):
    head = {name: value for name, value in orjson.loads(ROW.value).items() if name not in ("asset", "inputs")}
    store.take_own([ROW])
    store.take_own([ROW._replace(value=orjson.dumps(head | {"revision": 2, "state": "removed"}))])
    store.take_own([ROW])

    assert site.get(DAY)["assets"] == []
    assert site.get(DAY)["total"]["credit"] is None
    assert "no row at 17:05" in site.get(f"{DAY}/assets/101/intervals/17:05", 404)["error"]


def test_a_withdrawn_alert_stays_withdrawn_when_an_older_revision_is_repeated(store, site):
    store.take_own([altered(ALERT, state="open"), altered(ALERT, revision=3, state="withdrawn")])
    store.take_own([altered(ALERT, state="open")])

    alerts = site.get(DAY)["alerts"]
    assert (alerts["open"], alerts["withdrawn"], len(alerts["listed"])) == (0, 1, 1)


def test_totals_are_exact_beyond_a_float_and_a_64_bit_integer(store, site):
    huge = "123456789012345678901234567890.01"
    store.take_own([altered(ROW, credit=huge), altered(ROW, asset_id=102, credit="0.01")])

    assert Decimal(site.get("/months/2026-07")["total"]["credit"]) == Decimal("123456789012345678901234567890.02")


def test_a_row_written_on_several_lines_is_kept_whole(store, site):
    store.take_own([ROW._replace(value=orjson.dumps(orjson.loads(ROW.value), option=orjson.OPT_INDENT_2))])

    assert site.get(f"{DAY}/assets/101")["rows"][AT_1705]["credit"] == "12.38"


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (ROW._replace(value=b""), "Invalid JSON"),
        (ROW._replace(value=b"\xff"), "Invalid JSON"),
        (altered(ROW, format=2), "format"),
        (altered(ROW, asset_id=2**63), "asset_id"),
        (altered(ROW, revision=-1), "revision"),
        (altered(ROW, operating_day="9999-12-31"), "operating_day"),
        (altered(ROW, operating_day="2026-07-15"), "interval_start"),
        (altered(ROW, credit=None), "credit"),
        (altered(ROW, credit="1E+999999"), "credit"),
        (altered(ROW, code=7), "code"),
        (altered(ROW, inputs=None), "inputs"),
        (altered(ALERT, customer_id=2**63), "customer_id"),
        (altered(ALERT, start="0001-01-01T00:00:00Z"), "start"),
        (ROW._replace(topic="daily-reports"), "not a report message"),
    ],
)
def test_an_unreadable_message_is_skipped_by_name_and_the_rest_are_kept(store, site, bad, cause):
    (skipped,) = store.take([Received(bad.topic, bad.value, "offset 7"), Received(ROW.topic, ROW.value, "offset 8")])

    assert skipped.startswith("offset 7: ")
    assert cause in skipped
    assert site.get(DAY)["total"]["credit"] == "12.38"
    assert [message["place"] for message in site.get("/status")["last_skipped"]] == ["offset 7"]
