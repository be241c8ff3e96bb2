"""Reports and the month's accrual as files for a spreadsheet. Users' text is never written as a formula."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

from xlsxwriter import Workbook

from stream_app.errors import DlocError
from stream_app.monitor.views.selection import Json
from stream_app.reports.cells import as_typed, for_a_workbook, quoted
from stream_app.reports.reading.values import NUMERIC_UNITS

Line = Sequence[str | Decimal | int | None]

MOST_ROWS_IN_A_SHEET = 1_048_576
_PLACES_SHOWN = {-2: "#,##0.00", -3: "0.000"}
_ACCRUAL_COLUMNS = {
    "customer_id": "Customer ID",
    "customer_name": "Customer Name",
    "subaccount_id": "Subaccount ID",
    "subaccount_name": "Subaccount Name",
    "asset_id": "Asset ID",
    "name": "Asset Name",
    "kind": "Kind",
    "day": "Day",
    "days": "Days with Rows",
    "credit": "Credit",
    "estimated": "Credit on Estimates",
    "gaps": "Gaps",
    "status": "Status",
    "in_doubt": "Credit in Doubt",
    "unread": "Intervals without Reads",
    "missing_days": "Days Missing",
    "iso": "ISO",
    "difference": "Difference",
}
_ACCRUAL_SHEETS = ("customers", "subaccounts", "assets", "days")


def report_workbook(report: bytes) -> bytes:
    """The rows on one sheet, and the report's heading and status on another."""
    if report.count(b'\n"D",') >= MOST_ROWS_IN_A_SHEET:
        raise DlocError(f"An Excel sheet holds {MOST_ROWS_IN_A_SHEET:,} rows, too few for this report. Use the CSV.")
    records = csv.reader(io.StringIO(report.decode(), newline=""))
    about: list[Line] = []
    while (labels := next(records))[0] == "C":
        about.append([as_typed(labels[1])])
    is_number = [unit in NUMERIC_UNITS for unit in next(records)[1:]]

    def rows() -> Iterator[Line]:
        yield labels[1:]
        for kind, *cells in records:
            if kind == "D":
                yield [
                    (Decimal(cell) if number else as_typed(cell)) if cell else None
                    for cell, number in zip(cells, is_number, strict=True)
                ]

    return _workbook({"Rows": rows(), "About": about})


def accrual_workbook(month: Json) -> bytes:
    return _workbook({name.title(): _accrual_table(month, name) for name in _ACCRUAL_SHEETS})


def accrual_csv(month: Json) -> bytes:
    """A line for each asset and no subtotals, so that a column's sum is the month's total."""
    lines = (
        ",".join("" if cell is None else quoted(cell) if isinstance(cell, str) else str(cell) for cell in line)
        for line in _accrual_table(month, "assets")
    )
    return "".join(f"{line}\r\n" for line in lines).encode("utf-8-sig")


def _accrual_table(month: Json, level: str) -> Iterator[Line]:
    names = [name for name in _ACCRUAL_COLUMNS if any(name in line for line in month[level])]
    only = [", ".join(f"{name} {value}" for name, value in month["filters"].items())] if month["filters"] else []
    yield ["Month", *(_ACCRUAL_COLUMNS[name] for name in names), *("Filtered To" for _ in only)]
    for line in month[level]:
        yield [month["month"], *(line.get(name) for name in names), *only]


def _workbook(sheets: Mapping[str, Iterable[Line]]) -> bytes:
    """Each sheet's first line is its heading."""
    file = io.BytesIO()
    with Workbook(file, {"constant_memory": True}) as workbook:
        heading = workbook.add_format({"bold": True, "text_wrap": True, "valign": "top"})
        formats: dict[object, object] = {n: workbook.add_format({"num_format": f}) for n, f in _PLACES_SHOWN.items()}
        for name, lines in sheets.items():
            sheet = workbook.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for row, line in enumerate(lines):
                if row == 0:
                    sheet.set_column(0, len(line) - 1, 20 if len(line) > 1 else 120)
                for column, cell in enumerate(line):
                    if isinstance(cell, str):
                        sheet.write_string(row, column, for_a_workbook(cell), None if row else heading)
                    elif cell is not None:
                        sheet.write_number(row, column, cell, formats.get(Decimal(cell).as_tuple().exponent))
    return file.getvalue()
