"""Each side's hours of the credits in the payment reports, as a statement for each customer, credit and kind."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from stream_app.core.credit_hour import CreditHour
from stream_app.core.layout import Layout
from stream_app.core.report_row import StatementRow
from stream_app.core.sections import HOURLY_AMOUNT
from stream_app.credits.registry import CREDIT_SHEET, CREDITS, PAYMENT_REPORTS, ROW_CREDIT, parts_holding
from stream_app.reports.extracts import record_columns
from stream_app.reports.reading.credit_hours import credit_hours_of, rows_of_parts
from stream_app.reports.reading.statement import ReportHeading, Statement
from stream_app.results.totals import grouped
from stream_app.review.reconcile.our_rows import OUR_EVENTS, OurStatement
from stream_app.rules.calendar import interval_at
from stream_app.rules.exact import ZERO_DOLLARS
from stream_app.settlement.credit_hours import credit_hours
from stream_app.settlement.payments import payment_rows
from stream_app.settlement.settled_day import SettledAssetDay

# Rows of the payment reports' parts, by subject, asset and the number of the hour's first interval.
_Detail = dict[tuple[str, int, int], StatementRow]


@dataclass(slots=True)
class OurHour(StatementRow):
    """An hour of ours, which knows the inputs that it lacks and the figures that are estimates."""

    missing: tuple[str, ...]
    estimates: tuple[str, ...]


class HourlySide(NamedTuple):
    """`opted_in` are the assets whose day has an input that Dispatch LOC does not use."""

    statements: list[Statement]
    opted_in: set[int]


def hours_from_reports(statements: Iterable[Statement], credits: Collection[str]) -> HourlySide:
    side = HourlySide([], set())
    for whole in statements:
        heading = whole.heading
        if heading.layout is CREDIT_SHEET:
            hours = credit_hours_of(whole)
            side.opted_in.update(hour.asset_id for hour in hours if hour.opted_in)
            ended = max((interval_at(hour.hour_start).number + 1 for hour in hours), default=0)
            side.statements.extend(_of_our_hours(whole, hours, credits, {}, ended if heading.is_cut_short else None))
        elif heading.layout.sections:
            rows = grouped(rows_of_parts(whole), lambda row: row.layout)
            for part in (part for credit in credits for part in parts_holding(heading.layout, credit, is_ours=False)):
                side.statements.append(Statement(whole.title, whole.place, heading._replace(layout=part), rows[part]))
    return side


def hours_from_events(fleet: Sequence[SettledAssetDay], credits: Collection[str]) -> HourlySide:
    """Where a payment report could hold an hour, its row has the figures that such a report would show."""
    side = HourlySide([], set())
    if not credits:
        return side
    hours = grouped((hour for settled in fleet for hour in credit_hours(settled)), lambda hour: hour.customer_id)
    views = grouped((owned for settled in fleet for owned in settled.by_owner), lambda owned: owned.asset.customer_id)
    for customer_id, owned in views.items():
        facts = owned[0].asset_day.facts
        whose = customer_id, owned[0].asset.customer_name
        heading = ReportHeading(CREDIT_SHEET, facts.day.date, None, *whose, "", "preliminary", facts.opening.rules)
        detail = {(row.layout.subject, *row.key): row for each in owned for row in _payment_hours(each)}
        whole = Statement(OUR_EVENTS, OUR_EVENTS, heading)
        side.statements.extend(_of_our_hours(whole, hours[customer_id], credits, detail, owned[0].horizon))
        side.opted_in.update(hour.asset_id for hour in hours[customer_id] if hour.opted_in)
    return side


def _payment_hours(owned: SettledAssetDay) -> Iterator[StatementRow]:
    record = record_columns(owned.asset)
    for report in PAYMENT_REPORTS.values():
        rows = []
        for row in payment_rows(report, owned):
            known = record | row.values
            rows.append(row._replace(values={name: known.get(name) for name in row.section.named}))
        yield from report.hours(rows, True)


def _of_our_hours(
    whole: Statement, hours: Sequence[CreditHour], credits: Collection[str], detail: _Detail, horizon: int | None
) -> Iterator[Statement]:
    """An hour with Dispatch LOC is a known zero of a real-time credit that leaves it out.

    There is no statement of a day-ahead credit unless an asset has an input for it. From `horizon` on, we know nothing.
    """
    by_part = grouped(hours, lambda hour: (hour.credit, hour.kind))
    for credit in credits:
        needs_reads = CREDITS[credit].needs_reads
        for part in parts_holding(CREDIT_SHEET, credit, is_ours=True):
            behind = by_part[ROW_CREDIT.name, part.kind.name]
            zeros = [hour._replace(amount=ZERO_DOLLARS, missing=(), estimates=()) for hour in behind if needs_reads]
            own = {(hour.asset_id, hour.hour_start): hour for hour in (*zeros, *by_part[credit, part.kind.name])}
            if own or any(hour.opted_in for hour in behind):
                heading = whole.heading._replace(layout=part, status="preliminary")
                rows: list[StatementRow] = [_row(part, hour, detail) for hour in own.values()]
                if horizon is None or not needs_reads:
                    yield Statement(whole.title, whole.place, heading, rows)
                else:
                    yield OurStatement(whole.title, whole.place, heading, rows, horizon=horizon)


def _row(part: Layout, hour: CreditHour, detail: _Detail) -> OurHour:
    first = interval_at(hour.hour_start)
    shown = detail.get((part.subject, hour.asset_id, first.number))
    record = {name: getattr(hour, name) for name in ("asset_id", "asset_name", "subaccount_id", "subaccount_name")}
    values = (shown.values if shown else record) | {HOURLY_AMOUNT.name: None if hour.missing else hour.amount}
    return OurHour(0, shown.layout if shown else part, hour.asset_id, first, values, hour.missing, hour.estimates)
