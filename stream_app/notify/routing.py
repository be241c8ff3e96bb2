"""How serious an alert is, how long it must last, and who gets it."""

from typing import NamedTuple

from stream_app.events.outputs import Alert
from stream_app.notify.cases import KINDS_THAT_LAST
from stream_app.notify.config import RANKS, AlertsConfig, RoutingRule, Severity
from stream_app.rules.codes import STATUS_CODES


class Route(NamedTuple):
    severity: Severity
    min_minutes: float
    receivers: tuple[str, ...]


def route_of(alert: Alert, config: AlertsConfig) -> Route:
    """Each of the three choices comes from the first matching rule that makes it."""
    rules = [rule for rule in config.rules if _matches(rule, alert)]
    severity = next((rule.severity for rule in rules if rule.severity and _may_grade(rule, alert)), alert.severity)
    minutes = next((rule.min_minutes for rule in rules if rule.min_minutes is not None), 0)
    names = next((rule.receivers for rule in rules if rule.receivers is not None), tuple(config.receivers))
    return Route(
        severity,
        minutes if alert.kind in KINDS_THAT_LAST else 0,
        tuple(name for name in names if RANKS[severity] >= RANKS[config.receivers[name].min_severity]),
    )


def _matches(rule: RoutingRule, alert: Alert) -> bool:
    return (
        (rule.kinds is None or alert.kind in rule.kinds)
        and (rule.codes is None or alert.code in rule.codes)
        and (rule.assets is None or alert.asset_id in rule.assets)
        and (rule.customers is None or any(customer in rule.customers for customer, _ in alert.accounts))
        and (rule.routine is None or rule.routine == (alert.severity == "info"))
    )


def _may_grade(rule: RoutingRule, alert: Alert) -> bool:
    """A rule that makes one customer critical must not page someone for each of its routine intervals."""
    names_a_routine_code = rule.codes is not None and alert.code not in STATUS_CODES
    return alert.severity != "info" or bool(rule.routine) or names_a_routine_code
