"""A worker's liveness, readiness and metrics pages."""

import logging
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from stream_app.errors import DlocError
from stream_app.settings import Settings
from stream_app.worker import metrics

log = logging.getLogger(__name__)
_SECONDS_TO_A_STALL = 30


class Vitals:
    """When each part of a worker last made progress. Ticks come every few seconds, so every part always has work."""

    def __init__(self) -> None:
        self._progress_at: dict[str, float] = {}
        self._causes: dict[str, str] = {}

    def note_progress(self, part: str) -> None:
        if part not in self._progress_at:
            metrics.STILL.labels(part).set_function(lambda: self.seconds_still(part))
        self._progress_at[part] = time.monotonic()
        self._causes.pop(part, None)

    def note_cause(self, part: str, cause: str) -> bool:
        """Why the part cannot go on. The result is whether that is news."""
        is_news = self._causes.get(part) != cause
        self._causes[part] = cause
        return is_news

    def has_begun(self, part: str) -> bool:
        return part in self._progress_at

    def has_cause(self, part: str) -> bool:
        return part in self._causes

    def forget(self, part: str) -> None:
        self._causes.pop(part, None)
        if self._progress_at.pop(part, None) is not None:
            metrics.STILL.remove(part)

    def seconds_still(self, part: str) -> float:
        now = time.monotonic()
        return now - self._progress_at.get(part, now)

    def stalls(self) -> list[str]:
        """In words. A part that knows why it cannot go on is stalled at once."""
        still = {part: self.seconds_still(part) for part in self._progress_at.keys() - self._causes.keys()}
        return [*self._causes.values()] + [
            f"{part} has made no progress for {seconds:.0f} seconds."
            for part, seconds in sorted(still.items())
            if seconds > _SECONDS_TO_A_STALL
        ]


@asynccontextmanager
async def health_pages(settings: Settings, why_not_ready: Callable[[], list[str]]) -> AsyncIterator[None]:
    async def live(_: web.Request) -> web.Response:
        return web.Response(text="live\n")

    async def ready(_: web.Request) -> web.Response:
        reasons = why_not_ready()
        return web.Response(status=503 if reasons else 200, text="".join(f"{line}\n" for line in reasons or ["ready"]))

    async def figures(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(), headers={"Content-Type": CONTENT_TYPE_LATEST})

    app = web.Application()
    app.add_routes([web.get("/live", live), web.get("/ready", ready), web.get("/metrics", figures)])
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        await _listen(runner, settings)
        log.info("Health and metrics at http://%s:%d", settings.web_host, runner.addresses[0][1])
        yield
    finally:
        await runner.cleanup()


async def _listen(runner: web.AppRunner, settings: Settings) -> None:
    try:
        await web.TCPSite(runner, settings.web_host, settings.web_port).start()
    except OSError:
        address = f"{settings.web_host}:{settings.web_port}"
        if "web_port" in settings.model_fields_set or "web_host" in settings.model_fields_set:
            raise DlocError(f"{address} cannot be used. Choose another DLOC_WEB_PORT, or 0 for a free one.") from None
        # A second worker on one machine should just start.
        await web.TCPSite(runner, settings.web_host, 0).start()
