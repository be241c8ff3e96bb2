"""The worked example on a real worker. It earns $12.38, and $10.27 after the correction."""

from tests.support import events as make
from tests.support.processes import wait_for

CORRECTION = make.meter(reduction_mw=6, final=True)


def totals(cluster):
    return [manifest["total"] for manifest in cluster.manifests()]


def wait_for_totals(cluster, *expected, seconds=90):
    def failure():
        return f"{expected}, not {totals(cluster)}:\n" + "\n".join(process.log for process in cluster.processes)

    wait_for(lambda: totals(cluster) == list(expected), failure, seconds)


def settled_worker(cluster):
    cluster.send(*make.example())
    worker = cluster.start("worker").wait_until_ready()
    wait_for_totals(cluster, "12.38")
    return worker


def stop(worker):
    worker.terminate()
    assert worker.wait() == 0, worker.log
