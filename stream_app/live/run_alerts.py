"""The alerts about an asset's runs. They are a pure function of its credits for a day, and have no revision yet."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from stream_app.core.line import Line
from stream_app.core.period import periods_of
from stream_app.credits.registry import CREDITS
from stream_app.events.inputs import Asset
from stream_app.events.outputs import Alert, Stretch
from stream_app.live.alert_messages import about_asset
from stream_app.live.visibility import Visibility
from stream_app.rules.calendar import EASTERN, OperatingDay, interval_at
from stream_app.rules.exact import dollars
from stream_app.rules.inputs import INPUT_NAMES
from stream_app.settlement.settled_day import SettledAssetDay


def run_alerts(settled: SettledAssetDay, visibility: Visibility) -> Iterator[Alert]:
    if not settled.asset_day.is_opted_in:
        return
    yield from _incomplete_run(settled)
    if visibility.large_loss_dollars is not None:
        yield from _large_losses(settled, visibility.large_loss_dollars, visibility.closed)


def unsettled_credits(asset: Asset, day: OperatingDay, failure: str) -> Alert:
    return about_asset(
        asset,
        day,
        f"has no credits by the hour on {day.date}: {failure}. Correct or retract it.",
        revision=0,
        id=f"{asset.asset_id}/unsettled_credits/{day.date}",
        state="open",
        kind="unsettled",
        start=_local(day.start),
    )


def ended(alert: Alert) -> Alert:
    """The last word on an alert whose cause has gone."""
    if alert.kind == "large_loss":
        return alert.model_copy(update={"state": "withdrawn"})
    summary = f"{alert.asset_name} ({alert.asset_id}) no longer lacks what its credits need on {alert.operating_day}."
    end = alert.stretches[-1].end if alert.stretches else alert.start
    return alert.model_copy(update={"state": "resolved", "summary": summary, "end": end, "stretches": []})


def _incomplete_run(settled: SettledAssetDay) -> Iterator[Alert]:
    """One for the whole day. What the rows lack too has an alert already."""
    told = {name for row in settled.rows for name in row.missing}
    lacking = {
        credit: of_credit
        for credit, lines in settled.credits.items()
        if (of_credit := [line for line in lines if not told.issuperset(line.missing)])
    }
    if not lacking:
        return
    lines = [line for of_credit in lacking.values() for line in of_credit]
    missing = sorted({name for line in lines for name in line.missing} - told)
    stretches = _stretches(lines)
    day = settled.asset_day.facts.day
    titles = " or ".join(CREDITS[credit].title for credit in lacking)
    names = " and no ".join(INPUT_NAMES[name] for name in missing)
    yield about_asset(
        settled.asset,
        day,
        f"has a run from {interval_at(stretches[0].start).label} with no {names}, so its {titles} is unknown.",
        revision=0,
        id=f"{settled.asset.asset_id}/incomplete_run/{day.date}",
        state="open",
        kind="incomplete_run",
        start=stretches[0].start,
        missing=missing,
        stretches=stretches,
    )


def _stretches(lines: list[Line]) -> list[Stretch]:
    spans: list[tuple[datetime, datetime]] = []
    for line in sorted(lines, key=lambda line: line.start):
        if spans and line.start <= spans[-1][1]:
            start, end = spans.pop()
            spans.append((start, max(end, line.end)))
        else:
            spans.append((line.start, line.end))
    return [Stretch(start=_local(start), end=_local(end)) for start, end in spans]


def _large_losses(settled: SettledAssetDay, threshold: Decimal, is_closed: bool) -> Iterator[Alert]:
    day = settled.asset_day.facts.day
    for credit, lines in settled.credits.items():
        for period in periods_of(lines):
            if period.loss is None or period.loss <= threshold:
                continue
            first = interval_at(period.start)
            is_over = is_closed or day.intervals_ended_by(period.end) < settled.horizon
            yield about_asset(
                settled.asset,
                day,
                f"has a loss of {dollars(period.loss)} on its run from {first.label}, before its "
                f"{CREDITS[credit].title}. That is above the alert threshold.",
                revision=0,
                id=f"{settled.asset.asset_id}/large_loss/{credit}/{first.local_start}",
                state="resolved" if is_over else "open",
                kind="large_loss",
                start=_local(period.start),
                end=_local(period.end) if is_over else None,
                dollars=period.loss,
            )


def _local(instant: datetime) -> datetime:
    """With a fixed offset, as it is when read back. In its zone, a time in the repeated hour would equal no other."""
    return datetime.fromisoformat(instant.astimezone(EASTERN).isoformat())
