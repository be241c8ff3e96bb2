"""PagerDuty's Events API, version 2. An alert's id is the key of its incident, so its end resolves that incident."""

from collections.abc import Iterator
from typing import Any

import orjson

from stream_app.notify.messages import Notification
from stream_app.notify.webhook import Webhook

_SUMMARY_LENGTH = 1024
_DETAILS = ("id", "kind", "operating_day", "start", "asset_id", "asset_name", "customer_id", "code", "dollars")


class PagerDuty:
    def __init__(self, routing_key: str, url: str, timeout_seconds: float) -> None:
        self._routing_key, self._webhook = routing_key, Webhook(url, {}, timeout_seconds)
        # A message takes many requests, and may meet the rate limit. Its next try goes on from there.
        self._taken: dict[str, str] = {}

    async def send(self, message: Notification) -> None:
        for alert in message.alerts:
            if self._taken.get(alert["id"]) != alert["state"]:
                for event in _events(alert, is_known=alert["id"] in message.known or alert["id"] in self._taken):
                    await self._webhook.post(orjson.dumps({"routing_key": self._routing_key} | event))
                self._taken[alert["id"]] = alert["state"]
        self._taken.clear()


def _events(alert: dict[str, Any], is_known: bool) -> Iterator[dict[str, Any]]:
    """What happened at one instant, such as a restatement, has no end, and is left for a person to resolve."""
    is_an_instant = alert["state"] == "resolved" and alert["start"] == alert["end"]
    if alert["state"] == "open" or is_an_instant or not is_known:
        about = {"summary": alert["summary"][:_SUMMARY_LENGTH], "source": "dloc", "severity": alert["severity"]}
        details = {"class": alert["kind"], "custom_details": {name: alert[name] for name in _DETAILS}}
        yield {"event_action": "trigger", "dedup_key": alert["id"], "payload": about | details}
    if alert["state"] != "open" and not is_an_instant:
        yield {"event_action": "resolve", "dedup_key": alert["id"]}
