"""A worker's liveness, readiness and metrics pages."""

import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from stream_app.errors import DlocError
from stream_app.settings import Settings

log = logging.getLogger(__name__)


@asynccontextmanager
async def health_pages(settings: Settings, why_not_ready: Callable[[], list[str]]) -> AsyncIterator[None]:
    async def live(_: web.Request) -> web.Response:
        return web.Response(text="live\n")

    async def ready(_: web.Request) -> web.Response:
        reasons = why_not_ready()
        return web.Response(status=503 if reasons else 200, text="".join(f"{line}\n" for line in reasons or ["ready"]))

    async def metrics(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(), headers={"Content-Type": CONTENT_TYPE_LATEST})

    app = web.Application()
    app.add_routes([web.get("/live", live), web.get("/ready", ready), web.get("/metrics", metrics)])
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
