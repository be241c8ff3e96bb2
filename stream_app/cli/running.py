"""For commands that run until they are stopped: their log, and a clean end on Ctrl-C or SIGTERM."""

import asyncio
import json
import logging
import signal
from collections.abc import Coroutine
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from stream_app.cli.terminal import printable
from stream_app.settings import Settings


class _Lines(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="seconds")
        if self._as_json:
            return json.dumps({"time": time, "level": record.levelname, "message": record.getMessage()})
        return f"{time} {record.levelname} {printable(record.getMessage())}"


def log_to_standard_error(settings: Settings) -> None:
    """Only dloc's own log, since libraries write addresses, secrets and all, into theirs."""
    handler, log = logging.StreamHandler(), logging.getLogger("stream_app")
    handler.setFormatter(_Lines(settings.log_format == "json"))
    log.handlers, log.propagate = [handler], False
    log.setLevel(settings.log_level)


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
