"""An asset's credits, hour by hour, as `CreditMessage`s."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from stream_app.core.line import Line
from stream_app.core.period import explained_period, periods_of
from stream_app.events.outputs import CREDITS_TOPIC, CreditMessage, Outgoing
from stream_app.rules.calendar import EASTERN, Interval
from stream_app.settlement.credit_hours import credit_hours
from stream_app.settlement.settled_day import SettledAssetDay

_FIELDS = list(CreditMessage.model_fields)
_FIELDS_OF_A_REMOVAL = set(_FIELDS[: _FIELDS.index("state") + 1])


def credit_messages(settled: SettledAssetDay, revision: int) -> list[CreditMessage]:
    periods = {name: _periods_by_hour(lines) for name, lines in settled.credits.items()}
    messages = []
    for hour in credit_hours(settled):
        fields = hour._asdict()
        fields["hour_start"] = hour.hour_start.astimezone(EASTERN)
        fields["state"] = "incomplete" if hour.missing else "settled"
        fields["periods"] = periods[hour.credit].get(hour.hour_start, [])
        messages.append(CreditMessage(revision=revision, **fields))
    return messages


def outgoing_credit(message: CreditMessage) -> Outgoing:
    key = f"{message.asset_id}/{message.hour_start.isoformat()}/{message.customer_id}/{message.credit}"
    value = message.model_dump_json(include=_FIELDS_OF_A_REMOVAL if message.state == "removed" else None)
    return Outgoing(CREDITS_TOPIC, key.encode(), value.encode())


def removed_credit(asset_id: int, first: Interval, customer_id: int, credit: str, revision: int) -> CreditMessage:
    """`first` is the hour's first interval."""
    hour_start = first.start.astimezone(EASTERN)
    return CreditMessage(
        revision=revision,
        asset_id=asset_id,
        hour_start=hour_start,
        operating_day=hour_start.date(),
        hour_end=first.hour_end,
        customer_id=customer_id,
        credit=credit,
        state="removed",
    )


def _periods_by_hour(lines: Sequence[Line]) -> dict[datetime, list[dict[str, Any]]]:
    """A period's totals go with its first hour alone. Otherwise each interval would resend all of its hours."""
    by_hour: defaultdict[datetime, list[dict[str, Any]]] = defaultdict(list)
    for period in periods_of(lines):
        whole = explained_period(period)
        steps: defaultdict[datetime, list[Any]] = defaultdict(list)
        for step, explained in zip(period.steps, whole["steps"], strict=True):
            steps[step.interval.hour_start].append(explained)
        first_hour = period.start.replace(minute=0)
        by_hour[first_hour].append(whole | {"steps": steps.pop(first_hour, [])})
        for hour_start, of_the_hour in steps.items():
            by_hour[hour_start].append({"start": whole["start"], "steps": of_the_hour})
    return by_hour
