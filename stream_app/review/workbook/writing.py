"""Puts the sheets of a dispute workbook together."""

import io
from datetime import date
from pathlib import Path

import xlsxwriter

from stream_app.reports.files import write_whole
from stream_app.review.explain.provenance import SOURCE_NAMES, Version, says_text
from stream_app.review.reconcile.attribution import OTHER_INPUTS
from stream_app.review.reconcile.exports import detail_of, lacks
from stream_app.review.reconcile.results import Difference, Reconciliation, Sides, Where, by_cause
from stream_app.review.workbook.figures_sheet import FiguresSheet
from stream_app.review.workbook.request_sheet import write_request
from stream_app.review.workbook.sheets import DOLLARS, WRAPPED, Formula, Heading, Sheet, Value
from stream_app.review.workbook.summary_sheet import ASSET_ID, DIFFERENCE, DISPUTABLE, label_of, write_summary
from stream_app.rules.assumptions import ASSUMPTIONS, standing_of
from stream_app.rules.exact import exact_arithmetic
from stream_app.rules.readings import SETTINGS, other_rules

_WHERE = (Heading("Day", 13), Heading("Interval", 12), Heading(ASSET_ID, 12))
_REPLACED = {"font_color": "#7F7F7F", "italic": True}


def write_workbook(result: Reconciliation, path: Path, invoice_date: date | None = None) -> None:
    """What rests only on assumption A11 or A12 is left out."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as workbook, exact_arithmetic():
        summary, differences, figures = (Sheet(workbook, name) for name in ("Summary", "Differences", "Figures"))
        runs = result.runs()
        _differences(differences, FiguresSheet(figures, result), result, runs)
        write_summary(summary, result, differences)
        _inputs(Sheet(workbook, "Inputs"), [row for run in runs for row in run], result.sides)
        if result.from_events and any(row.of_kind(OTHER_INPUTS) for row in result.differences):
            write_request(Sheet(workbook, "Request"), result, differences, invoice_date)
        if result.missing_days or result.cannot_compare or result.faults:
            _open_items(Sheet(workbook, "Open items"), result)
        if result.tie_outs:
            _tie_outs(Sheet(workbook, "Tie-out"), result)
        if result.cells:
            _cells(Sheet(workbook, "Cells"), result)
        _assumptions(Sheet(workbook, "Assumptions"), result)
    write_whole(path, content.getvalue())


def _where(where: Where) -> list[Value]:
    return [where.day, where.interval.label, where.asset_id]


def _differences(sheet: Sheet, figures: FiguresSheet, result: Reconciliation, runs: list[list[Difference]]) -> None:
    causes = by_cause(result.differences)
    amounts, after = [*result.sides, DIFFERENCE], [Heading("First column that differs", 40)]
    if result.from_events:
        amounts += [DISPUTABLE, *map(label_of, causes)]
        after.append(Heading("Ours against the ISO's", 48))
    before = [Heading("Run", 9), *_WHERE, Heading("Asset name", 32)]
    sheet.table([*before, *(Heading(label, 15, DOLLARS) for label in amounts), *after], frozen_columns=len(_WHERE) + 1)
    first_cause = len(before) + len(amounts) - len(causes)
    for number, run in enumerate(runs, start=1):
        for row in run:
            difference = Formula(f"{sheet.cell(len(before))}-{sheet.cell(len(before) + 1)}", row.amount)
            values = [number, *_where(row.where), row.where.asset_name, *figures.add(row), difference]
            parts = {part[:2]: part.amount for part in row.parts}
            if result.from_events:
                cells = [sheet.cell(first_cause + n) for n, cause in enumerate(causes) if cause.kind == OTHER_INPUTS]
                values.append(Formula(f"SUM({','.join(cells) or 0})", row.of_kind(OTHER_INPUTS)))
            values += [*(parts.get(cause[:2]) for cause in causes), row.first_column]
            sheet.add([*values, detail_of(row)] if result.from_events else values, WRAPPED)
    sheet.filter()


def _inputs(sheet: Sheet, differences: list[Difference], sides: Sides) -> None:
    about = [Heading("Input", 15), Heading("Values", 52), Heading("Source", 76), Heading("As of", 28)]
    sheet.table([*_WHERE, *about, Heading("Status", 23)], frozen_columns=len(_WHERE))

    def add(row: Difference, name: str, version: Version, is_replaced: bool) -> None:
        status = ("final" if version["final"] else "preliminary") + (", replaced" if is_replaced else "")
        texts = [name, says_text(version), version["origin"], version["as_of"], status]
        sheet.add([*_where(row.where), *texts], WRAPPED | (_REPLACED if is_replaced else {}))

    for row in differences:
        for side, figures in ((sides.iso, row.iso_figures), (sides.ours, row.our_figures)):
            if figures is not None and figures.row.line:
                sheet.add([*_where(row.where), "report row", side, figures.place, None, None], WRAPPED | {"top": 4})
        for source in row.our_figures.sources if row.our_figures else ():
            add(row, SOURCE_NAMES[source["input"]], source, is_replaced=False)
            for version in source["replaced"]:
                add(row, SOURCE_NAMES[source["input"]], version, is_replaced=True)
    sheet.filter()


def _open_items(sheet: Sheet, result: Reconciliation) -> None:
    sheet.table([*_WHERE, Heading("Why it was not compared", 80), *(Heading(s, 14, DOLLARS) for s in result.sides)])
    for day in result.missing_days:
        credits = (day.credit, None) if day.lacking == result.sides.iso else (None, day.credit)
        sheet.add(
            [day.day, None, None, f"{day.scope}: {lacks(day)}", *(credits if day.scope.holds_credit else ())], WRAPPED
        )
    for row in result.cannot_compare:
        sheet.add([*_where(row.where), row.reason, row.ours, row.iso])
    for fault in result.faults:
        sheet.add([None, None, None, fault], WRAPPED)


def _tie_outs(sheet: Sheet, result: Reconciliation) -> None:
    amounts = [Heading(label, 15, DOLLARS) for label in ("Ours", "ISO's detail", "ISO's summary")]
    sheet.table([_WHERE[0], Heading("Customer", 12), Heading("Total of", 30), *amounts, Heading("Where they part", 48)])
    for tie in result.tie_outs:
        sheet.add([tie.day, tie.customer_id, tie.what, tie.ours, tie.detail, tie.summary, tie.parting])
    sheet.filter()


def _cells(sheet: Sheet, result: Reconciliation) -> None:
    about = [Heading("Report", 28), Heading("Column", 50), *(Heading(side, 18) for side in result.sides)]
    sheet.table([*_WHERE, *about, Heading("Source", 70)], frozen_columns=len(_WHERE))
    for cell in result.cells:
        texts = [cell.report, cell.column, cell.ours, cell.iso, cell.place]
        sheet.add([cell.where.day, cell.label, cell.where.asset_id, *texts])
    sheet.filter()


def _assumptions(sheet: Sheet, result: Reconciliation) -> None:
    sheet.table([Heading("", 8), Heading("What we assume where the ISO's report descriptions are silent", 120)])
    for name, text in ASSUMPTIONS.items():
        if name not in ("A11", "A12"):
            sheet.add([name, f"{text} {standing_of(name)}"], WRAPPED)
    for other in other_rules(result.rules):
        for name, choice in other["rules"].items():
            setting, days = SETTINGS[name], ", ".join(map(str, other["days"]))
            sheet.add([setting.assumption, f"Changed by a setting, on {days}: {setting.meanings[choice]}"], WRAPPED)
