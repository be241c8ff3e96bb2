"""The one way to add amounts up, and to say how far their total can be relied on."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeVar

from stream_app.credits.registry import CREDITS
from stream_app.events.outputs import Status, status_of
from stream_app.reports.reading.statement import ReportHeading
from stream_app.results.amounts import Amount, in_dollars

Member = TypeVar("Member")
Key = TypeVar("Key")


class Total(NamedTuple):
    """With no amounts behind it, the dollars and the status are None: unknown, and not zero."""

    dollars: Decimal | None = None
    estimated: Decimal | None = None
    in_doubt: Decimal | None = None
    gaps: int = 0
    doubts: int = 0
    unread: int = 0
    days: int = 0
    status: Status | None = None


def total_of(amounts: Sequence[Amount], reports: Iterable[ReportHeading] = (), lacks_a_day: bool = False) -> Total:
    """The amounts must be of one credit. The total is no firmer than they are, or than its customers' `reports` are.

    The owners of one asset share its gaps, doubts and unread intervals, which count once.
    """
    if not amounts:
        return Total()
    if len({amount.credit for amount in amounts}) > 1:
        raise ValueError("Each credit is totalled apart.")
    flawed = {(each.day, each.asset_id): each for each in amounts if each.gaps or each.doubts or each.unread}
    statuses = {amount.status for amount in amounts} | {
        heading.status for heading in reports if not heading.subaccount_id
    }
    is_lacking = lacks_a_day or any(amount.gaps or amount.unread for amount in flawed.values())
    paying = [amount for amount in amounts if amount.cents]
    return Total(
        dollars=in_dollars(sum([amount.cents for amount in paying])),
        estimated=_if_all_known([amount.estimated_cents for amount in paying]),
        in_doubt=_if_all_known([amount.cents_in_doubt for amount in paying]),
        gaps=sum(amount.gaps for amount in flawed.values()),
        doubts=sum(amount.doubts for amount in flawed.values()),
        unread=sum(amount.unread for amount in flawed.values()),
        days=len({amount.day for amount in amounts}),
        status=status_of(is_lacking=is_lacking or "incomplete" in statuses, is_final=statuses == {"final"}),
    )


def _if_all_known(cents: list[int | None]) -> Decimal | None:
    return None if None in cents else in_dollars(sum(filter(None, cents)))


def grouped(members: Iterable[Member], key_of: Callable[[Member], Key]) -> defaultdict[Key, list[Member]]:
    """Each group keeps the order in which its members came."""
    groups = defaultdict(list)
    for member in members:
        groups[key_of(member)].append(member)
    return groups


def missing_days(amounts: Sequence[Amount], days: Collection[date]) -> dict[int | None, list[date]]:
    """For each customer, those of the `days` on which it has no amount, unless others then had all of its assets."""
    missing = {}
    owners: dict[tuple[date, int], set[int | None]] = {}
    for customer_id, own in grouped(amounts, lambda amount: amount.customer_id).items():
        days_held = {amount.day for amount in own}
        absent = [day for day in days if day not in days_held]
        if absent:
            owners = owners or _owners(amounts)
            absent = _not_handed_over(absent, own, owners)
        missing[customer_id] = absent
    return missing


def _owners(amounts: Iterable[Amount]) -> dict[tuple[date, int], set[int | None]]:
    owners = defaultdict(set)
    for amount in amounts:
        owners[amount.day, amount.asset_id].add(amount.customer_id)
    return owners


def _not_handed_over(
    days: list[date], own: list[Amount], owners: dict[tuple[date, int], set[int | None]]
) -> list[date]:
    """A co-owner's report says nothing of the customer's share, so only a new owner shows that an asset has moved."""
    co_owners: defaultdict[int, set[int | None]] = defaultdict(set)
    for amount in own:
        co_owners[amount.asset_id] |= owners[amount.day, amount.asset_id]
    return [day for day in days if any(owners[day, asset_id] <= known for asset_id, known in co_owners.items())]


def is_split(amounts: Iterable[Amount]) -> bool:
    """Whether something is owed, and the ISO's rapid response credit is known to have been taken out of all of it."""
    return {bool(amount.is_split) for amount in amounts if amount.cents} == {True}


def title_of(credit: str, is_split: bool) -> str:
    declared = CREDITS[credit]
    return declared.title if is_split else declared.joint_title or declared.title
