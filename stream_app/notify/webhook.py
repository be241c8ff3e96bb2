"""JSON by HTTP. An address may hold a secret, so no error here repeats one, or a library's words about one."""

import re

import aiohttp
from yarl import URL

from stream_app.notify.messages import NotDelivered, Notification

_HEADER = re.compile(r"[A-Za-z0-9_-]+: [ -~]*")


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
        await self.post(message.model_dump_json().encode())

    async def post(self, body: bytes) -> None:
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
