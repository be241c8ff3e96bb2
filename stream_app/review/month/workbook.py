"""A month as a workbook: a sheet for each table, and charts of the days and the assets."""

import io
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import xlsxwriter

from stream_app.reports.files import write_whole
from stream_app.review.month.journal import Line
from stream_app.review.month.results import Month
from stream_app.review.month.wording import inputs_in_words, notes_on
from stream_app.review.workbook.sheets import BOLD, DOLLARS, MEGAWATTS, WRAPPED, Formula, Heading, Sheet, Value
from stream_app.review.workbook.summary_sheet import TITLE
from stream_app.rules.readings import SETTINGS, spelled

_COUNT = "#,##0"
_ASSETS_CHARTED = 15
_COLOURS = ("#1463AD", "#C76A00", "#9FADBC")
_NOTICE = "A shadow settlement by dloc, not issued by ISO New England. A difference is ours less the ISO's."


def write_month(month: Month, journal: Sequence[Line], path: Path) -> None:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as workbook:
        summary, days, assets = (Sheet(workbook, name) for name in ("Summary", "Days", "Assets"))
        _days(days, month)
        _assets(assets, month)
        _summary(workbook, summary, month, assets)
        if any(asset.sites for asset in month.assets):
            _sites(Sheet(workbook, "Sites"), month)
        if month.forgone:
            _forgone(Sheet(workbook, "Forgone"), month)
        if month.readings:
            _readings(Sheet(workbook, "Readings"), month)
        _journal(Sheet(workbook, "Journal"), journal)
    write_whole(path, content.getvalue())


def _dollars(*labels: str) -> list[Heading]:
    return [Heading(label, 15, DOLLARS) for label in labels]


def _summary(workbook: Any, sheet: Sheet, month: Month, assets: Sheet) -> None:
    sheet.page.set_column(0, 0, 44)
    sheet.page.set_column(1, 2, 24)
    sheet.page.hide_gridlines(2)
    sheet.page.set_portrait()
    sheet.page.fit_to_pages(1, 1)
    sheet.say(f"Dispatch Lost Opportunity Cost credit, {month.first:%B %Y}", 3, 2, TITLE)
    sheet.say(_NOTICE, 3, 2)
    sheet.head([Heading("The month", 44), Heading("", 24, DOLLARS)])
    for label, name in (("Ours", "ours"), ("ISO", "iso"), ("Difference", "difference"), ("Month before", "before")):
        total = month.total(name)
        sheet.add(
            [label, "none" if total is None else Formula(f"SUM({assets.column(label)})", total)],
            BOLD if name == "ours" else None,
        )
    sheet.add(["Status", month.status])
    for label, count in (
        ("Days missing", len(month.missing_days)),
        ("Rows in which the ISO differs", sum(day.rows_differing for day in month.days)),
    ):
        sheet.add([label, count], {"num_format": _COUNT})
    charts = [
        ("column", "Credit by day", "Days", len(month.days), 0, (1, 2, 4)),
        ("bar", "The largest assets", "Assets", min(len(month.assets), _ASSETS_CHARTED), 0, (3, 4, 6)),
    ]
    for number, (kind, title, source, rows, labels, columns) in enumerate(charts):
        chart = workbook.add_chart({"type": kind})
        for column, colour in zip(columns, _COLOURS, strict=True):
            cells = {"categories": [source, 1, labels, rows, labels], "values": [source, 1, column, rows, column]}
            chart.add_series({"name": [source, 0, column], "fill": {"color": colour}, "gap": 60, **cells})
        money = {"num_format": "$#,##0", "major_gridlines": {"visible": True, "line": {"color": "#DBE1E8"}}}
        chart.set_x_axis({"num_format": "d", "text_axis": True} if kind == "column" else money)
        chart.set_y_axis(money if kind == "column" else {"reverse": True})
        chart.set_title({"name": title, "name_font": {"size": 12}})
        chart.set_legend({"position": "bottom"})
        chart.set_size({"width": 655, "height": 320 + 100 * number})
        sheet.page.insert_chart(sheet.row + 1 + 17 * number, 0, chart)


def _days(sheet: Sheet, month: Month) -> None:
    counts = [Heading(label, 9, _COUNT) for label in ("Gaps", "Doubts")]
    words = [Heading("Status", 14), *counts, Heading("Inputs", 24), Heading("Statements", 18), Heading("Notes", 44)]
    sheet.table([Heading("Day", 13), *_dollars("Ours", "ISO", "Difference", "Month before"), *words], 1)
    for day in month.days:
        about: list[Value] = [
            day.status or "missing",
            *((day.gaps, day.doubts) if day.status else (None, None)),
            inputs_in_words(day),
            ", ".join(day.statements),
        ]
        sheet.add([day.day, day.ours, day.iso, day.difference, day.before, *about, "; ".join(notes_on(day))], WRAPPED)


def _assets(sheet: Sheet, month: Month) -> None:
    whose = [Heading("Asset", 36), Heading("Asset ID", 12), Heading("Customer", 12)]
    sheet.table([*whose, *_dollars("Ours", "ISO", "Difference", "Month before")], 1)
    for each in month.assets:
        sheet.add(
            [each.asset_name, each.asset_id, each.customer_id, each.ours, each.iso, each.difference, each.before],
            WRAPPED,
        )
    sheet.filter()


def _sites(sheet: Sheet, month: Month) -> None:
    whose = [Heading("DRR", 36), Heading("Asset ID", 12), Heading("Site", 30)]
    sheet.table([*whose, Heading("MWh delivered while paid", 16, MEGAWATTS), *_dollars("Credit")])
    for asset in month.assets:
        for site in asset.sites:
            sheet.add([asset.asset_name, asset.asset_id, site.site_id or "(no site)", site.delivered_mwh, site.credit])
    sheet.filter()


def _forgone(sheet: Sheet, month: Month) -> None:
    counts = [Heading("Rows", 12, _COUNT), Heading("Rows left out for want of an input", 36, _COUNT)]
    sheet.table([Heading("Code", 8), Heading("The asset was", 52), *_dollars("Forgone"), *counts])
    for each in month.forgone:
        sheet.add([each.code, each.meaning, each.dollars, each.rows, each.rows_unknown])


def _readings(sheet: Sheet, month: Month) -> None:
    sheet.table(
        [Heading("Setting", 22), Heading("Value", 14), *_dollars("Change in the total"), Heading("Meaning", 80)]
    )
    for each in month.readings:
        sheet.add(
            [each.setting, spelled(each.value), each.change, SETTINGS[each.setting].meanings[each.value]], WRAPPED
        )


def _journal(sheet: Sheet, lines: Sequence[Line]) -> None:
    about = [Heading("Customer", 12), Heading("Memo", 56)]
    sheet.table(
        [Heading("Date", 13), Heading("Entry", 13), Heading("Account", 40), *_dollars("Debit", "Credit"), *about]
    )
    for line in lines:
        sheet.add(
            [line.date, line.entry, line.account, line.debit or None, line.credit or None, line.customer_id, line.memo]
        )
    sums = (sum((getattr(line, side.lower()) for line in lines), Decimal(0)) for side in ("Debit", "Credit"))
    formulas = [
        Formula(f"SUM({sheet.column(side)})", total) for side, total in zip(("Debit", "Credit"), sums, strict=True)
    ]
    sheet.add(["Total", None, None, *(formulas if lines else ())], BOLD)
