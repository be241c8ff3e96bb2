"""Requests to the ISO's web services, one at a time, and slower after each failure."""

import asyncio
import logging
from base64 import b64encode
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import date

import aiohttp
from yarl import URL

from stream_app.errors import DlocError
from stream_app.feed.series import CURRENT_LMPS, PriceSeries, series_of
from stream_app.rules.calendar import date_of
from stream_app.settings import Settings
from stream_app.sources.iso_price_json import price_items
from stream_app.sources.items import Incoming, Refusal
from stream_app.sources.options import ReadOptions

MAX_REPLY_BYTES = 16 * 1024 * 1024
_SECONDS_TO_ANSWER = 30
_FIRST_WAIT_SECONDS = 1
_LONGEST_WAIT_SECONDS = 300
_LONGEST_RETRY_AFTER_SECONDS = 3600
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")

log = logging.getLogger(__name__)


class LoginRefused(DlocError):
    """Trying again could lock the account."""


class NoReply(Exception):
    """This request gave no prices, though another may."""


class Unavailable(NoReply):
    """The same request may work later."""


@dataclass
class IsoClient:
    session: aiohttp.ClientSession
    address: URL
    sleep: Callable[[float], Awaitable[None]]
    refused: int = 0
    _wait_seconds: float = 0

    async def current_lmps(self) -> list[Incoming]:
        return await self._prices(CURRENT_LMPS, ReadOptions())

    async def day(self, series: PriceSeries, day: date, final: bool) -> list[Incoming]:
        options = ReadOptions(final=final, hourly_lmps_are_day_ahead=series.is_day_ahead)
        prices = await self._prices(series.path(day, final), options)
        return [price for price in prices if series_of(price.event) == series and date_of(price.event.when) == day]

    async def _prices(self, path: str, options: ReadOptions) -> list[Incoming]:
        if self._wait_seconds:
            await self.sleep(self._wait_seconds)
        items = list(price_items(await self._get(path), path, options=options))
        prices = [item for item in items if isinstance(item, Incoming)]
        refusals = [item for item in items if isinstance(item, Refusal)]
        if refusals and not prices:
            # A maintenance page comes with status 200.
            raise self._unavailable(str(refusals[0]))
        self._wait_seconds = 0
        if refusals:
            self.refused += len(refusals)
            log.warning("%s. Records left out of this reply: %d.", str(refusals[0]).rstrip("."), len(refusals))
        return prices

    async def _get(self, path: str) -> bytes:
        try:
            async with self.session.get(self.address / path, allow_redirects=False) as reply:
                self._check(reply, path)
                body = bytearray()
                async for chunk in reply.content.iter_chunked(65_536):
                    body += chunk
                    if len(body) > MAX_REPLY_BYTES:
                        raise NoReply(f"{path}: the reply is longer than {MAX_REPLY_BYTES:,} bytes")
                return bytes(body)
        except TimeoutError:
            raise self._unavailable(f"{path}: no answer in {_SECONDS_TO_ANSWER} seconds") from None
        except (aiohttp.ClientError, OSError) as error:
            raise self._unavailable(f"{path}: {str(error) or type(error).__name__}") from None

    def _check(self, reply: aiohttp.ClientResponse, path: str) -> None:
        if reply.status == 401:
            raise LoginRefused(
                f"{self.address} refused the login (HTTP 401). "
                "Check DLOC_ISO_USERNAME and DLOC_ISO_PASSWORD, which are those of an ISO Express account."
            )
        if reply.status in (403, 408, 429) or reply.status >= 500:
            asked = reply.headers.get("Retry-After", "")
            raise self._unavailable(f"{path}: HTTP {reply.status}", float(asked) if asked.isdecimal() else 0)
        if reply.status not in (200, 204):
            raise NoReply(f"{path}: HTTP {reply.status}. If every request gets this, check DLOC_ISO_URL")

    def _unavailable(self, cause: str, asked_seconds: float = 0) -> Unavailable:
        doubled = min(max(2 * self._wait_seconds, _FIRST_WAIT_SECONDS), _LONGEST_WAIT_SECONDS)
        self._wait_seconds = max(doubled, min(asked_seconds, _LONGEST_RETRY_AFTER_SECONDS))
        return Unavailable(f"{cause.rstrip('.')}. The next request waits {self._wait_seconds:g} s")


def address_of(settings: Settings) -> URL:
    try:
        address = URL(settings.iso_url or "")
    except ValueError:
        address = URL()
    is_private = address.scheme == "https" or (address.scheme == "http" and address.host in _THIS_MACHINE)
    if not address.host or not is_private or address.user or address.password:
        raise DlocError(
            "Set DLOC_ISO_URL to the address of the ISO's web services, with https:// and no login in it. "
            "The ISO's own is https://webservices.iso-ne.com/api/v1.1."
        )
    return address


@asynccontextmanager
async def iso_client(
    settings: Settings, sleep: Callable[[float], Awaitable[None]] = asyncio.sleep
) -> AsyncIterator[IsoClient]:
    address = address_of(settings)
    if settings.iso_username is None or settings.iso_password is None:
        raise DlocError("Set DLOC_ISO_USERNAME and DLOC_ISO_PASSWORD to those of an ISO Express account.")
    login = b64encode(f"{settings.iso_username}:{settings.iso_password.get_secret_value()}".encode()).decode()
    headers = {"Authorization": f"Basic {login}", "Accept": "application/json", "User-Agent": "dloc"}
    timeout = aiohttp.ClientTimeout(total=_SECONDS_TO_ANSWER)
    async with aiohttp.ClientSession(headers=headers, timeout=timeout, trust_env=True) as session:
        yield IsoClient(session, address, sleep)
