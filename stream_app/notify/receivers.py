"""The ways out. An address may hold a secret, so no error here repeats one, or a library's words about one."""

import asyncio
import logging
import os
import re
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from typing import Protocol

import aiohttp
from pydantic import SecretStr
from yarl import URL

from stream_app.errors import DlocError
from stream_app.notify.config import AlertsConfig, ReceiverConfig
from stream_app.notify.messages import Notification, trial_notification

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_HEADER = re.compile(r"[A-Za-z0-9_-]+: [ -~]*")


class NotDelivered(Exception):
    def __init__(self, cause: str, retry_after_seconds: float = 0) -> None:
        super().__init__(cause)
        self.retry_after_seconds = retry_after_seconds


class Receiver(Protocol):
    async def send(self, message: Notification) -> None: ...


class Webhook:
    def __init__(self, url: str, headers: dict[str, str], timeout_seconds: float) -> None:
        try:
            self._url = URL(url)
        except ValueError:
            self._url = URL()
        if self._url.scheme not in ("http", "https") or not self._url.host:
            raise ValueError("webhook must be an address that starts with http:// or https://")
        if not all(_HEADER.fullmatch(f"{name}: {value}") for name, value in headers.items()):
            raise ValueError("a header must be one line of ASCII, with no space in its name")
        if self._url.user and "authorization" in map(str.lower, headers):
            raise ValueError("give a login in the address or an Authorization header, not both")
        self._headers = {"Content-Type": "application/json", "User-Agent": "dloc"} | headers
        self._timeout = aiohttp.ClientTimeout(total=timeout_seconds)

    async def send(self, message: Notification) -> None:
        body = message.model_dump_json().encode()
        try:
            async with (
                aiohttp.ClientSession(timeout=self._timeout, trust_env=True) as session,
                # Following a redirect would turn the POST into a GET, and call that a success.
                session.post(self._url, data=body, headers=self._headers, allow_redirects=False) as reply,
            ):
                if not 200 <= reply.status < 300:
                    wait = reply.headers.get("Retry-After", "")
                    raise NotDelivered(f"it answered HTTP {reply.status}", float(wait) if wait.isdecimal() else 0)
        except TimeoutError:
            raise NotDelivered(f"it did not answer in {self._timeout.total:g} seconds") from None
        except aiohttp.ClientSSLError:
            raise NotDelivered("its TLS certificate is not trusted, or it does not speak TLS") from None
        except aiohttp.ClientConnectorError:
            raise NotDelivered("nothing answers at its address") from None
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise NotDelivered(f"the request failed ({type(error).__name__})") from None


class AppriseService:
    def __init__(self, url: str) -> None:
        import apprise

        for talkative in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):
            logging.getLogger(talkative).setLevel(logging.CRITICAL + 1)
        self._apprise = apprise.Apprise(asset=apprise.AppriseAsset(app_id="dloc", app_desc="dloc", async_mode=False))
        if not self._apprise.add(url):
            raise ValueError("Apprise does not know this address, or a part of it is missing")
        # Apprise blocks. In a shared pool, services that hang would take every thread.
        self._thread = ThreadPoolExecutor(1)

    async def send(self, message: Notification) -> None:
        if not await asyncio.get_running_loop().run_in_executor(self._thread, self._notify, message):
            raise NotDelivered("the service could not be reached, or refused the message")

    def _notify(self, message: Notification) -> bool:
        from apprise import NotifyFormat, NotifyType

        kinds = {"info": NotifyType.INFO, "warning": NotifyType.WARNING, "critical": NotifyType.FAILURE}
        kind = NotifyType.SUCCESS if message.all_clear else kinds[message.severity]
        return bool(self._apprise.notify(message.text, message.title, kind, body_format=NotifyFormat.TEXT))


class Console:
    async def send(self, message: Notification) -> None:
        print(message.text, flush=True)


def receivers_of(config: AlertsConfig) -> dict[str, Receiver]:
    receivers = {}
    for name, receiver in config.receivers.items():
        try:
            receivers[name] = _receiver(receiver, config.timeout_seconds)
        except ValueError as error:
            raise DlocError(f"alerts.receivers.{name}: {error}.") from None
    return receivers


async def try_receivers(receivers: Mapping[str, Receiver], now: datetime) -> dict[str, str | None]:
    """Send each a test alert, once. For each, why it failed, or None."""

    async def failure_of(receiver: Receiver) -> str | None:
        try:
            await receiver.send(trial_notification(now))
        except NotDelivered as failure:
            return str(failure)
        return None

    return dict(zip(receivers, await asyncio.gather(*map(failure_of, receivers.values())), strict=True))


def _receiver(config: ReceiverConfig, timeout_seconds: float) -> Receiver:
    if config.webhook is not None:
        headers = {name: _expanded(value) for name, value in config.headers.items()}
        return Webhook(_expanded(config.webhook), headers, timeout_seconds)
    return Console() if config.apprise is None else AppriseService(_expanded(config.apprise))


def _expanded(secret: SecretStr) -> str:
    def value_of(variable: re.Match[str]) -> str:
        if not (value := os.environ.get(variable[1], "").strip()):
            raise ValueError(f"the environment variable {variable[1]} is not set")
        return value

    return _VARIABLE.sub(value_of, secret.get_secret_value())
