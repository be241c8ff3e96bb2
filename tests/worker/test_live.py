"""A worker on a running clock. The clock is shifted to a known time of day, and then left alone."""

import time
from datetime import datetime, timedelta

from tests.support import events as make
from tests.support import losing_run
from tests.support.processes import wait_for


def start_at(cluster, clock, **settings):
    offset = datetime.fromisoformat(clock).timestamp() - time.time()
    return cluster.start("worker", clock_offset_seconds=offset, **settings).wait_until_ready()


def row_when(cluster, time_of_day, state):
    def found():
        row = cluster.rows().get((101, make.at(time_of_day)))
        return row if row and row["state"] == state else None

    return wait_for(found, f"a {state} row at {time_of_day}")


def test_a_row_goes_out_then_a_gap_with_no_further_message_then_the_gap_is_filled(cluster):
    worker = start_at(cluster, "2026-07-14T17:14:48-04:00", grace_seconds=2)
    prices = [event(time) for time in ("17:05", "17:10") for event in (make.price, make.reserve_price)]
    cluster.send(make.asset(), make.offer(), *prices, make.dispatch(), make.meter())

    first = row_when(cluster, "17:05", "settled")
    assert (first["credit"], first["final"]) == ("12.38", False)
    assert first["estimates"] == ["edp_mw", "reserve_credit", "rrp_credit"]

    gap = row_when(cluster, "17:10", "gap")
    assert (gap["missing"], gap["credit"], gap["figures"]) == (["meter"], None, {})
    wait_for(lambda: '"} 1.0' in "".join(m for m in worker.get("/metrics")[1].split("\n") if "dloc_gaps" in m), "1 gap")

    cluster.send(make.meter("17:10"))
    filled = row_when(cluster, "17:10", "settled")
    assert filled["credit"] == "12.38"
    assert filled["revision"] > gap["revision"]
    assert "17:10  r" in cluster.run("tail", "rows").stdout
    assert cluster.manifests() == []


def test_a_live_day_closes_by_the_clock(cluster):
    cluster.send(*make.example())
    start_at(cluster, "2026-07-14T23:59:45-04:00", grace_seconds=2)

    (manifest,) = wait_for(cluster.manifests, "the report")

    assert (manifest["total"], manifest["status"]) == ("12.38", "preliminary")
    assert datetime.fromisoformat(manifest["version"]) >= datetime.fromisoformat("2026-07-15T00:00:02-04:00")


def test_after_an_upgrade_a_worker_asks_for_the_topic_of_credits_and_then_follows_a_run_on_it(cluster):
    cluster.delete_topics("credits")
    refusal = cluster.run("worker")
    assert (refusal.returncode, "credits does not exist. Run `dloc topics`." in refusal.stderr) == (2, True)
    cluster.create_topics()

    start = datetime.fromisoformat(make.at("17:05"))
    start_at(cluster, make.at("17:16"))
    cluster.send(losing_run.PEAKER, losing_run.commitment(start), *losing_run.running(start))
    wait_for(lambda: "170.00" in [line.get("amount") for line in cluster.messages("credits")], "the first interval")
    cluster.send(*losing_run.running(start + timedelta(minutes=5)))
    wait_for(lambda: "340.00" in [line.get("amount") for line in cluster.messages("credits")], "the second")

    assert "101 UNIT 101, customer 1, commitment: $340.00 (estimated)" in cluster.run("tail", "credits").stdout
