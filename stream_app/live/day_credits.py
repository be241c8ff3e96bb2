"""What has been published of a day's credits by the hour, and of the alerts about its runs. Only changes go out."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from hashlib import blake2b
from typing import NamedTuple

from pydantic import BaseModel

from stream_app.core.line import Line
from stream_app.credits.registry import CREDITS, ROW_CREDIT
from stream_app.events.outputs import ALERTS_TOPIC, Alert, CreditMessage, Outgoing, if_any
from stream_app.facts.asset_day import AssetDay
from stream_app.facts.day_facts import DayFacts
from stream_app.live.credit_messages import credit_messages, outgoing_credit, removed_credit
from stream_app.live.run_alerts import ended, run_alerts, unsettled_credits
from stream_app.live.visibility import Visibility
from stream_app.rules.calendar import INTERVALS_PER_HOUR
from stream_app.rules.exact import exact_arithmetic
from stream_app.settlement.blame import blame
from stream_app.settlement.settled_day import SettledAssetDay

_DIGEST_BYTES = 6
# Without these, an asset's hours of zero have one digest, and take next to no room.
_NOT_IN_A_DIGEST = {"revision", "hour_start", "hour_end"}


class PublishedCredits(BaseModel):
    """One asset's day. `lines` has each line's digest, under its hour's first interval, its owner and its credit."""

    lines: dict[str, str] = {}
    alerts: dict[str, Alert] = if_any({}, "By id, and without their revisions.")


class _Standing(NamedTuple):
    """What there is to say of an asset's day."""

    lines: Sequence[CreditMessage] = ()
    alerts: Sequence[Alert] = ()
    was_held_back: bool = False


class _Extent(NamedTuple):
    """All that an asset's credits take from the time. They stop at `horizon`, and show no lack from `due` on."""

    horizon: int
    due: int
    closed: bool
    large_loss_dollars: Decimal | None


class _WorkedOut(NamedTuple):
    """If a lack `was_held_back`, the credits change when more intervals fall due."""

    extent: _Extent
    was_held_back: bool

    def holds_for(self, extent: _Extent) -> bool:
        if self.was_held_back or extent.due < self.extent.due:
            return extent == self.extent
        return extent == self.extent._replace(due=extent.due)


class DayCredits:
    """A period's credit rests on all of its intervals, so an asset's whole day is worked out at once.

    That is done only when the day so far has grown, or a fact has reached into it.
    """

    def __init__(self, facts: DayFacts, published: Mapping[int, PublishedCredits]) -> None:
        self.published = dict(published)
        self._facts = facts
        self._worked_out: dict[int, _WorkedOut] = {}
        # For each asset that has had no fact since it was last asked about, the visibility at that time.
        self._asked_under: dict[int, Visibility] = {}

    def touch(self, asset_ids: Iterable[int], first: int = 0) -> None:
        """These assets' facts have changed, from the interval numbered `first` on. At 0, any of them may have."""
        for asset_id in asset_ids:
            self._asked_under.pop(asset_id, None)
            last = self._worked_out.get(asset_id)
            if last is not None and (first == 0 or first < last.extent.horizon):
                del self._worked_out[asset_id]

    def changed_assets(self, visibility: Visibility) -> list[int]:
        asset_ids = self._facts.opening.assets.keys() | self.published.keys()
        return sorted(asset_id for asset_id in asset_ids if self._asked_under.get(asset_id) != visibility)

    def changes_of(
        self, asset_id: int, visibility: Visibility, revision: int, known: SettledAssetDay | None = None
    ) -> list[Outgoing]:
        """The asset's messages since it was last asked. To save the work, a close can give its `known` day."""
        if asset_id not in self._facts.opening.assets:
            return self.take_back(asset_id, visibility, revision)
        self._asked_under[asset_id] = visibility
        last = self._worked_out.pop(asset_id, None)
        try:
            with exact_arithmetic():
                extent = _extent_of(AssetDay(self._facts, asset_id), visibility)
            if last is not None and last.holds_for(extent):
                self._worked_out[asset_id] = last
                return []
            standing = _standing(self._facts, asset_id, visibility, revision, known)
        except MemoryError:
            raise
        except Exception as error:
            attempt = partial(_standing, asset_id=asset_id, visibility=visibility, revision=revision)
            failure = blame(self._facts, asset_id, error, attempt)
            alert = unsettled_credits(self._facts.opening.assets[asset_id], self._facts.day, failure)
            return self._publish(asset_id, _Standing(alerts=[alert]), revision)
        self._worked_out[asset_id] = _WorkedOut(extent, standing.was_held_back)
        return self._publish(asset_id, standing, revision)

    def take_back(self, asset_id: int, visibility: Visibility, revision: int) -> list[Outgoing]:
        """For an asset that has no record, or whose rows cannot be worked out and have an alert that says so."""
        self._asked_under[asset_id] = visibility
        self._worked_out.pop(asset_id, None)
        return self._publish(asset_id, _Standing(), revision)

    def _publish(self, asset_id: int, standing: _Standing, revision: int) -> list[Outgoing]:
        day = self._facts.day
        before = self.published.pop(asset_id, None) or PublishedCredits()
        now = PublishedCredits(alerts={alert.id: alert for alert in standing.alerts})
        lines = []
        for line in standing.lines:
            name = f"{day.intervals_ended_by(line.hour_start)}/{line.customer_id}/{line.credit}"
            now.lines[name] = _digest_of(line)
            if now.lines[name] != before.lines.get(name):
                lines.append(line)
        for name in sorted(before.lines.keys() - now.lines.keys()):
            number, customer_id, credit = name.split("/")
            lines.append(removed_credit(asset_id, day.intervals[int(number)], int(customer_id), credit, revision))
        alerts = [alert for alert in standing.alerts if alert != before.alerts.get(alert.id)]
        alerts += [ended(alert) for alert in before.alerts.values() if alert.id not in now.alerts]
        if now.lines or now.alerts:
            self.published[asset_id] = now
        revised = [alert.model_copy(update={"revision": revision}) for alert in alerts]
        return [*map(outgoing_credit, lines), *(alert.to(ALERTS_TOPIC, alert.id) for alert in revised)]


