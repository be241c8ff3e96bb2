from datetime import UTC, date, datetime

from stream_app.demo.fleet import Fleet
from stream_app.demo.live import deliveries
from tests.support import events as make
from tests.support.processes import wait_for


def reads_in(events):
    return [event["interval_start"] for event in events if event["type"] == "meter"]


def test_the_feed_catches_up_at_once_then_sends_each_interval_as_it_ends_and_goes_on_past_midnight():
    fleet, now, sent = Fleet(1), datetime.fromisoformat("2026-10-31T23:52:00-04:00"), []
    feed = deliveries(fleet, lambda: now)

    due, events = next(feed)
    assert due <= now
    assert reads_in(events)[-1] == "2026-10-31T23:45:00-04:00"
    sent += events
    for _ in range(2 + 300):
        now, events = next(feed)
        assert [(now - datetime.fromisoformat(start)).total_seconds() for start in reads_in(events)] == [300]
        sent += events
    assert sent == [*fleet.records(), *fleet.events(date(2026, 10, 31)), *fleet.events(date(2026, 11, 1))]


def test_before_the_days_first_interval_has_ended_only_the_records_are_sent():
    now = datetime.fromisoformat("2026-07-14T00:01:00-04:00")

    assert next(deliveries(Fleet(2), lambda: now)) == (now, Fleet(2).records())


def test_the_command_publishes_the_day_so_far_and_stops_cleanly(cluster):
    offset = (datetime.fromisoformat("2026-07-14T01:00:30-04:00") - datetime.now(UTC)).total_seconds()
    feed = cluster.start("demo", "--live", "--assets", 2, clock_offset_seconds=offset)
    wait_for(lambda: "up to 2026-07-14T01:00:00-04:00" in feed.log, lambda: feed.log)
    feed.terminate()

    assert feed.wait() == 0
    assert (len(cluster.messages("assets")), len(cluster.messages("samples"))) == (2, 2 * 60)


def test_the_demo_sends_nothing_to_topics_that_have_real_assets(cluster):
    cluster.send(make.asset(customer_name="Granite Hydro"))

    ran = cluster.run("demo", "--live")

    assert (ran.returncode, cluster.records("prices")) == (2, [])
    assert "have asset 101, which is not simulated" in ran.stderr
