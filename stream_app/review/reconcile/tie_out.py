"""Holds a day's detail, ours and the ISO's, to the ISO's own totals."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from stream_app.reports.reading.statement import StatementRow
from stream_app.reports.reading.summaries import Summary
from stream_app.review.scopes import Rows, Scope, subaccount_key
from stream_app.rules.exact import ZERO_DOLLARS
from stream_app.rules.kinds import GENERATOR

# A total may be rounded once where its rows were rounded one by one.
_SLACK_FOR_A_ROW = Decimal("0.005")


class TieOut(NamedTuple):
    """A side that has no report for the customer has no amount. `slack` is what rounding can account for."""

    day: date
    customer_id: int | None
    what: str
    ours: Decimal | None
    detail: Decimal | None
    summary: Decimal
    slack: Decimal
    place: str

    @property
    def is_tied(self) -> bool:
        """Whether the summary is the ISO's detail or, for want of that, ours."""
        return self._agree(self.ours if self.detail is None else self.detail, self.summary)

    @property
    def all_agree(self) -> bool:
        return self.detail is not None and self.is_tied and self._agree(self.ours, self.detail)

    @property
    def parting(self) -> str:
        if self.detail is None:
            return f"there is no detail, and ours is {'' if self.is_tied else 'not '}the summary"
        if self.is_tied:
            return "all agree" if self.all_agree else "ours parts from the detail and the summary"
        if self._agree(self.ours, self.detail):
            return "the summary parts from ours and the detail"
        return "the detail parts from ours and the summary" if self._agree(self.ours, self.summary) else "all differ"

    def _agree(self, one: Decimal | None, other: Decimal) -> bool:
        return abs((one or ZERO_DOLLARS) - other) <= self.slack


def tie_out(
    summary: Summary,
    ours: Mapping[Scope, Rows],
    iso: Mapping[Scope, Rows],
    tolerance: Decimal,
    assets: Collection[int] | None,
) -> Iterator[TieOut]:
    """A line for the whole, and one for each subaccount, or asset and hour, that does not agree."""
    sides = [_credit_rows(side, summary.customer_id) for side in (ours, iso)]

    def lines(stated: Mapping[str, Decimal], part_of: Callable[[StatementRow], str | None]) -> Iterator[TieOut]:
        paid: list[defaultdict[str | None, list[Decimal]]] = [defaultdict(list), defaultdict(list)]
        for rows, by_part in zip(sides, paid, strict=True):
            for row in rows or ():
                by_part[part_of(row)].append(row.owed or ZERO_DOLLARS)
        for what in sorted(filter(None, {*stated, *paid[0], *paid[1]})):
            mine, detail = (None if r is None else sum(p[what], ZERO_DOLLARS) for r, p in zip(sides, paid, strict=True))
            slack = max(tolerance, _SLACK_FOR_A_ROW * len(paid[1][what] or paid[0][what])) if tolerance else tolerance
            amount = stated.get(what, ZERO_DOLLARS)
            yield TieOut(summary.day, summary.customer_id, what, mine, detail, amount, slack, summary.title)

    parts: list[TieOut] = []
    if summary.total is not None and assets is None:
        yield from lines({"the day": summary.total}, lambda _: "the day")
    if summary.by_subaccount and assets is None:
        parts += lines({_subaccount(key) or "": value for key, value in summary.by_subaccount.items()}, _subaccount_of)
    if summary.by_hour is not None:
        hours = {key: value for key, value in summary.by_hour.items() if assets is None or key[0] in assets}
        listed = {asset_id for asset_id, _ in hours}

        def hour_of(row: StatementRow) -> str | None:
            return (
                _hour(row.asset_id, row.interval.hour_end) if row.kind is GENERATOR or row.asset_id in listed else None
            )

        whole = "the generators' hours"
        yield from lines({whole: sum(hours.values(), ZERO_DOLLARS)}, lambda row: hour_of(row) and whole)
        parts += lines({_hour(*key): value for key, value in hours.items()}, hour_of)
    yield from (part for part in parts if not part.is_tied)


def _credit_rows(by_scope: Mapping[Scope, Rows], customer_id: int | None) -> list[StatementRow] | None:
    """Those that pay. None if the side has no credit report for the customer."""
    own = [rows for scope, rows in by_scope.items() if scope.holds_credit and customer_id in (None, scope.customer_id)]
    return [held.row for rows in own for held in rows.values() if held.row.owed] if own else None


def _subaccount(subaccount_id: str | None) -> str | None:
    return f"subaccount {subaccount_key(subaccount_id)}" if subaccount_id else None


def _subaccount_of(row: StatementRow) -> str | None:
    return _subaccount(row.values["subaccount_id"])


def _hour(asset_id: int, hour_end: str) -> str:
    return f"asset {asset_id}, hour end {hour_end}"
