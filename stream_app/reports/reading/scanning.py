"""Reads any of the reports: as issued, gzipped, or saved again by a spreadsheet."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any

from stream_app.reports.cells import as_typed
from stream_app.reports.layouts import DAY_AHEAD_DISPATCH, Layout
from stream_app.reports.reading.labels import Placed, place_hours, place_intervals
from stream_app.reports.reading.recognition import OtherFile, heading_of, is_named_as_report, layout_of, other_report
from stream_app.reports.reading.statement import Fault, Heading, Statement, StatementRow
from stream_app.reports.reading.values import NUMERIC_UNITS, reader_for
from stream_app.rules.calendar import operating_day
from stream_app.rules.columns import COLUMNS, columns_of
from stream_app.tabular.mis import Flaw, Frame, Record, Section, is_framed
from stream_app.tabular.numbers import decimal_mark
from stream_app.tabular.rows import BadFile, Sheet, key_of
from stream_app.tabular.sheets import sheets_of
from stream_app.tabular.streams import content_of

_LABEL_COLUMNS = ("trading_interval", "hour_end", "trading_hour")
_ROWS_SAMPLED = 40
_NUMBERS_SAMPLED = 300
_SUFFIXES_OF_REPORTS = (".csv", ".gz", ".xlsx", ".xls", ".zip")


class FlawedFile(BadFile):
    """It may be cut short, or some of its rows are broken. The others can be read on request."""


@dataclass
class Scan:
    """A report whose framing is sound, and whose cells are still text."""

    title: str
    place: str
    heading: Heading
    records: list[Record]
    remarks: list[str]
    delimiter: str | None

    def statement(self) -> Statement:
        """A cell that cannot be read refuses the file: a row that was merely left out would pass for one unpaid."""
        statement = Statement(self.title, self.place, self.heading, remarks=list(self.remarks))
        first_lines: dict[tuple[int, int], int] = {}
        for (line, values), (interval, fault) in zip(self._values(), self._places(statement), strict=True):
            if fault:
                statement.faults.append(Fault(line, fault))
            if interval is not None:
                row = StatementRow(line, self.heading.layout.kind, values["asset_id"], interval, values)
                if (first := first_lines.setdefault(row.key, line)) == line:
                    statement.rows.append(row)
                else:
                    statement.faults.append(Fault(line, f"asset {row.asset_id} already has this time, on line {first}"))
        return statement

    def _values(self) -> Iterator[tuple[int, dict[str, Any]]]:
        if not self.records:
            return
        positions = self.records[0].section.positions
        columns = [column for column in self.heading.layout.columns(date.max) if column.name not in _LABEL_COLUMNS]
        present = [(column, positions[key]) for column in columns if (key := key_of(column.label)) in positions]
        numeric = [position for column, position in present if column.unit in NUMERIC_UNITS]
        numbers = (text for _, row in self.records for at in numeric if not (text := row.cell(at) or "0").isdigit())
        mark = decimal_mark(islice(numbers, _NUMBERS_SAMPLED), self.delimiter)
        readers = [(column.name, position, reader_for(column, mark)) for column, position in present]
        for _, row in self.records:
            values = {}
            for name, position, read in readers:
                try:
                    values[name] = read(text) if (text := row.cell(position)) else None
                except ValueError as error:
                    label = columns_of(self.heading.layout.kind)[name].label
                    raise BadFile(f"line {row.number}, {label}: {error}") from None
            if values["asset_id"] is None:
                raise BadFile(f"line {row.number}, Asset ID: the cell is empty. Fill it in")
            yield row.number, values

    def _places(self, statement: Statement) -> list[Placed]:
        day = operating_day(self.heading.day)
        labels = _column(self.records, "trading_interval")
        if self.heading.layout == DAY_AHEAD_DISPATCH:
            return place_hours(day, labels)
        places, are_ends = place_intervals(day, list(zip(labels, _column(self.records, "hour_end"), strict=True)))
        if are_ends:
            statement.remarks.append("its labels are the ends of intervals, and are shown here as their beginnings")
        return places


def scans_in(path: Path, partial: bool = False) -> list[Scan]:
    """A file's report, or one for each sheet of a workbook that has any. `BadFile` says why there is none."""
    scans, other = [], OtherFile("this is not a settlement report: its rows do not begin with C, H, D and T")
    has_frame = False
    try:
        with path.open("rb") as stream:
            for whole in sheets_of(content_of(stream)):
                first_rows, sheet = whole.peek(_ROWS_SAMPLED)
                if has_frame := is_framed(first_rows):
                    try:
                        scans.append(scan(sheet, str(path), partial))
                    except OtherFile as error:
                        other = error
    except OSError as error:
        raise BadFile(f"it cannot be read: {error.strerror}") from None
    except BadFile as error:
        # An invoice or a picture beside the reports is no fault, though it cannot be read as rows.
        if has_frame or path.suffix.lower() in _SUFFIXES_OF_REPORTS:
            raise
        other = OtherFile(str(error))
    if not scans:
        raise BadFile(str(other)) if is_named_as_report(path.name) else other
    return scans


def scan(sheet: Sheet, file: str, partial: bool = False) -> Scan:
    """With `partial`, a file that may be cut short gives the rows that it has."""
    frame, records, flaws = Frame(sheet.rows), [], []
    sections: dict[Section, Layout | None] = {}
    try:
        for item in frame:
            if isinstance(item, Section):
                sections[item] = layout_of(item)
            elif isinstance(item, Record):
                if sections[item.section] is not None:
                    records.append(item)
            elif sections:
                flaws.append(item)
    except BadFile as error:
        if not (partial and records):
            raise
        flaws.append(Flaw(None, str(error)))
    known = {(layout, tuple(section.labels)) for section, layout in sections.items() if layout}
    if not known:
        raise other_report(frame.comments)
    if len(known) > 1:
        raise BadFile("it holds several reports, one after another. Give each in a file of its own")
    remarks = [cause if number is None else f"line {number}: {cause}" for number, cause in flaws]
    if remarks and not partial:
        raise FlawedFile(remarks[0])
    remarks += [
        f"the section on line {section.number} is of another kind, and is not read"
        for section, layout in sections.items()
        if layout is None and section.rows
    ]
    subaccounts = set(map(as_typed, _column(records, "subaccount_id")))
    heading = heading_of(known.pop()[0], frame.comments, Path(file).name, subaccounts)
    return Scan(sheet.title(file), sheet.place(file), heading, records, remarks, sheet.delimiter)


def _column(records: list[Record], name: str) -> list[str]:
    key = key_of(COLUMNS[name].label)
    return [row.cell(section.positions[key]) for section, row in records]
