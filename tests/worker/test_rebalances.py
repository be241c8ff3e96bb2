"""A worker whose taking up of partitions goes wrong either gets through it or exits. It never stands still."""

import os
import signal

import pytest

from tests.support import events as make
from tests.support.cluster import Cluster
from tests.support.processes import dloc_after, wait_for
from tests.worker.example_day import wait_for_totals

pytestmark = pytest.mark.kafka
SHORT_REQUESTS = """
from faust.tables.recovery import Recovery
from stream_app.worker import faust_app
faust_app._SECONDS_FOR_A_REQUEST = 1
"""
FREEZES_AS_IT_BEGINS_TO_RESTORE = f"""{SHORT_REQUESTS}
import os, signal
begin = Recovery._set_recovery_started
def stop_and_begin(self):
    Recovery._set_recovery_started = begin
    os.kill(os.getpid(), signal.SIGSTOP)
    begin(self)
Recovery._set_recovery_started = stop_and_begin
"""
A_FIRST_REQUEST_THAT_FAILS = """
from aiokafka import errors
from faust.tables.recovery import Recovery
ask = Recovery._build_highwaters
async def fail(*_):
    Recovery._build_highwaters = ask
    raise errors.{}
Recovery._build_highwaters = fail
"""
A_RESTORE_THAT_NEVER_BEGINS = f"""{SHORT_REQUESTS}
async def nothing(*_):
    pass
Recovery.on_rebalance = nothing
"""


def test_an_outage_that_outlasts_a_request_of_the_restore_is_waited_out(own_broker, tmp_path):
    cluster = Cluster(own_broker.address, tmp_path)
    cluster.create_topics()
    cluster.send(*make.example())
    try:
        worker = cluster.start("worker", command=dloc_after(FREEZES_AS_IT_BEGINS_TO_RESTORE))
        assert os.WIFSTOPPED(os.waitpid(worker.pid, os.WUNTRACED)[1]), worker.log
        own_broker.kill()
        worker.send_signal(signal.SIGCONT)
        wait_for(lambda: "while the tables were being restored. Trying again" in worker.log, lambda: worker.log)
        own_broker.start()

        worker.wait_until_ready()
        wait_for_totals(cluster, "12.38")
    finally:
        cluster.stop()


def test_a_restore_is_begun_again_after_an_error_that_may_pass(cluster):
    cluster.send(*make.example())

    worker = cluster.start("worker", command=dloc_after(A_FIRST_REQUEST_THAT_FAILS.format("KafkaTimeoutError")))

    wait_for_totals(cluster, "12.38")
    assert "Trying again" in worker.log
    assert "Recovery" not in worker.log, "Faust speaks only at DEBUG"


def test_a_crash_in_one_of_fausts_services_ends_the_worker(cluster):
    worker = cluster.start("worker", command=dloc_after(A_FIRST_REQUEST_THAT_FAILS.format("UnknownError")))

    assert worker.wait(90) == 2
    assert "The worker cannot go on: UnknownError" in worker.log


def test_a_rebalance_that_never_ends_ends_the_worker(cluster):
    worker = cluster.start("worker", command=dloc_after(A_RESTORE_THAT_NEVER_BEGINS), broker_outage_seconds=10)

    assert worker.wait(120) == 2
    assert "Taking up partitions has made no progress for 17 seconds" in worker.log
