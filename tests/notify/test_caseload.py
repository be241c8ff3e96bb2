from datetime import timedelta

import pytest

from stream_app.notify import caseload
from stream_app.notify.caseload import Caseload
from stream_app.notify.cases import Case
from stream_app.notify.config import AlertsConfig
from stream_app.notify.routing import route_of
from tests.notify.alerts import alert, gap, hole, instant
from tests.support.events import at, owner

AUDIT = "101/28/17:05"
OUTAGE = f"price-feed/{at('17:05')}"


class Desk:
    """A receiver that takes every message. With `restarts`, its caseload is rebuilt from storage at each step."""

    def __init__(self, restarts):
        self.restarts, self.stored = restarts, {}
        self.configure()

    def configure(self, *rules, **receiver):
        self.config = AlertsConfig(receivers={"desk": {"console": True, **receiver}}, rules=rules)
        self._start()

    def _start(self):
        cases = [Case.model_validate_json(text) for text in self.stored.values()]
        self.caseload = Caseload("desk", self.config, timedelta(minutes=10), cases)

    def save(self):
        changes = {key: case and case.model_dump_json() for key, case in self.caseload.unsaved().items()}
        self.stored = {key: text for key, text in (self.stored | changes).items() if text}
        if self.restarts:
            self._start()

    def hears(self, *alerts, now="17:10", published=None):
        for new in alerts:
            self.caseload.take(new, route_of(new, self.config), instant(published or now))
        self.save()
        self.message = self.caseload.due(instant(now))
        self.caseload.acknowledge(self.message)
        self.save()
        return [(case.alert.id, case.alert.state) for case in self.message]


@pytest.fixture(params=[False, True], ids=["running", "restarting"])
def desk(request):
    return Desk(request.param)


def test_only_a_change_of_state_is_told(desk):
    assert desk.hears(alert()) == [(AUDIT, "open")]
    assert desk.hears(alert(revision=2, dollars=25)) == []
    assert desk.hears(alert(revision=3, end="17:15")) == [(AUDIT, "resolved")]
    assert desk.hears(alert(), alert(revision=4, end="17:15", dollars=30)) == []
    assert desk.hears(alert(revision=5, state="withdrawn")) == [(AUDIT, "withdrawn")]
    assert desk.hears(alert(revision=6)) == [(AUDIT, "open")]


def test_an_episode_that_is_already_over_is_told_once_and_one_withdrawn_not_at_all(desk):
    news = [alert(), alert(revision=2, end="17:10"), alert(102), alert(102, revision=2, state="withdrawn")]
    assert desk.hears(*news) == [(AUDIT, "resolved")]


def test_an_alert_that_turns_routine_is_still_closed_for_whoever_had_it(desk):
    assert desk.hears(alert(code=35), alert(102, code=35), alert(102, revision=2, code=35, severity="info")) == [
        ("101/35/17:05", "open")
    ]
    assert desk.hears(alert(revision=2, code=35, severity="info", end="17:10")) == [("101/35/17:05", "resolved")]


def test_a_receiver_without_follow_ups_hears_of_each_alert_once(desk):
    desk.configure(follow_ups=False)
    assert desk.hears(alert()) == [(AUDIT, "open")]
    assert desk.hears(alert(revision=2, end="17:10"), alert(102, end="17:10")) == [("102/28/17:05", "resolved")]


def test_an_episode_must_last_its_minimum(desk):
    desk.configure({"min_minutes": 15})
    assert desk.hears(alert(), alert(102), alert(103)) == []
    ends = [alert(102, revision=2, end="17:15"), alert(103, revision=2, end="17:20")]
    assert desk.hears(*ends, now="17:29") == [("103/28/17:05", "resolved")]
    assert desk.hears(now="17:30") == [(AUDIT, "open")]


def test_a_backfill_is_silent_but_for_its_restatements(desk):
    old = {"operating_day": "2026-06-01", "code": None, "start": "17:09", "end": "17:09"}
    backfill = [alert(day="2026-07-13", end="23:55"), gap(day="2026-07-13"), alert(kind="unusable_input", **old)]
    assert desk.hears(*backfill, alert(kind="restatement", **old)) == [("101/restatement/17:09", "resolved")]


