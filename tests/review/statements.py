"""Statements for tests: settled from the events that the ISO is supposed to have used, then edited."""

import csv
import re
import tempfile
import zipfile
from decimal import Decimal
from pathlib import Path

from stream_app import settle
from stream_app.credits.registry import LAYOUTS, PAYMENT_REPORTS
from tests.support.cases import CASES, lines_of
from tests.support.events import write_events

VERSION = "20260720120000"


def expected(case, report):
    """Only one of the cases has a DARD."""
    case = "mixed-fleet" if report == "SD_RTNCPCDDLOC" else case
    return sorted((CASES / case / "expected").glob(f"{report}_*"))[0]


# The cases have no twin reports, and none with sections.
IN_THE_CASES = [code for code, layout in LAYOUTS.items() if not (layout.is_twin or layout.sections)]


def records_of(path):
    return list(csv.reader(lines_of(path)))


def save(path, records, **dialect):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, **dialect).writerows(records)
    return path


def issue(events, folder, version=VERSION, ours=False, rules=None, payments=False):
    """The events' reports by code, stamped with this version. Unless `ours`, they pass for the ISO's.

    With `payments`, the payment reports are among them, and the credit sheet too if they are ours.
    """
    paths = {}
    with tempfile.TemporaryDirectory() as scratch:
        for file in settle(write_events(Path(scratch) / "events.jsonl", events), scratch, rules=rules).files:
            if LAYOUTS[file.report].sections and not (payments and (ours or file.report in PAYMENT_REPORTS)):
                continue
            records = records_of(file.path)
            records[1][1] = name = re.sub(r"00_\d{14}", f"00_{version}", file.path.name)
            stamp = re.sub(r"(....)(..)(..)(..)(..)(..)", r"\2/\3/\1 \4:\5:\6", version)
            records[3][1] = f"Date: {file.day:%m/%d/%Y} and Version: {stamp} GMT"
            paths[file.report] = save(folder / name, records if ours else records[:4] + records[5:])
    return paths


def edited(source, target, change):
    """`change` gets the D rows as dictionaries by label, and alters the list. The trailer follows it."""
    records = records_of(source)
    labels = next(record[1:] for record in records if record[0] == "H")
    rows = [dict(zip(labels, record[1:], strict=True)) for record in records if record[0] == "D"]
    change(rows)
    head = [record for record in records if record[0] in "CH"]
    return save(target, [*head, *(["D", *row.values()] for row in rows), ["T", f"{len(rows)} lines"]])


def with_cells(path, cells, row=0):
    return edited(path, path, lambda rows: rows[row].update(cells))


def add(row, label, amount):
    row[label] = str(Decimal(row[label]) + Decimal(amount))


def as_a_spreadsheet_saves(records):
    """No quotes, padded rows, and no zeros in front of hours, dates or times. Seconds are dropped."""
    width = max(map(len, records))

    def cell(text):
        if re.fullmatch(r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d", text):
            return re.sub(r"(^|[/ ])0", r"\1", text[:-3])
        return text[1:] if re.fullmatch(r"0\d(:\d\d)?", text) else text

    return [[*map(cell, record), *[""] * (width - len(record))] for record in records]


def zipped(path, *others, name=None):
    """In place of the files, as the ISO delivers one."""
    with zipfile.ZipFile(target := path.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        for each in (path, *others):
            archive.writestr(name or each.name, each.read_bytes())
            each.unlink()
    return target


def summary(folder, code, day, *sections):
    """One of the ISO's summaries for customer 1. A section is its labels, and then its rows."""
    name = f"{code}_000000001_{day.replace('-', '')}00_{VERSION}.CSV"
    records = [["C", name], ["C", f"Date: {day[5:7]}/{day[8:]}/{day[:4]} and Version: 07/20/2026 12:00:00 GMT"]]
    for labels, *rows in sections:
        records += [["H", *labels], ["H", *["String"] * len(labels)], *(["D", *row] for row in rows)]
    return save(folder / name, [*records, ["T", f"{sum(len(section) - 1 for section in sections)} lines"]])


def daily_summary(folder, day, total, **by_subaccount):
    credit = "Dispatch Lost Opportunity Cost NCPC Credit"
    whole = [[f"Participant {credit}".replace("Credit", "Charge"), f"Participant {credit}"], ["-99.99", total]]
    parts = [["Subaccount ID", "Subaccount Name", credit], *([key, "", value] for key, value in by_subaccount.items())]
    return summary(folder, "SR_RTNCPCSTLMNTSUM", day, whole, parts)


def hourly_summary(folder, day, *rows):
    """Each row is an hour, an asset and its credit."""
    labels = ["Trading Interval", "Asset ID", "Dispatch Lost Opportunity Cost NCPC Credit"]
    return summary(folder, "SD_RTNCPCPYMTHR", day, [["Asset ID", "MRT Credit"], [101, 5]], [labels, *rows])
