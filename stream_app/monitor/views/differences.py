"""Our rows against the ISO's statements: by asset and day, and then by interval with its causes."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from stream_app.events.outputs import ProvisionalRow
from stream_app.live.row_messages import inputs_of
from stream_app.monitor.rows import stored_rows
from stream_app.monitor.statements import Stated
from stream_app.monitor.views.selection import Json, Line, NotFound, Selection
from stream_app.reports.reading.statement import StatementRow
from stream_app.review.cells import DEFAULT_TOLERANCE
from stream_app.review.reconcile.attribution import MISSING_ROW, OTHER_INPUTS, Part, split
from stream_app.review.report_finder import ReportFinder
from stream_app.review.scopes import Scope, is_stated, rows_by_scope
from stream_app.rules.calendar import INTERVALS_PER_HOUR, operating_day
from stream_app.rules.exact import ZERO_DOLLARS

_MOST_LISTED = 200


class Compared(NamedTuple):
    """One owner's part in an asset's day, on which the ISO has issued its statement."""

    day: str
    customer_id: int | None
    asset_id: int
    name: str
    credit: Decimal
    iso: Decimal


def compared(lines: Iterable[Line], stated: Mapping[date, Stated], selection: Selection) -> list[Compared]:
    """`lines` are all the period's, and `stated` has just its days. A day on which we have no rows is left out."""
    scopes = {str(day): {Scope.of(entry.heading) for entry in its.entries} for day, its in stated.items()}
    ours = {(line.day, line.customer_id, line.asset_id): line for line in lines if line.day in scopes}
    theirs = {(str(day), *key): credit for day, its in stated.items() for key, credit in its.holdings.items()}
    found = [
        Compared(*key, line.name, line.credit, theirs[key].amount if key in theirs else ZERO_DOLLARS)
        for key, line in ours.items()
        if selection.includes(line)
        and (key in theirs or is_stated(scopes[line.day], line.customer_id, line.kind, line.subaccount_id))
    ]
    days = {day for day, _, _ in ours}
    return found + [
        Compared(*key, credit.name, ZERO_DOLLARS, credit.amount)
        for key, credit in theirs.items()
        if key not in ours and key[0] in days
        if selection.has_account(key[1], credit.subaccount_id) and selection.kind in (None, credit.kind)
    ]


def against_the_iso(some: list[Compared]) -> Json:
    """Nothing if the ISO has issued no statement for any of it."""
    iso = sum((each.iso for each in some), ZERO_DOLLARS)
    return {"iso": iso, "difference": sum((each.credit for each in some), ZERO_DOLLARS) - iso} if some else {}


def largest(some: list[Compared]) -> Json:
    differing = sorted(
        (each for each in some if each.credit != each.iso), key=lambda each: -abs(each.credit - each.iso)
    )
    listed = [each._asdict() | {"difference": each.credit - each.iso} for each in differing[:_MOST_LISTED]]
    return {"count": len(differing), "listed": listed}


def differences_view(database: sqlite3.Connection, day: date, asset_id: int, stated: Stated | None) -> Json:
    """Each interval in which the asset differs by more than the tolerance, for each owner who has a statement."""
    if stated is None:
        raise NotFound(f"The monitor has no statement of the ISO's for {day}.")
    customers = {entry.heading.customer_id for entry in stated.entries}
    theirs = {
        (scope.customer_id, number): held.row
        for scope, rows in rows_by_scope(ReportFinder().load(stated.entries)).items()
        for (its_id, number), held in rows.items()
        if its_id == asset_id
    }
    intervals = operating_day(day).intervals
    ours = list(stored_rows(database, day, asset_id, range(len(intervals) // INTERVALS_PER_HOUR)))
    shares = {
        (customer, n): share for n, row in enumerate(ours) for customer, share in _shares(row) if customer in customers
    }
    listed = []
    for customer_id, number in sorted(shares.keys() | theirs.keys(), key=lambda key: (key[1], key[0] or 0)):
        row, iso_row = ours[number], theirs.get((customer_id, number))
        ownership_share, credit = shares.get((customer_id, number), (None, ZERO_DOLLARS))
        iso = ZERO_DOLLARS if iso_row is None else iso_row.owed
        difference = None if credit is None or iso is None else credit - iso
        if (credit or iso) if difference is None else abs(difference) > DEFAULT_TOLERANCE:
            parts = (
                [] if difference is None else [Part(MISSING_ROW, OTHER_INPUTS, difference, "only one side has a row")]
            )
            if parts and row and iso_row and (customer_id, number) in shares:
                before = ours[number - 1] if number else None, theirs.get((customer_id, number - 1))
                parts = _causes(row, ownership_share, iso_row, *before)
            about = {"interval": intervals[number].label, "customer_id": customer_id, "credit": credit, "iso": iso}
            listed.append(about | {"difference": difference, "parts": [part._asdict() for part in parts]})
    return {"day": day, "asset_id": asset_id, "intervals": listed}


def _shares(row: ProvisionalRow | None) -> Iterator[tuple[int | None, tuple[Decimal | None, Decimal | None]]]:
    """For each owner: its percentage, and its credit."""
    if row is not None and row.asset is not None:
        yield from ((owner.customer_id, (owner.ownership_share, owner.dollars)) for owner in row.owners)
        if not row.owners:
            yield row.asset.customer_id, (row.asset.ownership_share, row.credit)


def _causes(
    row: ProvisionalRow,
    ownership_share: Decimal | None,
    iso: StatementRow,
    ours_before: ProvisionalRow | None,
    iso_before: StatementRow | None,
) -> list[Part]:
    assert row.inputs is not None
    inputs = inputs_of(row)._replace(ownership_share=ownership_share, co_shares=())
    previous_mw = iso_before.values["actual_mw"] if iso_before and iso_before.has_working else None
    is_the_same = ours_before is None or ours_before.figures.get("actual_mw") in (None, previous_mw)
    return split(inputs, row.inputs.rules, iso, None if is_the_same else previous_mw)
