import pytest

from tests.support.broker import Broker
from tests.support.processes import free_port
from tests.support.proxy import DelayingProxy


@pytest.fixture(scope="package")
def own_broker(tmp_path_factory):
    """A broker that a test may kill. Clients reach it only through its `proxy`, at `public_address`."""
    port = free_port()
    with DelayingProxy(port) as proxy:
        advertised = {"advertised.listeners": f"PLAINTEXT://127.0.0.1:{proxy.port}"}
        with Broker(tmp_path_factory.mktemp("own-broker"), advertised, port) as broker:
            broker.proxy, broker.public_address = proxy, f"127.0.0.1:{proxy.port}"
            yield broker
