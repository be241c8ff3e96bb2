"""Writes events as tables, in the forms that people save them. It shares no code with the readers."""

import csv
import io
import json
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import xlsxwriter

from tests.support.cases import events_of, lines_of

INSTANTS = ("interval_start", "hour_start", "at", "start", "end", "committed_at", "start_1", "end_1")


@dataclass
class Form:
    delimiter: str = ","
    encoding: str = "utf-8"
    numbers: str = "plain"
    times: str = "offset"
    flags: tuple = ("true", "false")
    float_ids: bool = False
    loud_headers: bool = False
    titles: bool = False
    blank_rows: bool = False
    one_file: bool = False


def tables_of(case):
    tables = defaultdict(list)
    for line in lines_of(events_of(case)):
        row = json.loads(line, parse_float=Decimal)
        for number, part in enumerate(row.pop("blocks", []) + row.pop("min_gen_emergencies", []), start=1):
            row |= {f"{name}_{number}": value for name, value in part.items()}
        if "lscpr_regions" in row:
            row["lscpr_regions"] = ",".join(map(str, row["lscpr_regions"]))
        tables[row.pop("type")].append(row)
    return tables


def write_csvs(tables, folder, form):
    """The files' names say nothing, so the columns must."""
    folder.mkdir()
    if form.one_file:
        tables = {"all": [{"type": name} | row for name, rows in tables.items() for row in rows]}
    for number, rows in enumerate(tables.values()):
        rows = [dict(pair for cell in row.items() for pair in _cells(*cell, form)) for row in rows]
        columns = _columns(rows)
        text = io.StringIO()
        writer = csv.writer(text, delimiter=form.delimiter)
        if form.titles:
            writer.writerows([["Café Énergie, fleet export"], ["Prepared", "7/15/2026"], []])
        writer.writerow([f" {name.replace('_', ' ').upper()} " if form.loud_headers else name for name in columns])
        for position, row in enumerate(rows):
            writer.writerow([row.get(name, "") for name in columns])
            if form.blank_rows and position % 7 == 0:
                writer.writerows([[], [""] * len(columns)])
        (folder / f"export{number}.csv").write_bytes(text.getvalue().encode(form.encoding))
    return folder


def write_workbook(tables, path):
    with xlsxwriter.Workbook(path) as workbook:
        formats = {name: workbook.add_format({"num_format": name}) for name in ("m/d/yyyy h:mm", "m/d/yyyy", "0%")}
        for rows in tables.values():
            sheet, columns = workbook.add_worksheet(), _columns(rows)
            sheet.write_row(0, 0, columns)
            for number, row in enumerate(rows, start=1):
                for name, value in row.items():
                    place = number, columns.index(name)
                    if name in INSTANTS:
                        sheet.write(*place, _local(value).replace(tzinfo=None), formats["m/d/yyyy h:mm"])
                    elif name == "date":
                        sheet.write(*place, datetime.fromisoformat(value), formats["m/d/yyyy"])
                    elif name == "ownership_share":
                        sheet.write(*place, float(value) / 100, formats["0%"])
                    else:
                        sheet.write(*place, int(value) if name == "subaccount_id" else value)
    return path


def _columns(rows):
    return list(dict.fromkeys(name for row in rows for name in row))


def _local(text):
    return datetime.fromisoformat(text).astimezone(ZoneInfo("America/New_York"))


def _cells(name, value, form):
    if name in INSTANTS:
        return _time_cells(name, _local(value), form.times)
    if isinstance(value, bool):
        return [(name, form.flags[not value])]
    if name.endswith("_id"):
        return [(name, f"{value}.0" if form.float_ids else value)]
    if isinstance(value, str) or form.numbers == "plain":
        return [(name, value)]
    if form.numbers == "comma":
        return [(name, f"{value:,}".translate(str.maketrans(".,", ",.")))]
    if name == "ownership_share":
        return [(name, f"{value}%")]
    sign = "$" if name.startswith(("lmp", "price", "tm")) and "mw" not in name else ""
    return [(name, f"({sign}{-value:,})" if value < 0 else f"{sign}{value:,}")]


def _time_cells(name, local, form):
    mark, day = "X" * local.fold, f"{local.month}/{local.day}/{local.year}"
    if form in ("offset", "utc"):
        return [(name, (local.astimezone(UTC) if form == "utc" else local).isoformat())]
    if form == "excel":
        return [(name, f"{(local.replace(tzinfo=UTC) - datetime(1899, 12, 30, tzinfo=UTC)) / timedelta(1):.8f}")]
    if form.endswith("labels") and name in ("interval_start", "hour_start"):
        is_short = local.dst() < (local + timedelta(hours=2)).dst()
        hour = local.hour + (form == "settlement labels" and is_short and local.hour == 1)
        interval = [("Trading Interval", f"{hour}:{local:%M}{mark}")] if name == "interval_start" else []
        return [("Date", day), *interval, ("Hour End", f"{hour + 1}{mark}")]
    # A table this small may have no X to show that an unmarked 01:30 is the first.
    if name not in INSTANTS[:3] and local.replace(fold=1).utcoffset() != local.utcoffset():
        return [(name, f"{local:%Y-%m-%d %H:%M:%S %Z}")]
    if form == "twelve-hour" and not mark:
        return [(name, f"{day} {local.hour % 12 or 12}:{local:%M:%S %p}".replace(":00 ", " "))]
    return [(name, f"{local:%Y-%m-%d %H:%M:%S}{mark}")]
