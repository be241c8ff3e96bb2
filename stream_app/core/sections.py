"""What a report with sections declares. It sums several credits up by the hour, so it belongs to no one of them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from stream_app.core.columns import ASSET, SUBACCOUNT, TRADING_HOUR, Column
from stream_app.core.findings import DifferenceCause, Mismatch, Part
from stream_app.core.layout import Layout, ReportSection
from stream_app.core.line import Line
from stream_app.core.report_row import StatementRow
from stream_app.events.inputs import Asset
from stream_app.rules.calendar import Interval
from stream_app.rules.kinds import GENERATOR, AssetKind

# The ISO's samples give this unit to the hour of a section's row.
SECTION_HOUR = TRADING_HOUR._replace(unit="Hour End")
HOURLY_AMOUNT = Column("amount", "Participant Share of the Credit", "$", "what the owner is owed for the hour")
# One owner's lines of the credit with that name.
LinesOf = Callable[[str], Sequence[Line]]


class SectionRow(NamedTuple):
    """`values` is by column name, and what it lacks is NULL. `hour` is the first interval of an hourly row's hour.

    `line` is its place in a file that has been read. `is_missing` says that a row of ours lacks a credit.
    """

    section: ReportSection
    hour: Interval | None
    values: dict[str, Any]
    line: int = 0
    is_missing: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class PaymentReport:
    """One of the ISO's reports of what it pays.

    - `rows_of` gives one owner's rows for an asset's day, without the columns of the asset's record.
    - `parts` has a layout for each credit and kind of asset that it holds, and `hours` gives the rows of those.
      It is told whether the report is ours, in which a blank credit is a missing one.
    - `check` holds its rows to each other, within a tolerance.
    - `attribute` splits the difference between two rows of a part, ours and the ISO's, among the `causes`.
    - With `needs_a_credit`, it is not written if every row lacks its credit.
    """

    layout: Layout
    parts: tuple[Layout, ...]
    rows_of: Callable[[Asset, LinesOf], Iterable[SectionRow]]
    hours: Callable[[Sequence[SectionRow], bool], Iterable[StatementRow]]
    check: Callable[[Sequence[SectionRow], Decimal], Iterable[tuple[SectionRow, Mismatch]]]
    causes: tuple[DifferenceCause, ...]
    attribute: Callable[[StatementRow, StatementRow], list[Part]]
    needs_reads: bool = True
    needs_a_credit: bool = False

    def has_part_for(self, kind: AssetKind) -> bool:
        return any(part.kind is kind for part in self.parts)


def sectioned_layout(code: str, title: str, subject: str, *sections: ReportSection) -> Layout:
    """Its own `calculation`, `kind` and `columns` say nothing. Its parts and its sections have them."""
    return Layout(
        code=code, title=title, calculation="", subject=subject, kind=GENERATOR, columns=(), sections=sections
    )


def hourly_subject(credit: str, kind: AssetKind) -> str:
    return f"{kind.title} {credit.replace('_', '-')} credits"


def part_of(report: Layout, credit: str, kind: AssetKind, figures: Iterable[Column] = ()) -> Layout:
    """What a report with sections says of one credit and one kind of asset, as if that were a report by itself."""
    return Layout(
        code=report.code,
        title=report.title,
        calculation=credit,
        subject=hourly_subject(credit, kind),
        kind=kind,
        columns=(TRADING_HOUR, *ASSET, *SUBACCOUNT, *figures, HOURLY_AMOUNT),
        owed_column=HOURLY_AMOUNT.name,
    )


def row_of_part(part: Layout, row: SectionRow, values: dict[str, Any]) -> StatementRow:
    """An hourly row with those `values` added, cut down to the part's columns."""
    assert row.hour is not None
    known = row.values | values
    kept = {name: known.get(name) for name in part.named if name != TRADING_HOUR.name}
    return StatementRow(row.line, part, known["asset_id"], row.hour, kept)


def grouped_rows(rows: Iterable[SectionRow], *names: str) -> Iterable[list[SectionRow]]:
    """Those that have the same cells in the columns with these names."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(map(row.values.get, names))].append(row)
    return groups.values()
