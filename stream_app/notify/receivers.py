"""The ways out. An address may hold a secret, so no error here repeats one, or a library's words about one."""

import asyncio
import os
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple, Protocol

from pydantic import SecretStr

from stream_app.errors import DlocError
from stream_app.notify.config import AlertsConfig, ReceiverConfig
from stream_app.notify.messages import NotDelivered, Notification, trial_notification
from stream_app.notify.webhook import PagerDuty, Webhook

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_PAGERDUTY_IN_EUROPE = "https://events.eu.pagerduty.com/v2/enqueue"


class Receiver(Protocol):
    async def send(self, message: Notification) -> None: ...


class Recipient(NamedTuple):
    """One of those whom the receiver `name` stands for. Each is owed its own messages, which are stored by `key`."""

    name: str
    key: str
    label: str
    receiver: Receiver


class Console:
    async def send(self, message: Notification) -> None:
        print(message.text, flush=True)


def recipients_of(config: AlertsConfig) -> list[Recipient]:
    recipients = []
    for name, its in config.receivers.items():
        try:
            by_mark = _receivers(its, config.timeout_seconds)
        except ValueError as error:
            raise DlocError(f"alerts.receivers.{name}: {error}.") from None
        for number, (mark, receiver) in enumerate(by_mark.items(), start=1):
            label = f"{name}, recipient {number}" if len(by_mark) > 1 else name
            recipients.append(Recipient(name, f"{name}#{mark}" if mark else name, label, receiver))
    return recipients


async def try_recipients(recipients: Sequence[Recipient], now: datetime) -> dict[str, str | None]:
    """Send each a test alert, once. For each, why it failed, or None."""

    async def failure_of(recipient: Recipient) -> tuple[str, str | None]:
        try:
            await recipient.receiver.send(trial_notification(now))
        except NotDelivered as failure:
            return recipient.label, str(failure)
        return recipient.label, None

    return dict(await asyncio.gather(*map(failure_of, recipients)))


def _receivers(config: ReceiverConfig, timeout_seconds: float) -> Mapping[str, Receiver]:
    if config.webhook is not None:
        headers = {name: _expanded(value) for name, value in config.headers.items()}
        return {"": Webhook(_expanded(config.webhook), headers, timeout_seconds)}
    if config.pagerduty is not None:
        return {"": PagerDuty(_expanded(config.pagerduty), config.pagerduty_url, timeout_seconds)}
    if config.apprise is None:
        return {"": Console()}
    from stream_app.notify.apprise_service import by_recipient, plugins_at

    if not config.is_pagerduty:
        return by_recipient(_expanded(config.apprise))
    # Apprise can open an incident, but cannot resolve one.
    parts = vars(plugins_at(_expanded(config.apprise))[0])
    url = _PAGERDUTY_IN_EUROPE if parts["region_name"] == "eu" else config.pagerduty_url
    return {"": PagerDuty(parts["integration_key"], url, timeout_seconds)}


def _expanded(secret: SecretStr) -> str:
    def value_of(variable: re.Match[str]) -> str:
        if not (value := os.environ.get(variable[1], "").strip()):
            raise ValueError(f"the environment variable {variable[1]} is not set")
        return value

    return _VARIABLE.sub(value_of, secret.get_secret_value())
