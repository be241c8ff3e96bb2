"""A real Apache Kafka, started through `scripts/kafka`."""

import asyncio
import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager

from stream_app.kafka.connection import admin, persistently, reach
from stream_app.settings import Settings
from tests.support.cases import ROOT
from tests.support.processes import free_port, skip_outside_ci, wait_for
from tests.support.proxy import DelayingProxy

# Kafka's jars stay in the user's own cache, which the tests otherwise replace.
USERS_CACHE = os.environ.get("XDG_CACHE_HOME", "")


def wait_for_broker(address):
    asyncio.run(reach(Settings(broker=address), patience_seconds=180))


class Broker:
    def __init__(self, folder, properties=None, port=None, format_options="", environment=None):
        if not shutil.which("java"):
            skip_outside_ci("the Kafka tests need Java 17 or later, or a broker in DLOC_TEST_BROKER")
        self.folder, self.port, self.process = folder, port or free_port(), None
        self.address = f"127.0.0.1:{self.port}"
        self.options = {
            "KAFKA_EXTRA_PROPERTIES": str(folder / "extra.properties"),
            "KAFKA_FORMAT_OPTIONS": format_options,
            "XDG_CACHE_HOME": USERS_CACHE,
        } | (environment or {})
        folder.mkdir(exist_ok=True)
        (folder / "extra.properties").write_text("".join(f"{k}={v}\n" for k, v in (properties or {}).items()))

    def start(self, wait=True):
        with (self.folder / "broker.log").open("a") as log:
            self.process = subprocess.Popen(
                [ROOT / "scripts" / "kafka", str(self.port), self.folder],
                env=os.environ | self.options,
                stdout=log,
                stderr=log,
            )
        if wait:
            wait_for_broker(self.address)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()
        shutil.rmtree(self.folder / "data", ignore_errors=True)


class Brokers(list):
    """A cluster that a test may harm. Clients and the other brokers reach each broker only through its `proxy`."""

    @property
    def address(self):
        return ",".join(f"127.0.0.1:{broker.proxy.port}" for broker in self)

    def delay(self, seconds):
        for broker in self:
            broker.proxy.delay_seconds = seconds

    def start(self):
        for broker in self:
            broker.start(wait=False)
        for broker in self:
            wait_for_broker(broker.address)
        self.wait_until_whole()

    def kill(self):
        for broker in self:
            broker.kill()

    def leader_of(self, topic, partition=0):
        (described,) = [each for each in self._describe()[1] if each["topic"] == topic]
        return self[next(p["leader"] for p in described["partitions"] if p["partition"] == partition) - 1]

    def wait_until_whole(self):
        def is_whole():
            brokers, topics = self._describe()
            partitions = [partition for topic in topics for partition in topic["partitions"]]
            return len(brokers) == len(self) and all(len(p["isr"]) == len(p["replicas"]) for p in partitions)

        wait_for(is_whole, "every replica to be in sync", seconds=180)

    def running(self):
        return len(self._describe()[0])

    def _describe(self):
        async def describe():
            async with admin(Settings(broker=self.address, connect_seconds=120)) as client:
                brokers = (await persistently(client.describe_cluster))["brokers"]
                return brokers, await persistently(client.describe_topics)

        return asyncio.run(describe())


@contextmanager
def own_brokers(folder, count):
    controllers = {"KAFKA_CONTROLLER_PORTS": " ".join(str(free_port()) for _ in range(count))}
    with ExitStack() as stack:
        brokers = Brokers()
        for node in range(1, count + 1):
            proxy = stack.enter_context(DelayingProxy(port := free_port()))
            advertised = {"advertised.listeners": f"PLAINTEXT://127.0.0.1:{proxy.port}"}
            brokers.append(
                Broker(folder / str(node), advertised, port, environment=controllers | {"KAFKA_NODE": str(node)})
            )
            brokers[-1].proxy = proxy
            stack.push(brokers[-1])
        brokers.start()
        yield brokers
