"""A TCP proxy on loopback that can delay replies, to stand for a distant broker, or add TLS."""

import asyncio
import threading
from contextlib import suppress

from tests.support.processes import free_port


class DelayingProxy:
    def __init__(self, target_port, tls=None):
        self._tls = tls
        self.port, self.target_port, self.delay_seconds = free_port(), target_port, 0
        self._loop = asyncio.new_event_loop()

    def __enter__(self):
        self._server = self._loop.run_until_complete(
            asyncio.start_server(self._connect, "127.0.0.1", self.port, ssl=self._tls)
        )
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        asyncio.run_coroutine_threadsafe(self._close(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _close(self):
        self._server.close()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    async def _connect(self, from_client, to_client):
        with suppress(OSError, asyncio.CancelledError):
            from_broker, to_broker = await asyncio.open_connection("127.0.0.1", self.target_port)
            await asyncio.gather(self._copy(from_client, to_broker, False), self._copy(from_broker, to_client, True))
        to_client.close()

    async def _copy(self, reader, writer, is_reply):
        try:
            while data := await reader.read(1 << 20):
                if is_reply and self.delay_seconds:
                    await asyncio.sleep(self.delay_seconds)
                writer.write(data)
                await writer.drain()
        finally:
            writer.close()
