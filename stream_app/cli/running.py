"""For commands that run until they are stopped: a clean end on Ctrl-C or SIGTERM."""

import asyncio
import logging
import signal
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any


def run_until_stopped(work: Coroutine[Any, Any, None]) -> None:
    async def run() -> None:
        task = asyncio.create_task(work)

        def stop() -> None:
            logging.getLogger("stream_app").info("Stopping.")
            task.cancel()

        # Windows has no such handlers, and there asyncio itself cancels the work on Ctrl-C.
        with suppress(NotImplementedError):
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, stop)
        with suppress(asyncio.CancelledError):
            await task

    asyncio.run(run())
