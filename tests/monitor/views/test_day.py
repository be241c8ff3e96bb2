from contextlib import closing
from datetime import datetime

import pytest

from stream_app.monitor.store import MonitorStore
from tests.monitor.feeding import altered, messages_for, small_fleet
from tests.support import events

DAY = f"/days/{events.DAY}"
ONE_MORE_INTERVAL = [events.dispatch("17:10"), events.meter("17:10"), events.dispatch("17:15", 0)]


@pytest.fixture
def site(store, site):
    store.take_own(messages_for(small_fleet()))
    return site


def an_alert(**fields):
    return altered(next(m for m in messages_for(small_fleet()) if m.topic == "alerts"), **fields)


def test_a_cell_is_a_credit_a_code_a_gap_or_nothing(site):
    day = site.get(DAY)

    assert day["intervals"][205] == "17:05"
    assert [asset["cells"][204:207] for asset in day["assets"]] == [
        [None, cell, None] for cell in ("12.38", "12.38", 28, "gap")
    ]


def test_a_subaccount_report_is_not_counted_a_second_time(site):
    assert any(report["report"] == "SD_RTNCPCDRRDLOCSUB" for report in site.get(f"{DAY}/reports")["reports"])
    assert site.get(DAY)["total"]["reported"] == site.get(DAY)["total"]["credit"] == "24.76"


@pytest.mark.parametrize(
    ("query", "assets", "credit", "alerts"),
    [
        ("customer=1", [101, 103], "12.38", [103]),
        ("subaccount=9001&kind=drr", [101], "12.38", []),
        ("kind=generator&customer=", [103, 104], "0.00", [104, 103]),
        ("customer=9", [], None, []),
    ],
)
def test_filters_narrow_the_assets_the_total_and_the_alerts(site, query, assets, credit, alerts):
    day = site.get(f"{DAY}?{query}")

    assert [asset["asset_id"] for asset in day["assets"]] == assets
    assert day["total"]["credit"] == credit
    assert [alert["asset_id"] for alert in day["alerts"]["listed"]] == alerts
    assert len(day["choices"]["customers"]) == 2


def test_a_feed_shows_its_latest_interval_and_the_gaps_that_it_caused(store, site):
    store.take_own(messages_for([*small_fleet(), *ONE_MORE_INTERVAL], revision=2))

    feeds = {feed["feed"]: (feed["latest_interval"], feed["gaps"]) for feed in site.get(DAY)["feeds"]}
    assert feeds == {
        "meter": ("17:10", 0),
        "dispatch": ("17:10", 0),
        "offer": ("17:10", 0),
        "price": ("17:05", 2),
        "reserve_price": ("17:05", 1),
    }
    assert site.get(DAY)["feeds"][0]["through"] == "2026-07-14T17:15:00-04:00"


def test_a_later_day_lists_what_is_still_open_and_what_was_raised_during_it(store, site):
    raised = events.at("09:00", "2026-07-20")
    about_nobody = {"asset_id": None, "customer_id": None, "start": raised, "end": raised}
    store.take_own([an_alert(id="open", state="open", end=None), an_alert(id="restated", **about_nobody)])
    store.take_own([an_alert(id="routine", state="open", severity="info")])

    assert [alert["id"] for alert in site.get("/days/2026-07-20?customer=1")["alerts"]["listed"]] == [
        "open",
        "restated",
    ]
    assert [alert["id"] for alert in site.get("/days/2026-07-20?customer=2")["alerts"]["listed"]] == [
        f"104/price/{events.DAY}",
        "restated",
    ]
    assert site.get("/days/2026-07-13")["alerts"]["listed"] == []


def test_withdrawn_alerts_however_recent_do_not_crowd_out_the_others(store, site):
    store.take_own([an_alert(id=str(n), state="withdrawn", start=events.at("23:00")) for n in range(300)])

    alerts = site.get(DAY)["alerts"]
    assert [alert["state"] for alert in alerts["listed"]] == ["open", "resolved"] + ["withdrawn"] * 98
    assert alerts["withdrawn"] == 300


