import pytest

from tests.support.cluster import Cluster
from tests.support.faults import CLUSTER_FAULTS, Harness
from tests.support.processes import slow, wait_for

pytestmark = [pytest.mark.kafka, pytest.mark.timeout(600)]


@pytest.mark.parametrize("faults", [("killed_leader", "frozen_broker"), slow(CLUSTER_FAULTS)], ids=" ".join)
def test_two_workers_settle_on_through_the_loss_of_any_one_broker(faults, three_brokers, tmp_path):
    harness = Harness(three_brokers, tmp_path, seed=1, faults=faults)
    harness.patience = 60

    assert harness.run() == ([], [])


@pytest.mark.slow
def test_topics_get_three_replicas_while_a_broker_is_down_and_too_few_are_named(three_brokers, tmp_path):
    cluster, thin = Cluster(three_brokers.address, tmp_path), Cluster(three_brokers.address, tmp_path)
    three_brokers[2].kill()
    try:
        wait_for(lambda: three_brokers.running() == 2, "the broker to be missed")
        assert cluster.run("topics").returncode == thin.run("topics", replication_factor=2).returncode == 0
        checked, thin_checked = cluster.run("topics", "--check"), thin.run("topics", "--check")
    finally:
        three_brokers[2].start()
        three_brokers.wait_until_whole()

    assert (checked.returncode, thin_checked.returncode) == (1, 1)
    assert "facts has 2 of its 3 replicas in sync" in checked.stderr
    assert "facts has a replication factor of 2, not 3" in thin_checked.stderr
    wait_for(lambda: cluster.run("topics", "--check").returncode == 0, "the check to pass")

    cluster.set_config("daily-reports", **{"min.insync.replicas": "1"})
    wait_for(lambda: "min.insync.replicas=1, not 2" in cluster.run("topics", "--check").stderr, "the check to fail")
    assert "min.insync.replicas=2" in cluster.run("topics").stdout
