"""One test's own topics on a broker, and the `dloc` processes that use them. Every method blocks."""

import asyncio
import json
import re
import subprocess
import urllib.error
import urllib.request
import uuid
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import itemgetter

from aiokafka.admin import NewPartitions
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from stream_app.credits.registry import LAYOUTS
from stream_app.events.inputs import INPUT_TYPES
from stream_app.events.outputs import CreditMessage
from stream_app.kafka import connection
from stream_app.kafka.reading import end_offsets, read_topics
from stream_app.kafka.topic_setup import create_topics
from stream_app.kafka.topics import existing, full_name
from stream_app.settings import Settings
from tests.support.processes import DLOC, environment, run_dloc, wait_for


def finish(coroutine):
    """Run it to its end, also from a thread whose event loop is busy."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, coroutine).result()


def highest_revisions(messages, key):
    """As a reader should keep them. Two messages with one key and revision must be the same."""
    seen = {}
    for message in messages:
        assert seen.setdefault((key(message), message["revision"]), message) == message
    return {key(message): message for message in sorted(messages, key=lambda message: message["revision"])}


def standing_credits(messages):
    """The lines that a reader is left with."""
    newest = highest_revisions(messages, itemgetter("asset_id", "hour_start", "customer_id", "credit")).values()
    return [CreditMessage.model_validate(message) for message in newest if message["state"] != "removed"]


class Process(subprocess.Popen):
    def __init__(self, arguments, log_path, settings, command=DLOC, variables=None, cwd=None):
        self.log_path = log_path
        with log_path.open("w") as log:
            env = environment(**settings) | (variables or {})
            super().__init__([*command, *map(str, arguments)], env=env, cwd=cwd, stdout=log, stderr=log)

    @property
    def log(self):
        return self.log_path.read_text()

    def get(self, path):
        """The status and text of one of a worker's pages, or (None, "") while it serves none."""
        if (address := re.search(r"http://127\.0\.0\.1:\d+", self.log)) is None:
            return None, ""
        try:
            with urllib.request.urlopen(address[0] + path, timeout=5) as reply:
                return reply.status, reply.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return None, ""

    def metric(self, name):
        """The highest value under any labels, or None."""
        return max(map(float, re.findall(rf"^{name}(?:{{.*}})? (\S+)$", self.get("/metrics")[1], re.M)), default=None)

    def wait_until_ready(self, seconds=90, but_for=None):
        def is_ready():
            status, text = self.get("/ready")
            return status == 200 or (status and but_for and all(but_for in reason for reason in text.splitlines()))

        wait_for(lambda: self.poll() is not None or is_ready(), lambda: f"readiness:\n{self.log}", seconds)
        assert self.poll() is None, self.log
        return self


class Cluster:
    def __init__(self, broker, folder, **settings):
        self.folder, self.processes = folder, []
        self.options = {
            "broker": broker,
            "topic_prefix": f"test-{uuid.uuid4().hex[:8]}",
            "partitions": 3,
            "quiet_seconds": 1,
            "session_timeout_seconds": 6,
            "web_port": 0,
        } | settings

    @property
    def settings(self):
        return Settings(**self.options)

    def create_topics(self):
        finish(create_topics(self.settings))

    def run(self, *arguments, stdin="", **settings):
        return run_dloc(*arguments, stdin=stdin, **self.options | settings)

    def start(self, *arguments, command=DLOC, variables=None, cwd=None, **settings):
        log_path = self.folder / f"{arguments[0]}-{len(self.processes)}.log"
        self.processes.append(Process(arguments, log_path, self.options | settings, command, variables, cwd))
        return self.processes[-1]

    def send(self, *events):
        """Events as dictionaries, through a plain producer with no key."""
        self.send_bytes([(INPUT_TYPES[event["type"]].topic, json.dumps(event).encode()) for event in events])

    def send_bytes(self, topics_and_values):
        async def send():
            async with connection.producer(self.settings) as producer:
                name = self.settings
                deliveries = [await producer.send(full_name(name, t), v, b"", 0) for t, v in topics_and_values]
                await asyncio.gather(*deliveries)

        finish(send())

    def administer(self, request):
        """`request` takes an admin client, and a function from a topic to its full name."""

        async def make():
            async with connection.admin(self.settings) as admin:
                return await connection.persistently(lambda: request(admin, partial(full_name, self.settings)))

        return finish(make())

    def set_config(self, topic, **config):
        self.administer(
            lambda admin, name: admin.alter_configs([ConfigResource(ConfigResourceType.TOPIC, name(topic), config)])
        )

    def add_partitions(self, topic, total):
        self.administer(lambda admin, name: admin.create_partitions({name(topic): NewPartitions(total)}))

    def delete_topics(self, *topics):
        self.administer(lambda admin, name: admin.delete_topics(list(map(name, topics))))
        wait_for(lambda: not self.administer(lambda admin, _: existing(admin, self.settings, topics)), "the deletion")

    def records(self, topic, last=None):
        async def read():
            ends = await end_offsets(self.settings, [topic]) if last else {}
            offsets = {place: max(end - last, 0) for place, end in ends.items()}
            return [record async for batch in read_topics(self.settings, [topic], offsets=offsets) for record in batch]

        return finish(read())

    def messages(self, topic, last=None):
        return [json.loads(record.value) for record in self.records(topic, last)]

    def rows(self):
        """The highest revision of each provisional row, by asset and interval start."""
        return highest_revisions(self.messages("provisional-rows"), lambda m: (m["asset_id"], m["interval_start"]))

    def alerts(self):
        return highest_revisions(self.messages("alerts"), lambda message: message["id"])

    def manifests(self, with_sections=False):
        found = {m["file_name"]: m for m in manifests_among(self.messages("daily-reports"), with_sections)}
        return list(found.values())

    def stop(self):
        for process in self.processes:
            process.kill()
            process.wait()


def manifests_among(messages, with_sections=False):
    """Unless asked for, the reports with sections are left to `Verifier`, which holds them to the files."""
    manifests = [message for message in messages if message["type"] == "report_manifest"]
    return [each for each in manifests if with_sections or not LAYOUTS[each["report"]].sections]
