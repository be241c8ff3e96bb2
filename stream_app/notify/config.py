"""The `[alerts]` section of the settings file."""

import os
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, SecretStr, model_validator

from stream_app.events.outputs import AlertKind
from stream_app.rules.codes import MEANINGS

Severity = Literal["info", "warning", "critical"]
RANKS: dict[Severity, int] = {"info": 0, "warning": 1, "critical": 2}
MAX_RECEIVERS = 100


class _AlertsSection(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class ReceiverConfig(_AlertsSection):
    webhook: SecretStr | None = None
    apprise: SecretStr | None = None
    pagerduty: SecretStr | None = None
    pagerduty_url: str = "https://events.pagerduty.com/v2/enqueue"
    console: bool = False
    headers: dict[str, SecretStr] = {}
    min_severity: Severity = "warning"
    follow_ups: bool = True

    @model_validator(mode="after")
    def _has_one_address(self) -> Self:
        if sum(address is not None for address in (self.webhook, self.apprise, self.pagerduty)) + self.console != 1:
            raise ValueError("give exactly one of webhook, apprise, pagerduty and console")
        if self.headers and self.webhook is None:
            raise ValueError("only a webhook takes headers")
        return self

    @property
    def is_pagerduty(self) -> bool:
        address = os.path.expandvars(self.apprise.get_secret_value()) if self.apprise else ""
        return self.pagerduty is not None or address.strip().lower().startswith("pagerduty://")

    @property
    def wants_follow_ups(self) -> bool:
        """To PagerDuty a follow-up is no page: it closes the incident."""
        return self.follow_ups or self.is_pagerduty


class RoutingRule(_AlertsSection):
    """It matches an alert that meets all of its conditions. One that is left out is met."""

    kinds: frozenset[AlertKind] | None = Field(None, min_length=1)
    codes: frozenset[int] | None = Field(None, min_length=1)
    assets: frozenset[int] | None = Field(None, min_length=1)
    customers: frozenset[int] | None = Field(None, min_length=1)
    routine: bool | None = None

    severity: Severity | None = None
    min_minutes: float | None = Field(None, ge=0, le=1440)
    receivers: tuple[str, ...] | None = None

    @model_validator(mode="after")
    def _can_have_an_effect(self) -> Self:
        if unknown := sorted((self.codes or frozenset()) - MEANINGS.keys()):
            raise ValueError(f"there is no code {unknown[0]}. The codes are {', '.join(map(str, MEANINGS))}")
        if self.severity is None and self.min_minutes is None and self.receivers is None:
            raise ValueError("the rule chooses nothing. Give severity, min_minutes or receivers")
        return self


class AlertsConfig(_AlertsSection):
    receivers: dict[str, ReceiverConfig] = Field({}, max_length=MAX_RECEIVERS)
    rules: tuple[RoutingRule, ...] = ()
    group_seconds: float = Field(10, ge=0, le=3600)
    retry_seconds: float = Field(2, gt=0, le=3600)
    max_retry_seconds: float = Field(300, gt=0, le=86_400)
    timeout_seconds: float = Field(15, gt=0, le=600)
    backfill_after_hours: float = Field(6, ge=0, le=1_000_000)

    @model_validator(mode="after")
    def _rules_name_known_receivers(self) -> Self:
        for number, rule in enumerate(self.rules, start=1):
            if unknown := [name for name in rule.receivers or () if name not in self.receivers]:
                raise ValueError(f"rule {number} names {unknown[0]!r}, but there is no [alerts.receivers.{unknown[0]}]")
        return self
