"""The log of a command that keeps running, on standard error, as text or as one JSON object to a line."""

import logging
from datetime import UTC, datetime

import orjson

from stream_app.settings import Settings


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
