"""Faust as shipped, on real Kafka. If one of these starts to fail, a defence in `faust_app.py` may be able to go."""

import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from stream_app.kafka import connection
from tests.support.cluster import finish
from tests.support.processes import environment, wait_for


@contextmanager
def plain_app(cluster):
    """Gives a function that lists the offsets handled so far."""
    log = cluster.folder / "plain.log"
    with log.open("w") as output:
        command = [sys.executable, Path(__file__).with_name("plain_faust_app.py")]
        app = subprocess.Popen(command, env=environment(**cluster.options), stdout=output, cwd=cluster.folder)
    try:
        yield lambda: [int(offset) for offset in re.findall(r"handled (\d+)\n", log.read_text())]
    finally:
        app.kill()
        app.wait()


def committed(cluster):
    async def ask():
        async with connection.admin(cluster.settings) as admin:
            offsets = await admin.list_consumer_group_offsets(f"{cluster.settings.topic_prefix}.plain")
        return sum(offset.offset for partition, offset in offsets.items() if partition.topic.endswith("prices"))

    return finish(ask())


def test_faust_commits_a_record_whose_agent_failed(cluster):
    with plain_app(cluster) as handled:
        wait_for(lambda: cluster.send_bytes([("prices", b"ok")]) or handled(), "the app to start")
        failing = len(cluster.records("prices"))
        cluster.send_bytes([("prices", b"raise")])

        wait_for(lambda: committed(cluster) > failing, "a commit past the failed record")

        assert failing not in handled()


def test_faust_commits_a_record_whose_output_the_broker_refused(cluster):
    with plain_app(cluster) as handled:
        wait_for(lambda: cluster.send_bytes([("prices", b"ok")]) or handled(), "the app to start")
        sending = len(cluster.records("prices"))
        cluster.send_bytes([("prices", b"send")])

        wait_for(lambda: committed(cluster) > sending, "a commit past the record")

        assert sending in handled()
        assert cluster.records("alerts") == []
