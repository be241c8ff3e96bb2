import asyncio
from datetime import datetime

import pytest

from stream_app.feed.client import iso_client
from stream_app.settings import Settings
from tests.feed.iso import Iso
from tests.support.events import at


@pytest.fixture
def iso():
    with Iso(datetime.fromisoformat(at("01:02"))) as server:
        yield server
        server.shutdown()


@pytest.fixture
def waits():
    return []


@pytest.fixture
async def client(iso, waits):
    """Its waits are noted in `waits`, and take no time."""
    async with iso_client(Settings(**iso.options), lambda seconds: asyncio.sleep(0, waits.append(seconds))) as client:
        yield client
