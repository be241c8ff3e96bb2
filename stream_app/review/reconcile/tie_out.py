"""Holds a day's detail, ours and the ISO's, to the ISO's own totals."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from stream_app.core.columns import subaccount_key
from stream_app.core.report_row import StatementRow
from stream_app.reports.reading.summaries import IsoSummary
from stream_app.results.versions import Scope
from stream_app.review.statement_rows import RowsByKey
from stream_app.rules.exact import ZERO_DOLLARS
from stream_app.rules.kinds import GENERATOR

# A total may be rounded once where its rows were rounded one by one.
_SLACK_FOR_A_ROW = Decimal("0.005")
# Names the part of a total that a row belongs to, if it belongs to any.
_PartOf = Callable[[StatementRow], str | None]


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
    summary: IsoSummary,
    ours: Mapping[Scope, RowsByKey],
    iso: Mapping[Scope, RowsByKey],
    tolerance: Decimal,
    assets: Collection[int] | None,
) -> Iterator[TieOut]:
    """A line for the customer's whole, and one for each subaccount, or asset and hour, that does not agree."""
    comparer = _Comparer(summary, _paying_rows(ours, summary), _paying_rows(iso, summary), tolerance)
    of_whom = f" of {_subaccount(summary.subaccount_id)}" if summary.subaccount_id else ""
    wholes: list[TieOut] = []
    parts: list[TieOut] = []
    if summary.total is not None and assets is None:
        day = f"the day{of_whom}"
        wholes += comparer.lines({day: summary.total}, lambda _: day)
    if summary.by_subaccount and assets is None:
        by_subaccount = {_subaccount(key) or "": amount for key, amount in summary.by_subaccount.items()}
        parts += comparer.lines(by_subaccount, _subaccount_of)
    if summary.by_hour is not None:
        hours = {
            (asset_id, hour_end): amount
            for (asset_id, hour_end), amount in summary.by_hour.items()
            if assets is None or asset_id in assets
        }
        listed = {asset_id for asset_id, _ in hours}

        def hour_of(row: StatementRow) -> str | None:
            is_covered = row.kind is GENERATOR or row.asset_id in listed
            return _hour(row.asset_id, row.interval.hour_end) if is_covered else None

        whole = f"the generators' hours{of_whom}"
        wholes += comparer.lines({whole: sum(hours.values(), ZERO_DOLLARS)}, lambda row: hour_of(row) and whole)
        parts += comparer.lines({_hour(*key): amount for key, amount in hours.items()}, hour_of)
    yield from (line for line in wholes if not (summary.subaccount_id and line.is_tied))
    yield from (line for line in parts if not line.is_tied)


class _Comparer(NamedTuple):
    """A summary, with each side's rows that it covers. A side that has no report for it has None."""

    summary: IsoSummary
    ours: list[StatementRow] | None
    detail: list[StatementRow] | None
    tolerance: Decimal

    def lines(self, stated: Mapping[str, Decimal], part_of: _PartOf) -> Iterator[TieOut]:
        """A line for each part that the summary states, or that either side pays."""
        ours = _amounts_by_part(self.ours, part_of)
        detail = _amounts_by_part(self.detail, part_of)
        for part in sorted(filter(None, {*stated, *ours, *detail})):
            rounding = _SLACK_FOR_A_ROW * len(detail[part] or ours[part])
            yield TieOut(
                day=self.summary.day,
                customer_id=self.summary.customer_id,
                what=part,
                ours=None if self.ours is None else sum(ours[part], ZERO_DOLLARS),
                detail=None if self.detail is None else sum(detail[part], ZERO_DOLLARS),
                summary=stated.get(part, ZERO_DOLLARS),
                slack=max(self.tolerance, rounding) if self.tolerance else self.tolerance,
                place=self.summary.title,
            )


def _amounts_by_part(rows: list[StatementRow] | None, part_of: _PartOf) -> defaultdict[str | None, list[Decimal]]:
    by_part = defaultdict[str | None, list[Decimal]](list)
    for row in rows or ():
        by_part[part_of(row)].append(row.owed or ZERO_DOLLARS)
    return by_part


def _paying_rows(by_scope: Mapping[Scope, RowsByKey], summary: IsoSummary) -> list[StatementRow] | None:
    """The rows with a credit that the summary covers. None if the side has no credit report for its customer."""
    reports = [
        rows
        for scope, rows in by_scope.items()
        if scope.holds_credit and summary.customer_id in (None, scope.customer_id)
    ]
    if not reports:
        return None
    paying = [each.row for rows in reports for each in rows.values() if each.row.owed]
    if summary.subaccount_id:
        return [row for row in paying if _subaccount_of(row) == _subaccount(summary.subaccount_id)]
    return paying


def _subaccount(subaccount_id: str | None) -> str | None:
    return f"subaccount {subaccount_key(subaccount_id)}" if subaccount_id else None


def _subaccount_of(row: StatementRow) -> str | None:
    return _subaccount(row.values["subaccount_id"])


def _hour(asset_id: int, hour_end: str) -> str:
    return f"asset {asset_id}, hour end {hour_end}"
