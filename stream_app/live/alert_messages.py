"""An episode as an `Alert` message, in words."""

import orjson

from stream_app.events.inputs import Asset
from stream_app.events.outputs import ALERTS_TOPIC, Alert, Outgoing, OwnerShare
from stream_app.live.episodes import OFF_INSTRUCTION_INTERVALS, Episode
from stream_app.live.row_messages import owner_shares
from stream_app.rules.calendar import EASTERN, OperatingDay
from stream_app.rules.codes import MEANINGS
from stream_app.rules.doubts import DOUBTS
from stream_app.rules.inputs import INPUT_NAMES


def alert_id(asset_id: int, day: OperatingDay, episode: Episode) -> str:
    return f"{asset_id}/{episode.condition.name}/{day.intervals[episode.first].local_start}"


def alert_message(asset: Asset, day: OperatingDay, episode: Episode, revision: int, withdrawn: bool) -> Outgoing:
    condition, first, end = episode.condition, episode.first, episode.end
    identity = alert_id(asset.asset_id, day, episode)
    fields: dict[str, object] = {
        "format": 1,
        "type": "alert",
        "revision": revision,
        "id": identity,
        "state": "withdrawn" if withdrawn else "open" if end is None else "resolved",
        "kind": condition.kind,
        "severity": "info" if condition.routine else "warning",
        "summary": f"{asset.name} ({asset.asset_id}) {_words(episode)}",
        "operating_day": day.date,
        "start": day.intervals[first].local_start,
        "end": end and (day.intervals[end].local_start if end < len(day.intervals) else day.local_end),
        "asset_id": asset.asset_id,
        "asset_name": asset.name,
        "customer_id": asset.customer_id,
        "subaccount_id": asset.subaccount_id,
        "code": condition.code,
        "missing": condition.missing,
        "dollars": episode.dollars,
    }
    if condition.doubts:
        fields["doubts"] = condition.doubts
    if asset.co_owners:
        fields["owners"] = owner_shares(asset, episode.shares)
    return Outgoing(ALERTS_TOPIC, identity.encode(), orjson.dumps(fields, default=str))


def failure_message(asset: Asset, day: OperatingDay, failure: str, revision: int, is_over: bool) -> Outgoing:
    start = day.start.astimezone(EASTERN)
    alert = Alert(
        revision=revision,
        id=f"{asset.asset_id}/unsettled/{day.date}",
        state="resolved" if is_over else "open",
        kind="unsettled",
        severity="warning",
        summary=f"{asset.name} ({asset.asset_id}) has no rows on {day.date}: {failure}. Correct or retract it.",
        operating_day=day.date,
        start=start,
        end=day.end.astimezone(EASTERN) if is_over else None,
        asset_id=asset.asset_id,
        asset_name=asset.name,
        customer_id=asset.customer_id,
        subaccount_id=asset.subaccount_id,
        owners=[OwnerShare(**owner) for owner in owner_shares(asset, ())] if asset.co_owners else [],
    )
    return alert.to(ALERTS_TOPIC, alert.id)


def _words(episode: Episode) -> str:
    condition, dollars = episode.condition, episode.dollars
    if condition.code is not None:
        return f"is ineligible with code {condition.code}: {MEANINGS[condition.code]}.{_cost(episode)}"
    if condition.missing:
        return f"cannot be settled: it has no {' and no '.join(INPUT_NAMES[name] for name in condition.missing)}."
    if condition.doubts:
        meanings, cures = zip(*(DOUBTS[cause] for cause in condition.doubts), strict=True)
        amount = "" if dollars is None else f" The credit in doubt is ${dollars:,}."
        return f"{', and '.join(meanings)}.{amount} {' '.join(cures)}"
    if condition.kind == "large_credit":
        amount = "" if dollars is None else f" of ${dollars:,}"
        return f"has a credit{amount} for the day, which is above the alert threshold."
    return f"has left its instruction for {OFF_INSTRUCTION_INTERVALS} intervals or more. Check the dispatch feed."


def _cost(episode: Episode) -> str:
    if episode.dollars is None:
        return ""
    if episode.partial:
        return f" Without the code it would have earned at least ${episode.dollars:,}; some intervals lack an input."
    return f" Without the code it would have earned ${episode.dollars:,}."
