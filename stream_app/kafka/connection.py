"""Clients for the broker. A wrong address, certificate or password becomes one clear line."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.client import collect_hosts
from aiokafka.conn import create_conn
from aiokafka.errors import KafkaError
from aiokafka.protocol.metadata import MetadataRequest

from stream_app.errors import DlocError
from stream_app.settings import Settings

MAX_MESSAGE_BYTES = 4 * 1024 * 1024
BATCH_BYTES = 512 * 1024
FETCH_WAIT_MS = 100
_SECONDS_TO_CLOSE = 5
_SECONDS_TO_ANSWER = 5
_TRIES_TO_START = 3

# aiokafka logs each retry as an error. What matters reaches the user as a DlocError.
logging.getLogger("aiokafka").setLevel(logging.CRITICAL)


class BrokerUnreachable(DlocError):
    """Unlike a refused password, this may mend itself."""


def security_options(settings: Settings) -> dict[str, Any]:
    options: dict[str, Any] = {"security_protocol": settings.security_protocol}
    if settings.security_protocol.endswith("SSL"):
        options["ssl_context"] = _tls_context(settings)
    if settings.security_protocol.startswith("SASL"):
        if settings.sasl_username is None or settings.sasl_password is None:
            raise DlocError(f"{settings.security_protocol} needs DLOC_SASL_USERNAME and DLOC_SASL_PASSWORD.")
        options["sasl_mechanism"] = settings.sasl_mechanism
        options["sasl_plain_username"] = settings.sasl_username
        options["sasl_plain_password"] = settings.sasl_password.get_secret_value()
    return options


def _tls_context(settings: Settings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ssl_ca_location)
    except OSError:
        raise DlocError(f"{settings.ssl_ca_location}: DLOC_SSL_CA_LOCATION must be a PEM certificate.") from None
    if settings.ssl_certificate_location:
        password = settings.ssl_key_password.get_secret_value() if settings.ssl_key_password else ""
        try:
            context.load_cert_chain(settings.ssl_certificate_location, settings.ssl_key_location, password)
        except OSError:
            raise DlocError(
                f"{settings.ssl_certificate_location}: the certificate or its key cannot be read. "
                "Check DLOC_SSL_KEY_LOCATION and DLOC_SSL_KEY_PASSWORD."
            ) from None
    return context


async def reach(settings: Settings, patience_seconds: float | None = None) -> None:
    """Wait until a broker answers. aiokafka's own start hides why one did not."""
    loop = asyncio.get_running_loop()
    deadline = loop.time() + (settings.connect_seconds if patience_seconds is None else patience_seconds)
    while True:
        for host, port, _ in collect_hosts(settings.broker, randomize=False):
            if (cause := await _why_not(host, port, settings)) is None:
                return
        if loop.time() >= deadline:
            raise BrokerUnreachable(f"Kafka at {settings.broker} cannot be reached: {cause}")
        await asyncio.sleep(0.25)


async def _why_not(host: str, port: int, settings: Settings) -> str | None:
    try:
        async with asyncio.timeout(_SECONDS_TO_ANSWER):
            connection = await create_conn(host, port, **security_options(settings))
            try:
                metadata = await connection.send(MetadataRequest([]))
            finally:
                connection.close()
    except ssl.SSLCertVerificationError as error:
        cause = f"its certificate is not trusted ({error.verify_message}). Check DLOC_SSL_CA_LOCATION."
        raise DlocError(f"Kafka at {host}:{port}: {cause}") from None
    except (OSError, KafkaError) as error:
        if "Sasl" in type(error).__name__ or "Authentication" in type(error).__name__:
            cause = "Check DLOC_SASL_USERNAME, DLOC_SASL_PASSWORD and DLOC_SASL_MECHANISM."
            raise DlocError(f"Kafka at {host}:{port} refused the {settings.sasl_mechanism} login. {cause}") from None
        if isinstance(error, KafkaError | ssl.SSLError | ConnectionResetError | TimeoutError):
            return (
                f"it did not answer in {settings.security_protocol}. "
                "Check DLOC_SECURITY_PROTOCOL, and whether it wants a client certificate."
            )
        return "nothing answers there. Check DLOC_BROKER, and that the broker is running."
    return None if metadata.brokers else "it is still starting."


@asynccontextmanager
async def _started(new_client: Callable[[], Any], settings: Settings) -> AsyncIterator[Any]:
    """A broker can go away between answering and the client's start, so that gets a few tries."""
    for tries_left in reversed(range(_TRIES_TO_START)):
        await reach(settings)
        client, has_started = new_client(), False
        try:
            await client.start()
            has_started = True
            yield client
            return
        except KafkaError as error:
            if has_started or not (error.retriable and tries_left):
                raise DlocError(f"Kafka at {settings.broker}: {error}.") from error
        finally:
            with suppress(TimeoutError, KafkaError):
                async with asyncio.timeout(_SECONDS_TO_CLOSE):
                    await (client.close() if isinstance(client, AIOKafkaAdminClient) else client.stop())


def _options(settings: Settings) -> dict[str, Any]:
    return {"bootstrap_servers": settings.broker, "client_id": "dloc", **security_options(settings)}


@asynccontextmanager
async def admin(settings: Settings) -> AsyncIterator[AIOKafkaAdminClient]:
    async with _started(partial(AIOKafkaAdminClient, **_options(settings)), settings) as client:
        yield client


@asynccontextmanager
async def producer(settings: Settings, compression: str | None = None) -> AsyncIterator[AIOKafkaProducer]:
    """Idempotent, so that a retry can neither repeat nor overtake a message."""
    new_client = partial(
        AIOKafkaProducer,
        enable_idempotence=True,
        compression_type=compression,
        max_batch_size=BATCH_BYTES,
        max_request_size=MAX_MESSAGE_BYTES,
        **_options(settings),
    )
    async with _started(new_client, settings) as client:
        yield client


@asynccontextmanager
async def consumer(settings: Settings, *topics: str, **options: Any) -> AsyncIterator[AIOKafkaConsumer]:
    """It starts at the beginning, and commits only when told to. `topics` are full names."""
    defaults = {
        "fetch_max_wait_ms": FETCH_WAIT_MS,
        "enable_auto_commit": False,
        "auto_offset_reset": "earliest",
        "isolation_level": "read_committed",
    }
    if "group_id" in options:
        session_ms = int(settings.session_timeout_seconds * 1000)
        options = {"session_timeout_ms": session_ms, "heartbeat_interval_ms": min(session_ms // 4, 1000)} | options
    new_client = partial(AIOKafkaConsumer, *topics, **_options(settings), **defaults | options)
    async with _started(new_client, settings) as client:
        yield client
