"""Clients for the broker. A wrong address, certificate or password becomes one clear line."""

import asyncio
import logging
import ssl
from asyncio.staggered import staggered_race
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.client import collect_hosts
from aiokafka.conn import create_conn
from aiokafka.errors import GroupAuthorizationFailedError, KafkaError, KafkaTimeoutError, TopicAuthorizationFailedError
from aiokafka.protocol.group import HeartbeatRequest
from aiokafka.protocol.metadata import MetadataRequest
from tenacity import (
    AsyncRetrying,
    retry,
    retry_if_exception,
    retry_if_exception_type,
    stop_after_attempt,
    stop_after_delay,
    wait_fixed,
)

from stream_app.errors import DlocError
from stream_app.kafka.client import SECONDS_BEFORE_ASKING_ANOTHER, SECONDS_TO_ANSWER, use_watchful_clients
from stream_app.kafka.metadata import MissingAcl
from stream_app.settings import Settings

MAX_MESSAGE_BYTES = 4 * 1024 * 1024
_BATCH_BYTES = 512 * 1024
FETCH_WAIT_MS = 100
_SECONDS_TO_CLOSE = 5
_TRIES_TO_START = 3
_PAUSE = wait_fixed(0.25)
T = TypeVar("T")

# aiokafka logs each retry as an error. What matters reaches the user as a DlocError.
logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
use_watchful_clients()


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


async def reach(settings: Settings, patience_seconds: float | None = None) -> str:
    """Wait until a broker answers, and give its address. aiokafka's own start hides why one did not."""
    patience = stop_after_delay(settings.connect_seconds if patience_seconds is None else patience_seconds)
    retrying = AsyncRetrying(retry=retry_if_exception_type(BrokerUnreachable), stop=patience, wait=_PAUSE, reraise=True)
    return await retrying(_first_to_answer, settings)


async def _first_to_answer(settings: Settings) -> str:
    asking = [partial(_ask, address.strip(), settings) for address in settings.broker.split(",")]
    answered, _, errors = await staggered_race(asking, SECONDS_BEFORE_ASKING_ANOTHER)
    if answered is not None:
        return str(answered)
    for error in errors:
        if error is not None and not isinstance(error, BrokerUnreachable):
            raise error
    raise BrokerUnreachable(f"Kafka at {settings.broker} cannot be reached: {errors[-1]}")


async def _ask(address: str, settings: Settings) -> str:
    ((host, port, _),) = collect_hosts(address)
    if cause := await _why_not(host, port, settings):
        raise BrokerUnreachable(cause)
    return address


async def _why_not(host: str, port: int, settings: Settings) -> str | None:
    try:
        async with asyncio.timeout(SECONDS_TO_ANSWER):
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


def _in_words(error: KafkaError, settings: Settings) -> DlocError:
    name = error.args[0] if error.args else ""
    if isinstance(error, GroupAuthorizationFailedError):
        return MissingAcl("Read", f"group {name}")
    if isinstance(error, TopicAuthorizationFailedError):
        return MissingAcl("Read", f"topic {', '.join(sorted(name)) if isinstance(name, set) else name}")
    kind = BrokerUnreachable if error.retriable else DlocError
    return kind(f"Kafka at {settings.broker}: {str(error).rstrip('.')}.")


def may_pass(error: BaseException) -> bool:
    return isinstance(error, KafkaTimeoutError) or (isinstance(error, KafkaError) and bool(error.retriable))


async def persistently(request: Callable[..., Awaitable[T]], *arguments: Any, seconds: float = 60) -> T:
    """Make a request again while its broker is failing over. The admin client does not, and a consumer gives up."""

    @retry(retry=retry_if_exception(may_pass), stop=stop_after_delay(seconds), wait=_PAUSE, reraise=True)
    async def make() -> T:
        return await request(*arguments)

    return await make()


# A broker can go away between answering and the client's start.
@retry(retry=retry_if_exception(may_pass), stop=stop_after_attempt(_TRIES_TO_START), reraise=True)
async def _start(new_client: Callable[..., Any], settings: Settings) -> Any:
    client = new_client(bootstrap_servers=await reach(settings), client_id="dloc", **security_options(settings))
    try:
        await client.start()
    except BaseException:
        await _close(client)
        raise
    return client


async def _close(client: Any) -> None:
    with suppress(TimeoutError, KafkaError):
        async with asyncio.timeout(_SECONDS_TO_CLOSE):
            await (client.close() if isinstance(client, AIOKafkaAdminClient) else client.stop())


@asynccontextmanager
async def _started(new_client: Callable[..., Any], settings: Settings) -> AsyncIterator[Any]:
    try:
        client = await _start(new_client, settings)
        try:
            yield client
        finally:
            await _close(client)
    except KafkaError as error:
        raise _in_words(error, settings) from error


def admin(settings: Settings) -> AbstractAsyncContextManager[AIOKafkaAdminClient]:
    return _started(AIOKafkaAdminClient, settings)


async def require_group(settings: Settings, group: str) -> None:
    """A consumer that may not join its group waits for partitions for ever, and says nothing."""
    async with admin(settings) as client:
        # A heartbeat from no member changes nothing, and any broker checks the ACL before all else.
        reply = await persistently(client._send_request, HeartbeatRequest(group, -1, ""))
    if reply.error_code == GroupAuthorizationFailedError.errno:
        raise MissingAcl("Read", f"group {group}")


def producer(settings: Settings, compression: str | None = None) -> AbstractAsyncContextManager[AIOKafkaProducer]:
    """Idempotent, so that a retry can neither repeat nor overtake a message."""
    sizes = {"max_batch_size": _BATCH_BYTES, "max_request_size": MAX_MESSAGE_BYTES}
    return _started(partial(AIOKafkaProducer, enable_idempotence=True, compression_type=compression, **sizes), settings)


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
        await require_group(settings, options["group_id"])
        session_ms = int(settings.session_timeout_seconds * 1000)
        options = {"session_timeout_ms": session_ms, "heartbeat_interval_ms": min(session_ms // 4, 1000)} | options
    async with _started(partial(AIOKafkaConsumer, *topics, **defaults | options), settings) as client:
        yield client
