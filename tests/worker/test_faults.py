import os
import signal
from random import Random

import pytest

from stream_app.events.inputs import INPUT_TYPES
from stream_app.kafka.table_copy import TableCopy
from tests.support.cluster import Cluster, finish
from tests.support.events import example, price, write_events
from tests.support.faults import CLUSTER_FAULTS, SESSION_SECONDS, WORKER_FAULTS, Harness
from tests.support.processes import wait_for
from tests.support.verifier import Verifier

pytestmark = pytest.mark.kafka
# In the long run, the faults that start brokers or replay the whole log come less often than the others.
RARE_FAULTS = (
    "broker_absent_at_start",
    "broker_restart",
    "lost_tables",
    "rolling_restart",
    "skewed_clock",
    "lost_day_close",
    "wrong_publish_undone",
    "restored_backup",
)
# These have quicker tests of their own.
TESTED_APART = ("transaction_left_open", "repeated_price", "wrong_publish_undone", "restored_backup")


@pytest.mark.timeout(600)
def test_the_reports_and_rows_survive_each_fault_in_turn(own_broker, tmp_path):
    faults = [fault for fault in WORKER_FAULTS if fault not in TESTED_APART]
    assert Harness(own_broker, tmp_path, seed=0, faults=faults).run() == ([], [])


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_a_backup_taken_under_load_is_restored_to_a_second_broker(own_broker, broker, tmp_path):
    harness = Harness(own_broker, tmp_path, seed=3, faults=["kill", "restored_backup", "kill"], other_broker=broker)
    assert harness.run() == ([], [])


@pytest.mark.slow
@pytest.mark.parametrize("fault", WORKER_FAULTS)
def test_the_reports_and_rows_survive_one_fault(fault, own_broker, tmp_path):
    assert Harness(own_broker, tmp_path, seed=WORKER_FAULTS.index(fault), faults=[fault]).run() == ([], [])


def test_a_frozen_worker_that_gets_its_partitions_back_goes_on_from_the_others_checkpoints(broker, tmp_path):
    """Once thawed, it may read to the end of the log and save there before it learns that it was put out.

    The other saves before there is any input, and this one only after a close, so their keys cannot all be the same.
    """
    cluster = Cluster(broker, tmp_path, session_timeout_seconds=SESSION_SECONDS)
    cluster.create_topics()

    def saved_partitions():
        table = finish(TableCopy(cluster.settings, "asset-table").catch_up())
        return [n for n in range(3) if table.checkpoint(n).offset]

    try:
        frozen = cluster.start("worker", checkpoint_seconds=3600).wait_until_ready()
        frozen.send_signal(signal.SIGSTOP)
        other = cluster.start("worker", checkpoint_seconds=1).wait_until_ready()
        wait_for(lambda: saved_partitions() == [0, 1, 2], "the other's first checkpoints")
        cluster.send(*example())
        wait_for(cluster.manifests, "the day's reports")
        other.terminate()
        other.wait()
        frozen.send_signal(signal.SIGCONT)

        wait_for(lambda: all(f"Another worker has held facts {n}" in frozen.log for n in range(3)), lambda: frozen.log)
        cluster.send(price(lmp=170))
        verifier = Verifier(write_events(tmp_path / "e.jsonl", [*example(), price(lmp=170)]), tmp_path)
        wait_for(lambda: not verifier.report_differences(cluster.messages("daily-reports")), "the restatement")
        frozen.terminate()
        frozen.wait()
        assert "is not whole" not in frozen.log
        assert saved_partitions() == [0, 1, 2]
    finally:
        cluster.stop()


def test_a_worker_whose_broker_stays_away_exits_with_an_error(own_broker, tmp_path):
    cluster = Cluster(own_broker.address, tmp_path, broker_outage_seconds=3)
    cluster.create_topics()
    try:
        worker = cluster.start("worker").wait_until_ready()
        own_broker.kill()

        assert worker.wait(timeout=120) == 2
        assert "ERROR Kafka" in worker.log
        assert "Traceback" not in worker.log
    finally:
        cluster.stop()
        own_broker.start()


if "DLOC_TEST_FAULTS" in os.environ:

    def test_a_long_run_of_every_fault(three_brokers, tmp_path):
        seed, count = int(os.environ.get("DLOC_TEST_SEED", 1)), int(os.environ["DLOC_TEST_FAULTS"])
        kinds = [*WORKER_FAULTS, *CLUSTER_FAULTS]
        assert count >= len(kinds), f"every kind of fault is to occur, and there are {len(kinds)}"
        mix = kinds + 3 * [fault for fault in kinds if fault not in RARE_FAULTS]
        faults = [mix[n % len(mix)] for n in range(count)]
        Random(seed).shuffle(faults)
        harness = Harness(three_brokers, tmp_path, seed, faults, assets=50)
        try:
            assert harness.run() == ([], [])
            assert {event["type"] for event in harness.sent} == set(INPUT_TYPES)
            assert harness.times_logged("is not whole") == 0, "no fault here should damage a table"
        finally:
            print(f"\nSeed {seed}, {len(harness.sent):,} events, faults survived: {dict(harness.survived)}")
            print(f"{harness.kills_inside_a_close} kills landed inside a close.")
            print(f"{harness.times_logged('Reading it again')} tables had to be read again.")
            print(f"The slowest failover took {harness.slowest_failover:.0f} s.")