def _digest_of(line: CreditMessage) -> str:
    content = line.model_dump_json(exclude=_NOT_IN_A_DIGEST).encode()
    return b64encode(blake2b(content, digest_size=_DIGEST_BYTES).digest()).decode()


def _standing(
    facts: DayFacts, asset_id: int, visibility: Visibility, revision: int, known: SettledAssetDay | None = None
) -> _Standing:
    with exact_arithmetic():
        asset_day = AssetDay(facts, asset_id)
        extent = _extent_of(asset_day, visibility)
        settled = known or SettledAssetDay(asset_day, asset_day.asset, extent.horizon)
        held_back = None if extent.closed else _without_early_lacks(settled, extent.due)
        shown = held_back or settled
        return _Standing(credit_messages(shown, revision), list(run_alerts(shown, visibility)), held_back is not None)


def _without_early_lacks(so_far: SettledAssetDay, due: int) -> SettledAssetDay | None:
    """A credit that lacks an input which is not yet overdue stops at the last interval that is. None if none does."""

    def is_early(line: Line) -> bool:
        return bool(line.missing) and line.interval.number >= due

    shown = {name: so_far.lines(name) for name in CREDITS}
    lacking = [name for name, lines in shown.items() if any(map(is_early, lines))]
    if not lacking:
        return None
    rows: Sequence[Line] = [row for row in so_far.rows if row.interval.number < due]
    overdue = SettledAssetDay(so_far.asset_day, so_far.asset, due, _lines={ROW_CREDIT.name: rows})
    for name in lacking:
        shown[name] = [line for line in overdue.lines(name) if not is_early(line)]
    return SettledAssetDay(so_far.asset_day, so_far.asset, due, _lines=shown)


def _extent_of(asset_day: AssetDay, visibility: Visibility) -> _Extent:
    """An asset with only the inputs of Dispatch LOC has its rows to follow, so its credits move once an hour."""
    horizon = due = visibility.due
    if not visibility.closed:
        if asset_day.is_opted_in:
            horizon = _intervals_at_hand(asset_day, visibility)
        else:
            horizon = due = due - due % INTERVALS_PER_HOUR
    return _Extent(horizon, due, visibility.closed, visibility.large_loss_dollars)


def _intervals_at_hand(asset_day: AssetDay, visibility: Visibility) -> int:
    """Those that are overdue, and after them each that has its inputs, or is over and needs none."""
    intervals = asset_day.facts.day.intervals
    calculator = ROW_CREDIT.calculator(asset_day)
    for interval in intervals[visibility.due :]:
        row = calculator.line(interval)
        if row is None:
            is_at_hand = interval.number < visibility.ended
        else:
            # A row with a status code needs no read or price, but a period does.
            is_at_hand = visibility.shows(row) and row.inputs.read is not None and row.inputs.lmp is not None
        if not is_at_hand:
            return interval.number
    return len(intervals)
