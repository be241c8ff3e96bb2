"""Slack, Teams, e-mail and the other services that Apprise knows."""

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from hashlib import sha256
from typing import Any

import apprise

from stream_app.notify.messages import NotDelivered, Notification

_KINDS = {
    "info": apprise.NotifyType.INFO,
    "warning": apprise.NotifyType.WARNING,
    "critical": apprise.NotifyType.FAILURE,
}


class AppriseService:
    def __init__(self, plugin: apprise.NotifyBase) -> None:
        self._apprise = apprise.Apprise(plugin)
        # Apprise blocks. In a shared pool, services that hang would take every thread.
        self._thread = ThreadPoolExecutor(1)

    async def send(self, message: Notification) -> None:
        if not await asyncio.get_running_loop().run_in_executor(self._thread, self._notify, message):
            raise NotDelivered("the service could not be reached, or refused the message")

    def _notify(self, message: Notification) -> bool:
        kind = apprise.NotifyType.SUCCESS if message.all_clear else _KINDS[message.severity]
        return bool(self._apprise.notify(message.text, message.title, kind, body_format=apprise.NotifyFormat.TEXT))


def plugins_at(url: str) -> list[Any]:
    for talkative in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):
        logging.getLogger(talkative).setLevel(logging.CRITICAL + 1)
    services = apprise.Apprise(asset=apprise.AppriseAsset(app_id="dloc", app_desc="dloc", async_mode=False))
    if not services.add(url):
        raise ValueError("Apprise does not know this address, or a part of it is missing")
    return list(services)


def by_recipient(url: str) -> dict[str, AppriseService]:
    """By a mark that stays as others come and go. Apprise gives one verdict for all, so each is sent to alone."""
    services = {}
    for plugin in plugins_at(url):
        targets = getattr(plugin, "targets", None)
        for target in targets if isinstance(targets, list) and targets else [None]:
            alone = copy(plugin)
            if target is not None:
                vars(alone)["targets"] = [target]
            services[f"{plugin.service_name} {target or plugin.url(privacy=True)}"] = AppriseService(alone)
    return {sha256(target.encode()).hexdigest()[:8]: service for target, service in services.items()}
