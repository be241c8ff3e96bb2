"""`dloc notify` as a process, on a real broker."""

import json
import signal
import time
from datetime import UTC, datetime

import pytest
from aiokafka.protocol.admin import DeleteGroupsRequest

from stream_app.kafka import connection
from stream_app.kafka.topics import full_name
from stream_app.notify.cases import Case
from tests.notify.alerts import alert, gap, instant
from tests.notify.hook import SECRET
from tests.notify.mail import MailServer
from tests.support import events
from tests.support.cluster import finish
from tests.support.processes import dloc_after, free_port, wait_for

FORMAT_1_FIELDS = {"format", "alert", "severity", "min_minutes", "wanted", "told", "part_of", "assets", "assets_told"}


def clock_at(time, day=events.DAY):
    return round((instant(time, day) - datetime.now(UTC)).total_seconds())


@pytest.fixture
def cluster(cluster, hook, monkeypatch):
    configure(cluster, hook)
    monkeypatch.setenv("DLOC_CONFIG", str(cluster.folder / "dloc.toml"))
    cluster.options |= {"clock_offset_seconds": clock_at("17:12"), "stall_seconds": 86_400}
    return cluster


def configure(cluster, hook, more=""):
    (cluster.folder / "dloc.toml").write_text(
        f'[alerts]\ngroup_seconds = 0.2\nretry_seconds = 0.1\n[alerts.receivers.desk]\nwebhook = "{hook.url}"\n{more}'
    )


def publish(cluster, *alerts):
    cluster.send_bytes([("alerts", a if isinstance(a, bytes) else a.model_dump_json().encode()) for a in alerts])


def wait_for_log(process, text, times=1):
    wait_for(lambda: process.log.count(text) >= times, lambda: f"{text!r} in:\n{process.log}")


def test_a_killed_notifier_loses_no_alert_and_repeats_only_what_was_on_its_way(cluster, hook):
    configure(cluster, hook, "[[alerts.rules]]\nassets = [3]\nmin_minutes = 30\n")
    notifier = cluster.start("notify")
    publish(cluster, alert(1), alert(2), alert(3), alert(4))
    wait_for_log(notifier, "Delivered to desk")
    assert sorted(hook.heard()) == [("1/28/17:05", "open"), ("2/28/17:05", "open"), ("4/28/17:05", "open")]

    hook.answering.clear()
    hook.statuses = [500]
    publish(cluster, gap(5), gap(6))
    wait_for(lambda: len(hook.requests) == 2, "a message on its way")
    notifier.kill()
    hook.answering.set()
    # A worker's replay, and then news.
    publish(cluster, alert(1), alert(4), alert(1, end="17:15", revision=2), alert(2, state="withdrawn", revision=2))

    cluster.start("notify", clock_offset_seconds=clock_at("17:50"))
    hook.wait_to_hear("3/28/17:05", "open")
    assert sorted(hook.heard()[3:]) == [
        ("1/28/17:05", "resolved"),
        ("2/28/17:05", "withdrawn"),
        ("3/28/17:05", "open"),
        (hook.requests[1][1]["alerts"][0]["id"], "open"),
    ]


def test_dead_receivers_hold_up_no_other_and_their_secrets_stay_out_of_the_log(cluster, hook, new_hook):
    hung, closed = new_hook(), f"127.0.0.1:{free_port()}"
    hung.answering.clear()
    others = {"hung": f'webhook = "{hung.url}"', "gone": f'webhook = "http://{closed}/{SECRET}"'}
    others["chat"] = f'apprise = "json://user:{SECRET}@{closed}/{SECRET}"'
    configure(cluster, hook, "".join(f"[alerts.receivers.{name}]\n{line}\n" for name, line in others.items()))
    notifier = cluster.start("notify", log_level="DEBUG")

    for asset_id in (1, 2):
        publish(cluster, b"not an alert", alert(asset_id))
        hook.wait_to_hear(f"{asset_id}/28/17:05", "open")
    assert not hung.taken
    hung.answering.set()
    hung.wait_to_hear("2/28/17:05", "open")

    wait_for_log(notifier, "Not delivered to gone: nothing answers at its address", times=2)
    wait_for_log(notifier, "Not delivered to chat")
    assert "offset 0: skipped, as it is not an alert" in notifier.log
    assert SECRET not in notifier.log


