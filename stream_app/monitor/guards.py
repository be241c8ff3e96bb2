"""Who may see the page. Offers are confidential, and any site that an analyst visits can send requests to loopback."""

import hashlib
import hmac
import re
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from stream_app.errors import DlocError
from stream_app.monitor.api import json_response

STATIC = Path(__file__).with_name("static")
_TOKEN = re.compile(r"[!-~]{16,200}")
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([^:\[\]]+))(?::[0-9]+)?")
_OPEN_PATHS = ("/health", "/ready", "/static/page.css")


@dataclass(frozen=True)
class Access:
    """Where to listen, and the token that visitors need. Port 0 picks a free one."""

    host: str = "127.0.0.1"
    port: int = 0
    token: str | None = None

    def __post_init__(self) -> None:
        if self.token is None and not is_loopback(self.host):
            raise DlocError(f"Others could reach the monitor at {self.host!r}. Set DLOC_MONITOR_TOKEN to allow that.")
        if self.token is not None and not _TOKEN.fullmatch(self.token):
            raise DlocError("DLOC_MONITOR_TOKEN must have 16 to 200 ASCII characters, with no spaces.")


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def guard(token: str | None) -> Middleware:
    """With no token only a loopback Host is served, which stops a site that points its own name at 127.0.0.1."""

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").lower()
        origin = request.headers.get("Origin")
        named = _HOST.fullmatch(host)
        if named is None or (token is None and not is_loopback(named[1] or named[2])):
            return json_response({"error": "Host: is not a loopback name, and the monitor has no token."}, 403)
        is_embedded = request.headers.get("Sec-Fetch-Mode", "navigate") != "navigate"
        is_foreign = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        if (origin is not None and origin.lower().partition("://")[2] != host) or (is_foreign and is_embedded):
            return json_response({"error": "Origin: requests from other sites are refused."}, 403)
        if token is not None and request.method == "POST":
            return await _sign_in(request, token)
        if token is None or request.path in _OPEN_PATHS or _is_signed_in(request, token):
            return await handler(request)
        return _ask_for_token(request)

    return check


def _is_signed_in(request: web.Request, token: str) -> bool:
    bearer = request.headers.get("Authorization", "")
    cookie = request.cookies.get(_cookie_name(token), "")
    return _same(bearer, f"Bearer {token}") or _same(cookie, _cookie_for(token))


async def _sign_in(request: web.Request, token: str) -> web.Response:
    """The form posts to the address that was asked for, so a shared link survives signing in."""
    try:
        given = (await request.post()).get("token")
    except (ValueError, LookupError):
        given = None
    if not isinstance(given, str) or not _same(given.strip(), token):
        return _ask_for_token(request, "That is not the token.")
    response = web.Response(status=303, headers={"Location": "/" + str(request.rel_url).lstrip("/\\")})
    is_https = request.headers.get("Origin", "").startswith("https:")
    response.set_cookie(_cookie_name(token), _cookie_for(token), httponly=True, samesite="Lax", secure=is_https)
    return response


def _ask_for_token(request: web.Request, fault: str = "") -> web.Response:
    if request.path.startswith("/api/") and "text/html" not in request.headers.get("Accept", ""):
        response = json_response({"error": "Send the monitor's token as Authorization: Bearer <token>."}, 401)
    else:
        form = (STATIC / "sign-in.html").read_text(encoding="utf-8").replace("{fault}", fault)
        response = web.Response(status=401, text=form, content_type="text/html")
    response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _cookie_name(token: str) -> str:
    """A browser sends a host's cookies to all of its ports, so each monitor's needs a name of its own."""
    return f"dloc-monitor-{hmac.new(token.encode(), b'name', hashlib.sha256).hexdigest()[:8]}"


def _cookie_for(token: str) -> str:
    return hmac.new(token.encode(), b"cookie", hashlib.sha256).hexdigest()


def _same(given: str, wanted: str) -> bool:
    return given.isascii() and hmac.compare_digest(given, wanted)