def test_the_latest_day_is_never_one_that_has_not_begun(store, site):
    award = {"type": "day_ahead_award", "asset_id": 101, "hour_start": events.at("10:00", "2026-07-15")}
    store.take_own(messages_for([events.asset(), award]))
    site.source.clock = lambda: datetime.fromisoformat("2026-07-15T03:59:00Z")

    status = site.get("/status")
    assert status["days"] == ["2026-07-14", "2026-07-15"]
    assert status["latest_day"] == status["latest_report_day"] == "2026-07-14"
    assert status["now"] == "2026-07-14T23:59:00-04:00"


def test_the_long_days_repeated_hour_has_rows_of_its_own(store, site):
    first, second = "2026-11-01T01:05:00-04:00", "2026-11-01T01:05:00-05:00"
    reads = [events.meter(first, reduction_mw=1), events.meter(second, reduction_mw=2)]
    store.take_own(messages_for([events.asset(), events.dispatch(first, 0), *reads]))

    assert len(site.get("/days/2026-11-01")["assets"][0]["cells"]) == 300
    rows = [site.get(f"/days/2026-11-01/assets/101/intervals/{label}")["row"] for label in ("01:05", "01:05X")]
    assert [(row["hour_end"], row["inputs"]["read"]["quantity_mw"]) for row in rows] == [
        ("02", "1.000"),
        ("02X", "2.000"),
    ]


def test_an_assets_row_has_its_edp_under_a_code_and_no_figure_that_is_missing(site):
    audited, gap = (site.get(f"{DAY}/assets/{asset_id}")["rows"][205] for asset_id in (103, 104))

    assert audited == {"edp_mw": "10.000", "ddp_mw": "5.000", "metered_mw": "5.200", "lmp": "200", "credit": "0.00"}
    assert gap == {"edp_mw": None, "ddp_mw": "5.000", "metered_mw": "5.200", "lmp": None, "credit": None}


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/days/14-07-2026", 400, "day: '14-07-2026' is not an operating day"),
        ("/days/9999-12-31", 400, "day:"),
        ("/months/2026-13", 400, "month:"),
        (f"{DAY}?customer=1%20OR%201=1", 400, "customer:"),
        (f"{DAY}?kind=wind", 400, "kind:"),
        (f"{DAY}?customer_id=1", 400, "'customer_id' is not a filter"),
        (f"{DAY}/assets/{10**30}", 400, "asset:"),
        (f"{DAY}/assets/7", 404, "Asset 7 has no rows on 2026-07-14"),
        (f"{DAY}/assets/101/intervals/01:05X", 404, "has no Trading Interval 01:05X"),
        ("/reports/..%2Fmonitor.db/csv", 404, "There is no report called ../monitor.db"),
    ],
)
def test_a_request_that_cannot_be_answered_is_told_why(site, path, status, words):
    assert words in site.get(path, status)["error"]


def test_a_read_stamped_later_today_does_not_make_the_feed_look_fresh(store, site):
    later = [events.meter("23:00"), events.price("23:00"), events.reserve_price("23:00")]
    store.take_own(messages_for([*small_fleet(), *later], revision=2))
    site.source.clock = lambda: datetime.fromisoformat(events.at("19:00"))

    assert {feed["latest_interval"] for feed in site.get(DAY)["feeds"]} == {"17:05"}


def test_a_row_with_a_code_is_final_only_once_its_day_has_closed(new_site, tmp_path):
    with closing(MonitorStore(tmp_path / "live.db", "a test")) as live:
        site, path = new_site(live), f"{DAY}/assets/103/intervals/17:05"
        live.take_own(messages_for(small_fleet(), reports=False))
        assert site.get(path)["status"] == "preliminary"

        live.take_own(messages_for(small_fleet()))
        assert site.get(path)["status"] == "final"


def test_a_row_that_todays_rules_would_not_give_is_outdated_and_keeps_its_own_credit(store, site):
    path = f"{DAY}/assets/101/intervals/17:05"
    assert site.get(path)["is_outdated"] is False
    row = next(message for message in messages_for(small_fleet()) if message.key.startswith(b"101/"))

    store.take_own([altered(row, revision=2, credit="99.00")])

    shown = site.get(path)
    assert (shown["is_outdated"], shown["explanation"]["credit"]) == (True, "99.00")
    assert site.get(DAY)["assets"][0]["credit"] == "99.00"
