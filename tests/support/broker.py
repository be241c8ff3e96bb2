"""A real Apache Kafka, started through `scripts/kafka`."""

import asyncio
import os
import shutil
import subprocess

from stream_app.kafka.connection import reach
from stream_app.settings import Settings
from tests.support.cases import ROOT
from tests.support.processes import free_port, skip_outside_ci


class Broker:
    def __init__(self, folder, properties=None, port=None, format_options=""):
        if not shutil.which("java"):
            skip_outside_ci("the Kafka tests need Java 17 or later, or a broker in DLOC_TEST_BROKER")
        self.folder, self.port, self.process = folder, port or free_port(), None
        self.address = f"127.0.0.1:{self.port}"
        self.options = {
            "KAFKA_EXTRA_PROPERTIES": str(folder / "extra.properties"),
            "KAFKA_FORMAT_OPTIONS": format_options,
        }
        folder.mkdir(exist_ok=True)
        (folder / "extra.properties").write_text("".join(f"{k}={v}\n" for k, v in (properties or {}).items()))

    def start(self):
        with (self.folder / "broker.log").open("a") as log:
            self.process = subprocess.Popen(
                [ROOT / "scripts" / "kafka", str(self.port), self.folder],
                env=os.environ | self.options,
                stdout=log,
                stderr=log,
            )
        asyncio.run(reach(Settings(broker=self.address), patience_seconds=180))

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
