"""TLS, mutual TLS and SASL, against a real broker with one listener for each."""

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from tests.support import events as make
from tests.support.broker import Broker
from tests.support.cluster import Cluster
from tests.support.processes import free_port, slow, wait_for

pytestmark = pytest.mark.kafka
PASSWORD = "correct-horse-battery"
PROTOCOLS = {"TLS": "SSL", "MUTUAL": "SSL", "LOGIN": "SASL_PLAINTEXT", "BOTH": "SASL_SSL"}


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    trustme.CA().cert_pem.write_to_path(folder / "other-ca.pem")
    server = authority.issue_cert("127.0.0.1")
    key = serialization.load_pem_private_key(server.private_key_pem.bytes(), None)
    pkcs8 = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (folder / "server.pem").write_bytes(pkcs8 + server.cert_chain_pems[0].bytes())
    client = authority.issue_cert("client.example")
    client.cert_chain_pems[0].write_to_path(folder / "client.pem")
    key = serialization.load_pem_private_key(client.private_key_pem.bytes(), None)
    locked = serialization.BestAvailableEncryption(PASSWORD.encode())
    (folder / "client.key").write_bytes(
        key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, locked)
    )

    ports = {name: free_port() for name in ("PLAINTEXT", *PROTOCOLS)}
    listeners = ",".join(f"{name}://127.0.0.1:{port}" for name, port in ports.items())
    properties = {
        "listeners": f"{listeners},CONTROLLER://127.0.0.1:@CONTROLLER_PORT@",
        "advertised.listeners": listeners,
        "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,"
        + ",".join(f"{name}:{protocol}" for name, protocol in PROTOCOLS.items()),
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "server.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "ca.pem",
        "listener.name.mutual.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
    }
    for listener in ("login", "both"):
        modules = {"plain": f'plain.PlainLoginModule required user_analyst="{PASSWORD}"'}
        modules |= dict.fromkeys(("scram-sha-256", "scram-sha-512"), "scram.ScramLoginModule required")
        for mechanism, module in modules.items():
            name = f"listener.name.{listener}.{mechanism}.sasl.jaas.config"
            properties[name] = f"org.apache.kafka.common.security.{module};"
    users = " ".join(f"--add-scram SCRAM-SHA-{bits}=[name=analyst,password={PASSWORD}]" for bits in (256, 512))
    with Broker(folder / "broker", properties, ports["PLAINTEXT"], format_options=users):
        yield (
            lambda listener, **changes: (
                _client_settings(folder, listener, ports[listener])
                | {
                    name: folder / value if name.endswith("location") and value else value
                    for name, value in changes.items()
                }
            )
        )


def _client_settings(folder, listener, port):
    settings = {"broker": f"127.0.0.1:{port}", "security_protocol": PROTOCOLS[listener]}
    settings |= {"ssl_ca_location": folder / "ca.pem", "sasl_username": "analyst", "sasl_password": PASSWORD}
    if listener == "MUTUAL":
        settings |= {"ssl_certificate_location": folder / "client.pem", "ssl_key_location": folder / "client.key"}
    return settings | {"ssl_key_password": PASSWORD}


@pytest.mark.parametrize(
    ("listener", "mechanism"),
    [
        ("MUTUAL", "PLAIN"),
        ("BOTH", "SCRAM-SHA-512"),
        slow("TLS", "PLAIN"),
        slow("BOTH", "PLAIN"),
        slow("LOGIN", "SCRAM-SHA-256"),
    ],
)
def test_a_day_settles_over_a_secured_connection_and_no_secret_is_logged(listener, mechanism, secured, tmp_path):
    cluster = Cluster(folder=tmp_path, **secured(listener, sasl_mechanism=mechanism, log_level="DEBUG"))
    try:
        cluster.create_topics()
        cluster.send(*make.example())
        worker = cluster.start("worker").wait_until_ready()

        assert [manifest["total"] for manifest in wait_for(cluster.manifests, "the report")] == ["12.38"]
        assert PASSWORD not in worker.log
        assert "********" not in worker.log
    finally:
        cluster.stop()


@pytest.mark.parametrize(
    ("listener", "mistake", "advice"),
    [
        ("BOTH", {"sasl_password": "wrong-secret"}, "refused the PLAIN login"),
        ("LOGIN", {"sasl_password": "wrong-secret", "sasl_mechanism": "SCRAM-SHA-512"}, "refused the SCRAM-SHA-512"),
        ("LOGIN", {"sasl_password": ""}, "needs DLOC_SASL_USERNAME and DLOC_SASL_PASSWORD"),
        ("TLS", {"ssl_ca_location": "other-ca.pem"}, "its certificate is not trusted"),
        ("TLS", {"security_protocol": "PLAINTEXT"}, "Check DLOC_SECURITY_PROTOCOL"),
        ("MUTUAL", {"ssl_certificate_location": ""}, "whether it wants a client certificate"),
        ("MUTUAL", {"ssl_key_password": "wrong-secret"}, "DLOC_SSL_KEY_PASSWORD"),
    ],
)
def test_a_wrong_credential_gives_one_clear_line(listener, mistake, advice, secured, tmp_path):
    cluster = Cluster(folder=tmp_path, **secured(listener, connect_seconds=0, log_level="ERROR", **mistake))

    result = cluster.run("worker")

    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert advice in line
    assert "wrong-secret" not in line