def test_after_sigterm_the_standby_takes_over_and_repeats_nothing(cluster, hook):
    first = cluster.start("notify")
    publish(cluster, alert(1))
    wait_for_log(first, "Delivered to desk")
    second = cluster.start("notify")
    wait_for(lambda: "stands by" in first.log + second.log, "one of them to stand by")
    active = second if "stands by" in first.log else first

    hook.answering.clear()
    publish(cluster, alert(2))
    wait_for(lambda: len(hook.requests) == 2, "a message on its way")
    active.send_signal(signal.SIGTERM)
    wait_for_log(active, "Stopping")
    hook.answering.set()
    assert active.wait() == 0
    assert "Traceback" not in active.log

    publish(cluster, alert(3))
    hook.wait_to_hear("3/28/17:05", "open")
    assert hook.heard() == [(f"{asset_id}/28/17:05", "open") for asset_id in (1, 2, 3)]


def test_the_first_notifier_sends_only_what_is_still_news(cluster, hook):
    publish(
        cluster, alert(1, day="2026-07-10", end="17:15"), alert(2), alert(2, state="withdrawn", revision=2), alert(3)
    )
    cluster.start("notify")
    hook.wait_to_hear("3/28/17:05", "open")
    assert hook.heard() == [("3/28/17:05", "open")]


def interval(time):
    return [events.price(time), events.reserve_price(time), events.meter(time)]


def test_killing_the_worker_and_the_notifier_during_an_episode_loses_no_alert(cluster, hook):
    audit = f"101/28/{events.at('17:05')}"
    worker, notifier = cluster.start("worker"), cluster.start("notify")
    cluster.send(events.asset(), events.offer(), events.dispatch(audit=True), *interval("17:05"))
    wait_for_log(notifier, "Delivered to desk")
    assert hook.heard() == [(audit, "open")]

    worker.kill()
    notifier.kill()
    cluster.send(*interval("17:10"), events.dispatch("17:15"), *interval("17:15"))
    cluster.options["clock_offset_seconds"] = clock_at("17:21")
    cluster.start("worker")
    cluster.start("notify")
    hook.wait_to_hear(audit, "resolved")
    assert hook.taken[-1]["alerts"][0]["dollars"] == "24.76"

    cluster.send(events.dispatch())
    hook.wait_to_hear(audit, "withdrawn")
    assert hook.heard() == [(audit, state) for state in ("open", "resolved", "withdrawn")]


def test_a_backfill_pages_nobody_and_a_dead_price_feed_pages_once(cluster, hook):
    fleet, old = range(1, 13), events.at("17:05", "2026-07-01")
    cluster.send(*map(events.asset, fleet), events.dispatch(old, asset_id=1, audit=True), events.meter(old, 1))
    cluster.send(events.dispatch(events.at("17:10", "2026-07-01"), 0, 1))
    for n in fleet:
        cluster.send(
            events.offer("16:00", n),
            events.dispatch("16:00", 5, n),
            events.dispatch("16:05", 0, n),
            events.meter("16:00", n),
        )
    cluster.start("worker")
    wait_for(lambda: len(cluster.alerts()) == 13, cluster.alerts)
    cluster.start("notify")
    hook.wait_to_hear(f"price-feed/{events.at('16:00')}", "open")
    assert len(hook.heard()) == 1
    assert "12 assets have no LMP or reserve price" in hook.taken[0]["text"]


def test_a_restatement_of_an_old_day_and_a_dead_letter_are_delivered(cluster, hook):
    cluster.options |= {"clock_offset_seconds": clock_at("12:00", "2026-08-20"), "large_restatement_dollars": 10}
    cluster.send(*events.example())
    cluster.start("worker")
    cluster.start("notify")
    wait_for(cluster.manifests, "the day's report")
    cluster.send(events.price(lmp=2000, final=True))
    cluster.send_bytes([("prices", b"not an event")])
    wait_for(lambda: len(hook.heard()) >= 2, lambda: f"two alerts in {hook.heard()}")
    assert sorted(a["kind"] for body in hook.taken for a in body["alerts"]) == ["dead_letter", "restatement"]