def test_last_nights_episode_is_still_news_after_midnight(desk):
    assert desk.hears(alert(day="2026-07-13", end="23:55"), now="00:20") == [(AUDIT, "resolved")]


def test_an_alert_does_not_grow_old_while_the_notifier_is_down(desk):
    assert desk.hears(alert(end="17:10"), published="17:12", now=at("09:00", "2026-07-20")) == [(AUDIT, "resolved")]


def test_a_dead_price_feed_is_one_alert_from_start_to_end(desk):
    fleet = range(1, 401)
    assert desk.hears(*map(gap, fleet)) == [(OUTAGE, "open")]
    assert desk.message[0].alert.summary.startswith("400 assets have no LMP")

    both = {"missing": ["price", "reserve_price"], "start": "17:10"}
    assert desk.hears(*(gap(n, revision=2, end="17:10") for n in fleet), *(gap(n, **both) for n in fleet)) == []
    assert desk.hears(gap(500, start="17:40")) == []
    assert desk.hears(*(gap(n, revision=2, end="18:00", **both) for n in fleet)) == []
    assert desk.hears(gap(500, start="17:40", revision=2, end="18:00")) == [(OUTAGE, "resolved")]
    assert desk.hears(gap(1, start="20:00")) == [(f"price-feed/{at('20:00')}", "open")]


def test_late_prices_withdraw_the_outage(desk):
    desk.hears(gap(1), gap(2))
    assert desk.hears(gap(1, revision=2, state="withdrawn")) == []
    assert desk.hears(gap(2, revision=2, state="withdrawn")) == [(OUTAGE, "withdrawn")]


def test_one_unpriced_location_does_not_hide_a_dead_feed(desk):
    desk.hears(gap(1))
    assert desk.hears(*(gap(n, start="19:00") for n in range(2, 12))) == [(OUTAGE, "open")]


def test_a_missing_read_is_not_blamed_on_the_price_feed(desk):
    assert desk.hears(gap(missing=["meter", "price"])) == [("101/meter+price/17:05", "open")]


def test_a_change_during_delivery_is_told_next():
    desk = Desk(restarts=False)
    route, now = route_of(alert(), desk.config), instant("17:10")
    desk.caseload.take(alert(), route, now)
    on_its_way = desk.caseload.due(now)
    desk.caseload.take(alert(revision=2, state="withdrawn"), route, now)
    desk.caseload.acknowledge(on_its_way)
    assert desk.hears() == [(AUDIT, "withdrawn")]


def test_only_what_has_been_told_is_forgotten(desk):
    desk.hears(alert(end="17:10"), gap(end="17:10"))
    desk.caseload.take(alert(102), route_of(alert(), desk.config), instant("17:10"))
    desk.caseload.forget_old(instant("12:00", "2026-08-01"))
    desk.save()
    assert list(desk.stored) == ["102/28/17:05"]


def test_a_full_caseload_drops_finished_alerts_before_undelivered_ones(desk, monkeypatch):
    monkeypatch.setattr(caseload, "MAX_CASES", 10)
    desk.hears(*(alert(n, end="17:10") for n in range(8)))
    assert len(desk.hears(*(alert(n, start="09:00") for n in range(8)))) == 8
    assert len(desk.stored) <= 10


MIDNIGHT, TOMORROW = at("00:00", "2026-07-15"), "2026-07-15"


@pytest.mark.parametrize("order", [1, -1], ids=["the close comes first", "the new day comes first"])
def test_a_condition_that_lasts_through_midnight_pages_once_and_ends_once(desk, order):
    assert desk.hears(alert(dollars=10)) == [(AUDIT, "open")]
    for news in [alert(revision=2, end=MIDNIGHT, dollars=20), alert(start="00:00", day=TOMORROW, revision=3)][::order]:
        assert desk.hears(news, now=at("00:12", TOMORROW)) == []
    assert desk.hears(now=at("03:00", TOMORROW)) == []

    ended = alert(start="00:00", end="04:00", day=TOMORROW, revision=4, dollars=5)
    assert desk.hears(ended, now=at("04:05", TOMORROW)) == [(AUDIT, "resolved")]
    whole = desk.message[0].alert
    assert (whole.start, whole.end, whole.dollars) == (instant("17:05"), instant("04:00", TOMORROW), 25)


