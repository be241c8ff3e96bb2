"""`dloc monitor` as a process, on a real broker."""

import asyncio
import re
from decimal import Decimal

import pytest

from stream_app.demo.fleet import DEMO_DAY, Fleet
from stream_app.kafka import connection
from stream_app.kafka.topics import full_name
from tests.monitor.feeding import messages_for, unit
from tests.monitor.site import Site
from tests.support import events
from tests.support.broker import Broker
from tests.support.cluster import Cluster, finish
from tests.support.processes import wait_for

MONTH = "/months/2026-07"
CREDIT_REPORTS = ("SD_RTNCPCDRRDLOC", "SD_RTNCPCDLOC")


def start(cluster):
    return cluster.start("monitor", "--port", 0, "--database", cluster.folder / "monitor.db")


def publish(cluster, messages):
    cluster.send_bytes([(message.topic, message.value) for message in messages])


def reported(cluster):
    newest = {(m["report"], m["customer_id"]): m for m in cluster.manifests() if m["report"] in CREDIT_REPORTS}
    return {
        customer: sum(Decimal(m["total"]) for m in newest.values() if m["customer_id"] == customer)
        for _, customer in newest
    }


def accrued(site):
    return {line["customer_id"]: Decimal(line["credit"]) for line in site.get(MONTH)["customers"]}


def agrees_by_credit(site):
    """Whether the credits topic gives the commitment credit that the credit sheets give."""
    days = [site.get(f"/days/{DEMO_DAY}/assets/{asset['asset_id']}") for asset in site.get(MONTH)["assets"]]
    parts = [part for day in days for part in day["ncpc"].get("credits", []) if part["name"] == "commitment"]
    in_the_sheets = site.get(f"{MONTH}?credit=commitment")["total"]["credit"]
    return str(sum(Decimal(part["ours"] or 0) for part in parts)) == in_the_sheets


def test_with_its_database_deleted_the_monitor_rebuilds_to_the_totals_of_the_reports(cluster):
    fleet = Fleet(4)
    worker, monitor = cluster.start("worker"), start(cluster)
    cluster.send(*fleet.records(), *fleet.events(DEMO_DAY))
    site = Site.of(monitor)
    worker.wait_until_ready()
    first = wait_for(lambda: len(totals := reported(cluster)) == 2 and totals == accrued(site) and totals, "reports")
    cluster.send(events.meter("17:35", energy_mw=300))
    restated = wait_for(lambda: (totals := reported(cluster)) != first and totals, "a restatement")
    wait_for(lambda: site.get(MONTH)["total"]["reported"] == str(sum(restated.values())), "the new version")
    wait_for(lambda: accrued(site) == restated, "the corrected rows")
    paths = (MONTH, f"/days/{DEMO_DAY}", f"/days/{DEMO_DAY}/reports", f"/days/{DEMO_DAY}/assets/104")
    wait_for(lambda: site.get(paths[-1])["periods"] and agrees_by_credit(site), "the peaker's run")
    before = [site.get(path) for path in paths]

    monitor.kill()
    monitor.wait()
    (cluster.folder / "monitor.db").unlink()
    site = Site.of(start(cluster))

    assert accrued(site) == restated
    assert all(restated.values())
    assert [site.get(path) for path in paths] == before


def test_a_monitor_stopped_in_the_middle_of_a_report_loses_nothing_and_rereads_little(cluster):
    messages = messages_for(unit(101))
    first_manifest = next(n for n, message in enumerate(messages) if b'"report_manifest"' in message.value)
    *rest, manifest = messages[: first_manifest + 1]
    cluster.send_bytes([("provisional-rows", b"not a row")])
    publish(cluster, rest)
    monitor = start(cluster)
    assert Site.of(monitor).get("/days/2026-07-14/reports")["reports"] == []
    assert "provisional-rows, partition 0, offset 0: Invalid JSON" in monitor.log
    monitor.terminate()
    assert monitor.wait() == 0

    publish(cluster, [manifest])
    monitor = start(cluster)

    assert Site.of(monitor).get(MONTH)["total"]["reported"] == "12.38"
    assert "Skipped" not in monitor.log


def test_a_monitor_that_is_reading_old_messages_does_not_call_itself_live(cluster):
    site = Site.of(start(cluster))
    (row,) = [message for message in messages_for(unit(101)) if message.topic == "provisional-rows"]

    async def send_an_old_row():
        async with connection.producer(cluster.settings) as producer:
            await producer.send_and_wait(full_name(cluster.settings, row.topic), row.value, timestamp_ms=1)

    wait_for(lambda: finish(send_an_old_row()) or site.get("/status")["state"] == "loading", "it to say so")
    wait_for(lambda: site.get("/status")["state"] == "live", "it to catch up")


def test_a_database_from_topics_that_were_since_made_anew_is_refused(cluster):
    publish(cluster, messages_for([*unit(101), *unit(102)], revision=9))
    monitor = start(cluster).wait_until_ready()
    monitor.kill()

    async def delete_rows():
        async with connection.admin(cluster.settings) as client:
            await client.delete_topics([name := full_name(cluster.settings, "provisional-rows")])
            while name in await client.list_topics():
                await asyncio.sleep(0.05)

    finish(delete_rows())
    cluster.create_topics()
    publish(cluster, messages_for(unit(101), reports=False))
    monitor = start(cluster)

    assert monitor.wait(60) == 2
    assert "monitor.db: was filled from an earlier topic" in monitor.log


@pytest.mark.kafka
def test_while_kafka_is_away_the_monitor_says_so_and_serves_what_it_has_even_from_its_start(tmp_path):
    with Broker(tmp_path / "broker") as broker:
        cluster = Cluster(broker.address, tmp_path, partitions=1, connect_seconds=1)
        try:
            cluster.create_topics()
            publish(cluster, messages_for(unit(101), reports=False))
            site = Site.of(start(cluster))

            broker.kill()
            wait_for(lambda: site.get("/status")["state"] == "lost", "the loss to be noticed")
            assert broker.address in site.get("/status")["problem"]
            assert (site.request("/ready")[0], site.get(MONTH)["total"]["credit"]) == (503, "12.38")

            cluster.stop()
            late = start(cluster)
            site = Site(wait_for(lambda: re.search(r"http://127\.0\.0\.1:\d+", late.log), "the address")[0])
            wait_for(lambda: site.get("/status")["state"] == "lost", "the absence to be noticed")
            assert site.get(MONTH)["total"]["credit"] == "12.38"

            broker.start()
            cluster.options["connect_seconds"] = 10
            publish(cluster, messages_for(unit(102), reports=False))
            wait_for(lambda: site.get(MONTH)["total"]["credit"] == "24.76", "the new row")
            wait_for(lambda: site.request("/ready")[0] == 200, "readiness")
            assert site.get("/status")["problem"] is None
        finally:
            cluster.stop()