def test_a_standby_that_has_waited_longer_than_kafka_allows_between_polls_takes_over(cluster, hook):
    impatient = dloc_after(
        "import aiokafka\nnew = aiokafka.AIOKafkaConsumer.__init__\n"
        "aiokafka.AIOKafkaConsumer.__init__ = lambda *a, **k: new(*a, **k | {'max_poll_interval_ms': 4000})"
    )
    first = cluster.start("notify", command=impatient)
    wait_for_log(first, "Delivering")
    second = cluster.start("notify", command=impatient)
    wait_for(lambda: "stands by" in first.log + second.log, "one of them to stand by")
    time.sleep(8)

    (second if "stands by" in first.log else first).kill()
    publish(cluster, alert(1))

    hook.wait_to_hear("1/28/17:05", "open")


def test_one_dead_address_makes_no_other_recipient_hear_twice(cluster, hook):
    with MailServer(dead=["gone@example.com"]) as mail:
        port, to = mail.server_address[1], "desk@example.com,gone@example.com,ops@example.com"
        address = f"mailto://example.com:{port}?smtp=127.0.0.1&from=dloc@example.com&to={to}"
        configure(cluster, hook, f'[alerts.receivers.mail]\napprise = "{address}"\n')
        notifier = cluster.start("notify")
        publish(cluster, alert(1))

        wait_for(lambda: len(mail.refused) >= 4, lambda: notifier.log)
        assert sorted(mail.delivered) == ["desk@example.com", "ops@example.com"]
        assert "example.com" not in notifier.log

        notifier.terminate()
        notifier.wait()
        configure(cluster, hook, f'[alerts.receivers.mail]\napprise = "{address.replace("gone@example.com,", "")}"\n')
        notifier = cluster.start("notify")
        publish(cluster, alert(2))
        wait_for_log(notifier, "Delivered to mail", times=2)
        assert (len(mail.delivered), "2 alerts" in notifier.log) == (4, False)


def test_what_a_receiver_was_told_before_it_had_recipients_of_its_own_is_kept(cluster, hook):
    told = Case(alert=alert(1), severity="warning", min_minutes=0, told="open")
    with MailServer(dead=[]) as mail:
        address = f"mailto://example.com:{mail.server_address[1]}?smtp=127.0.0.1&from=a@example.com&to=b@example.com"
        configure(cluster, hook, f'[alerts.receivers.mail]\napprise = "{address}"\n')
        finish(_store(cluster, json.dumps(["mail", told.alert.id]), told.model_dump_json(include=FORMAT_1_FIELDS)))
        publish(cluster, alert(1), alert(1, state="withdrawn", revision=2))

        wait_for_log(cluster.start("notify"), "Delivered to mail: Withdrawn")


async def _store(cluster, key, value):
    async with connection.producer(cluster.settings) as producer:
        await producer.send_and_wait(full_name(cluster.settings, "notify-state"), value.encode(), key.encode())


def test_when_kafka_has_forgotten_the_groups_offsets_no_old_alert_is_sent_again(cluster, hook):
    async def forget_the_group(admin, name):
        coordinator = await admin.find_coordinator(name("notify"))
        assert (await admin._send_request(DeleteGroupsRequest([name("notify")]), coordinator)).results[0][1] == 0

    notifier = cluster.start("notify")
    publish(cluster, alert(1, end="17:10"))
    hook.wait_to_hear("1/28/17:05", "resolved")
    notifier.terminate()
    notifier.wait()
    notifier = cluster.start("notify", clock_offset_seconds=clock_at("12:00", "2026-08-23"))
    publish(cluster, alert(2, day="2026-08-23", start="11:00"))
    wait_for(lambda: any(record.value is None for record in cluster.records("notify-state")), "the case to be dropped")
    wait_for_log(notifier, "Delivered")
    notifier.terminate()
    notifier.wait()

    cluster.administer(forget_the_group)
    publish(cluster, alert(3, day="2026-08-23", start="11:00"))
    cluster.start("notify")

    hook.wait_to_hear("3/28/11:00", "open")
    assert [identity for identity, _ in hook.heard()] == ["1/28/17:05", "2/28/11:00", "3/28/11:00"]
