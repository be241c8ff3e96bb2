import pytest

from tests.support.broker import own_brokers


@pytest.fixture(scope="module")
def own_broker(tmp_path_factory):
    with own_brokers(tmp_path_factory.mktemp("own-broker"), 1) as brokers:
        yield brokers


@pytest.fixture(scope="module")
def three_brokers(tmp_path_factory):
    with own_brokers(tmp_path_factory.mktemp("three-brokers"), 3) as brokers:
        yield brokers
