import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.broker import Broker, wait_for_broker
from tests.support.cluster import Cluster

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The files that use Kafka take longest, and mostly wait. They go first, so that no core is idle at the end."""
    for item in items:
        if "broker" in item.fixturenames:
            item.add_marker(pytest.mark.kafka)
    on_kafka = {item.path for item in items if item.get_closest_marker("kafka")}
    items.sort(key=lambda item: (item.path.parent.name != "worker", item.path not in on_kafka))


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config):
    """Parallel processes share one broker, which starts while they collect the tests."""
    if "DLOC_TEST_BROKER" not in os.environ and shutil.which("java"):
        shared = Broker(Path(tempfile.mkdtemp()))
        config.add_cleanup(lambda: shutil.rmtree(shared.folder))
        config.add_cleanup(shared.kill)
        shared.start(wait=False)
        os.environ["DLOC_TEST_BROKER"] = shared.address


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    for name in list(os.environ):
        if name.startswith("DLOC_") and not name.startswith("DLOC_TEST_"):
            monkeypatch.delenv(name)
    yield
    # A command that runs in this process names its settings file there.
    os.environ.pop("DLOC_CONFIG", None)


@pytest.fixture(scope="session", autouse=True)
def _no_cache_in_the_users_home(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """The address of a real broker that all tests share."""
    if address := os.environ.get("DLOC_TEST_BROKER"):
        wait_for_broker(address)
        yield address
    else:
        with Broker(tmp_path_factory.mktemp("broker")) as started:
            yield started.address


@pytest.fixture
def cluster(broker, tmp_path):
    cluster = Cluster(broker, tmp_path)
    cluster.create_topics()
    yield cluster
    cluster.stop()
