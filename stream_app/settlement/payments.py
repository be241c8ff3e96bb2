"""An asset's part in the reports with sections: the ISO's payment reports, and the credit sheet."""

from collections.abc import Iterator, Sequence

from stream_app.core.credit_hour import CreditHour
from stream_app.core.layout import Layout
from stream_app.core.sections import PaymentReport, SectionRow
from stream_app.credits.registry import CREDIT_SHEET, PAYMENT_REPORTS
from stream_app.reports.extracts import Extract, extract_of_sections
from stream_app.rules.calendar import interval_at
from stream_app.rules.exact import exact_arithmetic
from stream_app.settlement.settled_day import SettledAssetDay


def payment_extracts(settled: SettledAssetDay, hours: Sequence[CreditHour]) -> Iterator[Extract]:
    """`hours` are the day's, for all its owners."""
    is_cut_short = settled.first_unread is not None
    for owned in settled.by_owner:
        own = [hour for hour in hours if hour.customer_id == owned.asset.customer_id]
        yield _extract(CREDIT_SHEET, owned, list(map(_row_of_the_sheet, own)), own, is_cut_short)
        for report in PAYMENT_REPORTS.values():
            if rows := payment_rows(report, owned):
                credits = {part.credit for part in report.parts}
                held = [hour for hour in own if hour.credit in credits]
                yield _extract(report.layout, owned, rows, held, is_cut_short and report.needs_reads)
            elif is_cut_short and report.needs_reads and report.has_part_for(owned.asset_day.kind):
                yield _extract(report.layout, owned, [], [], is_cut_short=True)


def payment_rows(report: PaymentReport, owned: SettledAssetDay) -> list[SectionRow]:
    """One owner's rows, without the columns of the asset's record."""
    with exact_arithmetic():
        return list(report.rows_of(owned.asset, owned.lines)) if report.has_part_for(owned.asset_day.kind) else []


def _extract(
    layout: Layout, owned: SettledAssetDay, rows: Sequence[SectionRow], hours: Sequence[CreditHour], is_cut_short: bool
) -> Extract:
    extract = extract_of_sections(layout, owned.asset, rows)
    extract.final = all(hour.final for hour in hours)
    extract.cut_short = is_cut_short
    extract.doubts = sum(1 for hour in hours if hour.doubts)
    return extract


def _row_of_the_sheet(hour: CreditHour) -> SectionRow:
    values = {
        "kind": hour.kind,
        "credit": hour.credit,
        "amount": hour.amount,
        "missing": ", ".join(hour.missing) or None,
        "estimates": ", ".join(hour.estimates) or None,
        "doubts": ", ".join(hour.doubts) or None,
        "final": hour.final,
        "opted_in": hour.opted_in,
    }
    return SectionRow(CREDIT_SHEET.sections[0], interval_at(hour.hour_start), values, is_missing=bool(hour.missing))