def test_a_condition_that_ends_at_midnight_is_over_once_the_next_day_has_not_shown_it(desk):
    desk.hears(alert())
    assert desk.hears(alert(revision=2, end=MIDNIGHT), now=at("00:10", TOMORROW)) == []
    assert desk.hears(now=at("00:30", TOMORROW)) == [(AUDIT, "resolved")]


def test_reads_that_are_missing_through_midnight_page_once_until_both_days_are_filled(desk):
    first = "101/meter/2026-07-14"
    assert desk.hears(hole(("17:30", None))) == [(first, "open")]
    assert desk.hears(hole(("17:30", MIDNIGHT), revision=2), hole(("00:00", None), day=TOMORROW, revision=3)) == []
    assert desk.hears(hole(day=TOMORROW, revision=4)) == []
    assert desk.hears(hole(revision=5)) == [(first, "resolved")]


@pytest.mark.parametrize("feed", ["meter", "price"])
def test_a_hole_that_shrinks_is_no_news_but_a_further_one_is(desk, feed):
    (told,) = desk.hears(hole(("09:00", None), feed=feed))
    assert desk.hears(hole(("09:00", "10:00"), revision=2, feed=feed)) == []
    assert desk.hears(hole(("09:10", "09:20"), ("09:40", "10:00"), revision=3, feed=feed)) == []
    assert desk.hears(hole(("09:10", "09:20"), ("16:00", None), revision=4, feed=feed)) == [told]
    assert desk.hears(hole(revision=5, feed=feed)) == [(told[0], "resolved")]


def test_a_hole_must_last_its_minimum_though_its_alert_stays_open(desk):
    desk.configure({"min_minutes": 15})
    assert desk.hears(hole(("09:00", "09:10"))) == []
    assert len(desk.hears(hole(("09:00", "09:10"), ("12:00", "12:15"), revision=2))) == 1


def test_a_rule_for_a_customer_matches_an_asset_of_which_it_owns_a_part(desk):
    desk.configure({"customers": [2], "severity": "critical"}, min_severity="critical")
    owners = [owner(n, 50, subaccount_id=None, subaccount_name=None, dollars=None) for n in (1, 2)]
    assert desk.hears(alert(owners=owners), alert(102)) == [(AUDIT, "open")]


def test_a_loss_on_a_run_through_midnight_is_one_alert_and_its_growth_is_no_news(desk):
    loss = {"kind": "large_loss", "code": None}
    assert desk.hears(alert(start="23:00", dollars=11_000, **loss), now="23:30") == [("101/large_loss/23:00", "open")]
    assert desk.hears(alert(start="23:00", revision=2, dollars=12_000, **loss), now="23:35") == []

    assert desk.hears(alert(start="00:00", day="2026-07-15", revision=3, **loss), now=at("00:30", "2026-07-15")) == []


def test_an_incomplete_run_can_be_made_to_wait_and_is_resolved_at_once_when_its_input_comes(desk):
    desk.configure({"kinds": ["incomplete_run"], "min_minutes": 30})
    run = {"kind": "incomplete_run", "code": None, "missing": ["start_up_fee"], "start": "23:00"}
    key = "101/start_up_fee/23:00"
    midnight = at("00:00", "2026-07-15")

    def lacking_until(end, revision):
        return alert(revision=revision, stretches=[{"start": at("23:00"), "end": at(end)}], **run)

    assert desk.hears(lacking_until("23:10", 1), now="23:20") == []
    assert desk.hears(lacking_until("23:30", 2), now="23:40") == [(key, "open")]
    assert desk.hears(alert(revision=3, end=midnight, **run), now=midnight) == [(key, "resolved")]
