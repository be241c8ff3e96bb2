"""For commands that run until they are stopped: their log on standard error, and a clean end on Ctrl-C or SIGTERM."""

import asyncio
import logging
import signal
from collections.abc import Coroutine
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import orjson

from stream_app.settings import Settings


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


class _Formatter(logging.Formatter):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._as_json = settings.log_format == "json"
        secrets = (settings.sasl_password, settings.ssl_key_password, settings.iso_password)
        self._secrets = [secret.get_secret_value() for secret in secrets if secret]

    def format(self, record: logging.LogRecord) -> str:
        """Nothing of ours logs a secret; the replacement is for what a library might."""
        message = super().format(record)
        for secret in self._secrets:
            message = message.replace(secret, "********")
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        if self._as_json:
            fields = {"time": time, "level": record.levelname, "logger": record.name, "message": message}
            return orjson.dumps(fields).decode()
        return f"{time} {record.levelname} {message}"


def start_logging(settings: Settings) -> None:
    """The libraries speak only at DEBUG: they log each retry as an error, and what is fatal reaches us anyway."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(settings))
    is_debugging = settings.log_level == "DEBUG"
    logging.basicConfig(handlers=[handler], level=logging.INFO if is_debugging else logging.CRITICAL, force=True)
    logging.captureWarnings(True)
    logging.getLogger("stream_app").setLevel(settings.log_level)
    # Faust logs for an app under the name of the module that its class is in.
    for library in ("aiokafka", "stream_app.worker.faust_app"):
        logging.getLogger(library).setLevel(logging.INFO if is_debugging else logging.CRITICAL)
