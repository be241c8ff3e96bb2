"""Odd input, a wrong clock, a full disk and a strange environment, on real Kafka."""

import asyncio
import sys
import time
from datetime import date, datetime, timedelta
from unittest.mock import Mock

import pytest

from stream_app.kafka.export import new_export
from stream_app.kafka.export_reading import read_log
from stream_app.rules.calendar import midnight
from tests.support import events as make
from tests.support.processes import dloc_after, wait_for
from tests.worker.example_day import CORRECTION, settled_worker, stop, totals, wait_for_totals

A_CLOCK_A_DAY_AHEAD = "import time; real = time.time; time.time = lambda: real() + 86_400"
A_FAULT_IN_THE_FORMULA = """
from stream_app.facts.asset_day import AssetDay
inputs = AssetDay.inputs
def faulty(self, interval):
    result = inputs(self, interval)
    return 1 / 0 if "7.77" in repr(result) else result
AssetDay.inputs = faulty
"""
A_FULL_DISK = """
import os
def fsync(file):
    raise OSError(28, "No space left on device")
os.fsync = fsync
"""
A_RESTORE_THAT_SKIPS_THE_DAYS = """
from faust.stores.memory import Store
apply = Store.apply_changelog_batch
def skipping(self, batch, **options):
    apply(self, [event for event in batch if b"/day/" not in event.message.key], **options)
Store.apply_changelog_batch = skipping
"""


def test_an_instruction_as_of_the_year_2000_is_settled_through_a_restart(cluster):
    worker = settled_worker(cluster)

    cluster.send(make.dispatch("23:00", 0, as_of="2000-01-01T00:00:00Z"))
    wait_for(lambda: worker.log.count(f"Closing {make.DAY}") > 1, "the day to be closed again")
    stop(worker)
    cluster.send(CORRECTION, *make.on("2026-07-15", make.example()))
    cluster.start("worker")

    wait_for(lambda: sorted(totals(cluster)) == ["10.27", "12.38", "12.38"], "the correction and the next day")


def test_a_fact_that_breaks_the_calculation_costs_only_its_assets_day(cluster):
    second = [make.asset(102), make.offer(asset_id=102), make.dispatch(asset_id=102)]
    cluster.send(*make.example(), *second, make.dispatch("17:10", 0, 102), make.meter(asset_id=102, reduction_mw=7.77))

    worker = cluster.start("worker", command=dloc_after(A_FAULT_IN_THE_FORMULA))

    (report,) = wait_for(cluster.manifests, lambda: worker.log)
    assert (report["status"], report["total"]) == ("incomplete", "12.38")
    alert = cluster.alerts()[f"102/unsettled/{make.DAY}"]
    assert alert["state"] == "open"
    assert "the meter event for 2026-07-14T17:05:00-04:00 at " in alert["summary"]
    assert "meter-reads" in alert["summary"]
    wait_for(lambda: worker.metric("dloc_unsettled_asset_days") == 1, "the gauge")

    cluster.send(make.meter(asset_id=102))
    wait_for(lambda: totals(cluster)[1:] == ["24.76"], "the restatement")
    assert cluster.alerts()[alert["id"]]["state"] != "open"


def test_a_table_that_faust_restores_in_part_is_read_again_and_not_rebuilt(cluster):
    stop(settled_worker(cluster))
    rows = len(cluster.records("provisional-rows"))

    worker = cluster.start("worker", command=dloc_after(A_RESTORE_THAT_SKIPS_THE_DAYS)).wait_until_ready()

    assert "table for day-close 0. Reading it again" in worker.log
    assert "table for facts 0. Reading it again" in worker.log
    assert "Rebuilding" not in worker.log
    assert len(cluster.records("provisional-rows")) == rows
    cluster.send(CORRECTION)
    wait_for_totals(cluster, "12.38", "10.27")


def test_a_clock_far_from_the_brokers_is_refused_before_it_sends_a_tick(cluster):
    refused = cluster.start("worker", command=dloc_after(A_CLOCK_A_DAY_AHEAD))

    assert refused.wait(60) == 2
    assert "seconds ahead of the brokers'. Set it right" in refused.log
    assert [record.key for record in cluster.records("facts")] == [b"founding"]
    settled_worker(cluster)


def test_a_long_cyrillic_subaccount_has_a_file_and_a_full_folder_stops_no_topic(cluster, tmp_path):
    record = make.asset(subaccount_id="Ж" * 39, subaccount_name="North")
    cluster.send(record, *make.example()[1:])

    worker = cluster.start("worker", "--out", tmp_path / "full", command=dloc_after(A_FULL_DISK))

    wait_for(lambda: "12.38" in totals(cluster), "the report")
    wait_for(lambda: "No space left on device" in worker.log, "the warning")
    assert "dloc reports --out" in worker.log
    assert list((tmp_path / "full").iterdir()) == []
    cluster.send(CORRECTION)
    wait_for(lambda: "10.27" in totals(cluster), "the restatement")
    assert worker.metric("dloc_unwritten_files_total") >= 1

    assert cluster.run("reports", "--out", tmp_path / "full").returncode == 0
    assert {path.name for path in (tmp_path / "full").iterdir()} == {
        m["file_name"] for m in cluster.manifests(with_sections=True)
    }
    assert (
        cluster.run(
            "settle",
            make.write_events(tmp_path / "in.jsonl", [record, *make.example()[1:]]),
            "--out",
            tmp_path / "batch",
        ).returncode
        == 0
    )


@pytest.mark.skipif(sys.platform != "linux", reason="needs a folder that not even root can write in")
def test_a_worker_needs_no_disk_and_obeys_only_its_own_variables(cluster):
    strange = {"APP_VERSION": "1.4.2", "BROKER_URL": "redis://127.0.0.1:1", "PROCESSING_GUARANTEE": "exactly_once"}
    cluster.send(*make.example())

    cluster.start("worker", cwd="/proc", variables=strange | {"HOME": "/proc", "TMPDIR": "/proc"})

    wait_for_totals(cluster, "12.38")


def test_last_nights_close_comes_before_a_backfill_of_40_days_and_an_export_reads_only_its_days(cluster, monkeypatch):
    last = date(2026, 7, 14)
    days = [last - timedelta(back) for back in range(40, -1, -1)]
    cluster.send(*[event for day in days for event in make.on(day, make.example())])
    after_midnight = midnight(last + timedelta(1)) + timedelta(minutes=11)

    worker = cluster.start("worker", clock_offset_seconds=after_midnight.timestamp() - time.time())

    wait_for(lambda: len(cluster.manifests()) == 41, "every close", seconds=120)
    assert cluster.manifests()[0]["operating_day"] == str(last)
    assert datetime.fromisoformat(cluster.manifests()[0]["version"]) < after_midnight + timedelta(minutes=1)
    stop(worker)
    with new_export(days[20], days[21]) as export:
        monkeypatch.setattr(export, "add", Mock(wraps=export.add))
        asyncio.run(read_log(cluster.settings, export))
    assert (
        0
        < export.add.call_count
        < 15
        < len([record for record in cluster.records("facts") if record.key != b"tick"]) / 8
    )
