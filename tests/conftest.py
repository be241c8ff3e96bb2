import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.broker import Broker
from tests.support.cluster import Cluster

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if "broker" in item.fixturenames:
            item.add_marker(pytest.mark.kafka)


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
