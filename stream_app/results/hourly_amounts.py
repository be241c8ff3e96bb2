"""Amounts from hours: ours in a credit sheet, and the ISO's in a payment report."""

from collections.abc import Iterable, Sequence

from stream_app.core.credit_hour import CreditHour
from stream_app.core.sections import hourly_subject
from stream_app.credits.registry import CREDITS, ROW_CREDIT
from stream_app.events.outputs import status_of
from stream_app.reports.reading.credit_hours import credit_hours_of
from stream_app.reports.reading.scanning import Scan
from stream_app.results.amounts import GAP, Amount, IntervalCents, ReportAmounts, in_cents
from stream_app.results.totals import grouped
from stream_app.rules.calendar import operating_day
from stream_app.rules.kinds import KINDS


def hourly_amounts_in(scan: Scan) -> ReportAmounts:
    """Read the rows of a report with sections. `BadFile` says why they cannot be read."""
    statement = scan.statement()
    heading = statement.heading
    amounts = amounts_of_hours(credit_hours_of(statement), heading.is_cut_short)
    if not heading.is_ours:
        amounts = [amount._replace(status=None, estimated_cents=None, cents_in_doubt=None) for amount in amounts]
    amounts = [amount._replace(customer_id=heading.customer_id) for amount in amounts]
    faults = [f"{statement.place_of(line)}: {cause}" for line, cause in statement.faults]
    return ReportAmounts(heading, amounts, faults, statement.remarks)


def amounts_of_hours(hours: Iterable[CreditHour], is_cut_short: bool = False) -> list[Amount]:
    """Those of each credit that has no report of its own. `is_cut_short` says that some hours are still to come.

    An asset's day with Dispatch LOC and no hour of another credit is a known zero of that credit.
    """
    credits = [credit for credit in CREDITS.values() if not credit.reports]
    holdings = grouped(hours, lambda hour: (hour.operating_day, hour.customer_id, hour.asset_id))
    amounts = []
    for _, held in sorted(holdings.items()):
        by_credit = grouped(held, lambda hour: hour.credit)
        for credit in credits:
            own = by_credit[credit.name]
            # An hour that a credit leaves out owes nothing, but is no firmer than its Dispatch LOC.
            behind = by_credit[ROW_CREDIT.name] if credit.needs_reads or not own else []
            if own or (behind and KINDS[held[0].kind] in credit.kinds):
                amounts.append(_amount(credit.name, own, behind, is_cut_short))
    return amounts


def _amount(credit: str, own: Sequence[CreditHour], behind: Sequence[CreditHour], is_cut_short: bool) -> Amount:
    hours = [*own, *behind]
    record = hours[0]
    is_lacking = is_cut_short or any(hour.missing for hour in hours)
    amount = Amount(
        credit=credit,
        subject=hourly_subject(credit, KINDS[record.kind]),
        kind=record.kind,
        day=record.operating_day,
        customer_id=record.customer_id,
        customer_name=record.customer_name,
        status=status_of(is_lacking=is_lacking, is_final=all(hour.final for hour in hours)),
        asset_id=record.asset_id,
        asset_name=record.asset_name,
        subaccount_id=record.subaccount_id,
        subaccount_name=record.subaccount_name,
        is_split=True,
        estimated_cents=_cents_of(hour for hour in own if hour.estimates),
        cents_in_doubt=_cents_of(hour for hour in own if hour.doubts),
        doubts=sum(1 for hour in own if hour.doubts),
        is_opted_in=any(hour.opted_in for hour in hours),
    )
    day = operating_day(record.operating_day)
    intervals: IntervalCents = [None] * len(day.intervals)
    for hour in own:
        first = day.intervals_ended_by(hour.hour_start)
        intervals[first] = GAP if hour.amount is None else in_cents(hour.amount)
        if hour.amount is not None and hour.missing:
            # Only a part of the hour is known.
            intervals[first + 1] = GAP
    return amount.with_intervals(intervals)


def _cents_of(hours: Iterable[CreditHour]) -> int:
    return sum(in_cents(hour.amount) for hour in hours if hour.amount)
