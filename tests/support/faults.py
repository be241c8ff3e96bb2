"""Publishes a disordered stream to real workers while it does them harm. Everything random follows from the seed."""

import signal
import time
from collections import Counter
from datetime import timedelta
from random import Random

from stream_app.rules.calendar import date_of, midnight
from tests.support import events as make
from tests.support.cluster import Cluster
from tests.support.processes import wait_for
from tests.support.scenarios import disordered, rule_changes, scenario
from tests.support.verifier import Verifier

FAULTS = (
    "kill",
    "kill_during_close",
    "terminate",
    "freeze",
    "join_and_leave",
    "broker_restart",
    "broker_absent_at_start",
    "backlog_with_slow_coordinator",
)
SESSION_SECONDS = 4
SECONDS_PER_FAULT = 6


class Harness:
    """The stream's last day is live at first, and ends by the workers' clock about halfway through."""

    def __init__(self, broker, folder, seed, faults):
        self.broker, self.folder, self.random, self.faults = broker, folder, Random(seed), faults
        timed = rule_changes(scenario(seed, assets=8, hours=min(2 + len(faults) // 5, 20)), seed)
        stream = [event for _, event in disordered(timed, seed)]
        size = -(-len(stream) // (2 * len(faults) + 2))
        self.chunks = [stream[start : start + size] for start in range(0, len(stream), size)]
        self.first_price = next(event for event in stream if event["type"] == "price" and "lmp" in event)
        last_midnight = midnight(date_of(timed[-1][0]) + timedelta(1)).timestamp()
        self.cluster = Cluster(
            broker.public_address,
            folder,
            session_timeout_seconds=SESSION_SECONDS,
            checkpoint_seconds=1,
            grace_seconds=1,
            connect_seconds=120,
            clock_offset_seconds=last_midnight - time.time() - 10 - SECONDS_PER_FAULT * len(faults) / 2,
        )
        self.sent, self.workers, self.survived = [], [], Counter()

    def run(self):
        """The reports and the rows that differ from those of `settle`, once all is quiet."""
        try:
            self.cluster.create_topics()
            self.workers = [self.cluster.start("worker") for _ in range(2)]
            self._settle_down()
            for fault in self.faults:
                self._publish()
                time.sleep(self.random.random())
                getattr(self, fault)()
                self._settle_down()
                self.survived[fault] += 1
            while self.chunks:
                self._publish()
            return self._differences()
        finally:
            self.broker.proxy.delay_seconds = 0
            self.cluster.stop()

    def kill(self):
        self._replace(self.random.choice(self.workers), signal.SIGKILL)

    def kill_during_close(self):
        """The delay stretches the close, so that the kill lands in it: on the day-close agent, or on the other."""
        self.broker.proxy.delay_seconds = 0.05
        closes = self._closes()
        self._send([self.first_price | {"lmp": self.random.randint(1, 999), "final": True}])
        wait_for(lambda: self._closes() > closes, "a close")
        self.kill()
        self.broker.proxy.delay_seconds = 0

    def terminate(self):
        assert self._replace(self.random.choice(self.workers), signal.SIGTERM) == 0

    def freeze(self):
        frozen = self.random.choice(self.workers)
        (other,) = set(self.workers) - {frozen}
        rebalances = other.log.count("Holding")
        frozen.send_signal(signal.SIGSTOP)
        self._publish()
        wait_for(lambda: other.log.count("Holding") > rebalances, lambda: f"the takeover:\n{other.log}")
        time.sleep(2 * self.random.random())
        frozen.send_signal(signal.SIGCONT)

    def join_and_leave(self):
        self.workers.append(self.cluster.start("worker").wait_until_ready())
        self._publish()
        leaving = self.workers.pop(self.random.randrange(3))
        leaving.terminate()
        assert leaving.wait() == 0, leaving.log

    def broker_restart(self):
        self._publish()
        self.broker.kill()
        self.broker.start()

    def broker_absent_at_start(self):
        self._publish()
        self.broker.kill()
        self._replace(self.workers[0], signal.SIGKILL, publish=False)
        wait_for(lambda: self.workers[-1].get("/ready")[0] == 503, "a worker that is alive and not ready")
        self.broker.start()

    def backlog_with_slow_coordinator(self):
        for worker in self.workers:
            worker.kill()
            worker.wait()
        self._publish()
        self.broker.proxy.delay_seconds = 0.02
        self.workers = [self.cluster.start("worker") for _ in range(2)]
        self._settle_down()
        self.broker.proxy.delay_seconds = 0

    def _closes(self):
        return sum(worker.log.count("Closing") for worker in self.workers)

    def _replace(self, worker, signal_number, publish=True):
        worker.send_signal(signal_number)
        status = worker.wait()
        self.workers.remove(worker)
        if publish:
            self._publish()
        self.workers.append(self.cluster.start("worker"))
        return status

    def _settle_down(self):
        """No worker may end by itself: each of these faults is one that it should ride out."""
        for worker in self.workers:
            worker.wait_until_ready()

    def _publish(self):
        if self.chunks:
            self._send(self.chunks.pop(0))

    def _send(self, events):
        self.cluster.send(*events)
        self.sent += events

    def _differences(self):
        verifier = Verifier(make.write_events(self.folder / "events.jsonl", self.sent), self.folder)
        messages = self.cluster.messages

        def reports_agree():
            self._settle_down()
            return not verifier.report_differences(messages("daily-reports"))

        wait_for(reports_agree, lambda: verifier.report_differences(messages("daily-reports")), seconds=120)
        for worker in self.workers:
            worker.terminate()
        assert [worker.wait() for worker in self.workers] == [0, 0]
        reports, rows = messages("daily-reports"), messages("provisional-rows")
        return verifier.report_differences(reports), verifier.row_differences(rows)
