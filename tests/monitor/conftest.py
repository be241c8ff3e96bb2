import asyncio
import queue
import shutil
import threading
from contextlib import closing, suppress

import pytest

from stream_app.monitor.guards import Access
from stream_app.monitor.server import serve
from stream_app.monitor.source import MonitorSource
from stream_app.monitor.store import MonitorStore
from tests.monitor.feeding import messages_for, small_fleet
from tests.monitor.site import Site
from tests.support.processes import skip_outside_ci

_QUIET_CHROMIUM = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


class Served(Site):
    """The real server, on a thread."""

    def __init__(self, store, access):
        self.source, started = MonitorSource("files", "complete"), queue.Queue()

        async def run():
            self._cancel = asyncio.get_running_loop().call_soon_threadsafe, asyncio.current_task().cancel
            with suppress(asyncio.CancelledError):
                await serve(store, self.source, lambda *_: asyncio.sleep(0), access, started.put)

        self._thread = threading.Thread(target=asyncio.run, args=[run()], daemon=True)
        self._thread.start()
        super().__init__(started.get(timeout=30))

    def stop(self):
        if self._thread.is_alive():
            self._cancel[0](self._cancel[1])
            self._thread.join()


@pytest.fixture
def store(tmp_path):
    with closing(MonitorStore(tmp_path / "monitor.db", "a test")) as store:
        yield store


@pytest.fixture
def new_site(store):
    sites = []

    def start(store=store, **access):
        sites.append(Served(store, Access(**access)))
        return sites[-1]

    yield start
    for site in sites:
        site.stop()


@pytest.fixture
def site(new_site):
    return new_site()


@pytest.fixture(scope="module")
def chromium():
    """For one module at a time, since Playwright keeps an event loop running that other tests could not share."""
    from playwright.sync_api import expect, sync_playwright

    if (path := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        skip_outside_ci("the browser tests need chromium on PATH")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET_CHROMIUM)


@pytest.fixture
def page(chromium):
    """In a time zone far from New England. A script's error, or a request to another site, fails the test."""
    faults = []
    with chromium.new_context(
        viewport={"width": 1440, "height": 900}, timezone_id="Asia/Tokyo", ignore_https_errors=True
    ) as profile:
        page = profile.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda line: line.type == "error" and "Failed to" not in line.text and faults.append(line))
        page.on("request", lambda request: "://127.0.0.1:" in request.url or faults.append(request.url))
        yield page
    assert faults == []


@pytest.fixture
def fleet(store, site):
    store.take_own(messages_for(small_fleet()))
    return site
