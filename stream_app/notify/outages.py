"""The two alerts that a notifier makes itself.

A dead price feed leaves a gap in every running asset, and those gaps make one alert. A worker that has stopped cannot
say so.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime

from stream_app.events.fields import eastern_text
from stream_app.events.outputs import Alert
from stream_app.notify.cases import AlertState, Case, joined, stretches_of
from stream_app.notify.config import RANKS
from stream_app.rules.calendar import EASTERN, date_of
from stream_app.rules.inputs import INPUT_NAMES

_PRICES = ("price", "reserve_price")
_ASSETS_NAMED = 5


def is_price_gap(alert: Alert) -> bool:
    return alert.kind == "missing_input" and bool(alert.missing) and set(alert.missing) <= set(_PRICES)


def outage_id(gap: Alert, outages: Iterable[Alert]) -> str:
    """That of the outage which the gap overlaps or touches, or a new one."""
    for outage in outages:
        is_apart = len(joined([outage, gap])) == len(stretches_of(outage)) + len(stretches_of(gap))
        if outage.state != "withdrawn" and not is_apart:
            return outage.id
    return f"price-feed/{eastern_text(gap.start)}"


def outage_case(identity: str, gaps: Sequence[Case], before: Case | None) -> Case:
    """It is open while any gap is, and over once late prices have filled them all."""
    standing = [gap for gap in gaps if gap.alert.state != "withdrawn"]
    counted = [gap for gap in gaps if gap.alert.state == "open"] or standing or gaps
    alerts = [gap.alert for gap in counted]
    state: AlertState = "open" if any(a.state == "open" for a in alerts) else "resolved" if standing else "withdrawn"
    first = min(alerts, key=lambda alert: alert.start)
    missing = [name for name in _PRICES if any(name in alert.missing for alert in alerts)]
    names = {alert.asset_id: alert.asset_name for alert in alerts}
    customers = {alert.customer_id for alert in alerts}
    alert = Alert(
        revision=before.alert.revision + 1 if before else 1,
        id=identity,
        state=state,
        kind="missing_input",
        severity="warning",
        summary=_summary(missing, names) if state == "open" else "No asset lacks these prices any longer.",
        operating_day=max(alert.operating_day for alert in alerts),
        start=first.start,
        end=max(alert.end or alert.start for alert in alerts) if state == "resolved" else None,
        customer_id=first.customer_id if len(customers) == 1 else None,
        missing=missing,
        stretches=joined(alerts) if state == "open" else [],
        dollars=None,
    )
    severity = max((gap.severity for gap in counted), key=RANKS.__getitem__)
    case = before.revised(alert) if before else Case(alert=alert, severity=severity, min_minutes=0)
    terms = {"min_minutes": min(gap.min_minutes for gap in counted), "wanted": any(gap.wanted for gap in counted)}
    return case.model_copy(update={"severity": severity, "assets": len(names), **terms})


def _summary(missing: Sequence[str], names: dict[int | None, str | None]) -> str:
    listed = ", ".join(f"{name} ({asset_id})" for asset_id, name in list(names.items())[:_ASSETS_NAMED])
    rest = f" and {len(names) - _ASSETS_NAMED:,} more" if len(names) > _ASSETS_NAMED else ""
    assets = "1 asset has" if len(names) == 1 else f"{len(names):,} assets have"
    lacking = " or ".join(INPUT_NAMES[name] for name in missing)
    return f"{assets} no {lacking}, and cannot be settled: {listed}{rest}. Check the price feed."


def stoppage_news(told: list[Alert], stopped_since: datetime | None, now: datetime) -> list[Alert]:
    """`told` are the open alerts of this kind."""
    if stopped_since is None:
        over = {"revision": 2, "state": "resolved", "summary": "Settlement is going on again."}
        return [alert.model_copy(update=over | {"end": now.astimezone(EASTERN)}) for alert in told]
    since = stopped_since.astimezone(EASTERN).replace(microsecond=0)
    alert = Alert(
        revision=1,
        id=f"settlement/stopped/{eastern_text(since)}",
        state="open",
        kind="stopped",
        severity="warning",
        summary="Settlement has stopped, or is far behind, so no row and no other alert is current. Check the workers.",
        operating_day=date_of(now),
        start=since,
    )
    return [] if told else [alert]
