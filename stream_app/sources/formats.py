"""Recognises a file by its content, and hands it to its reader."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import BinaryIO

from stream_app.events.codec import FRAMED_JSON, NOT_FRAMED_JSON, BadEvent, parse_event
from stream_app.events.data_frames import WRITE_OFFSETS
from stream_app.events.inputs import EVENT_TYPES
from stream_app.sources.iso_files import is_public_file, is_without_data, read_public_file
from stream_app.sources.iso_meter_blocks import meter_items
from stream_app.sources.iso_meter_files import csv_blocks, is_meter_csv, is_meter_xml, xml_blocks
from stream_app.sources.iso_other_downloads import refuse_other_prices, refuse_other_reply
from stream_app.sources.iso_price_json import read_json, says_no_data
from stream_app.sources.iso_statements import statement_items
from stream_app.sources.items import NO_DATA, Item, Refusal, Remark, in_part, told_once
from stream_app.sources.json_files import read_json_lines, stamped
from stream_app.sources.locations import LocationNames
from stream_app.sources.options import ReadOptions
from stream_app.sources.tables.mapping import TableSettings
from stream_app.sources.tables.table import NoTable, TableFile, read_table
from stream_app.sources.workbook_checks import checked
from stream_app.tabular.mis import is_framed
from stream_app.tabular.rows import BadFile, Sheet
from stream_app.tabular.sheets import is_workbook, sheets_of
from stream_app.tabular.streams import HEAD_BYTES, Content

_ROWS_TO_RECOGNISE = 200
_AN_EVENT_ON_A_LINE = re.compile(r'^[ \t\ufeff]*(?:\x00(?s:.{4}))?\{.*"type"', re.MULTILINE)
_A_NESTED_VALUE_FIRST = re.compile(r'\{\s*"[^"]*"\s*:\s*[{[]')
_FRAMED_BINARY = re.compile(rb"\x00\x00[\x00\x01].{2,200}?(%b)" % "|".join(EVENT_TYPES).encode(), re.DOTALL)
_CURES_FOR_A_WHOLE_FILE = (WRITE_OFFSETS, NOT_FRAMED_JSON)
_A_DOCUMENT = re.compile(r"(//.*\s+|```.*\s+)?\[\s*([][{]|$)|\{\s*\}\s*$|\{[ \t]*[\r\n]|null\s*$")
_AN_ISO_REPLY = re.compile(r'\{\s*"\w*(Lmp|Price|Offer)s?"\s*:|"BeginDate"\s*:')


class FileReader:
    """Reads one file, or each member of one archive."""

    def __init__(self, options: ReadOptions, tables: TableSettings, locations: LocationNames) -> None:
        self._options = options
        self._tables = tables
        self._locations = locations

    def items_of(self, content: Content, name: str, arrival: int) -> Iterable[Item]:
        """Reading them raises `BadFile` where the rest of the file is lost."""
        if is_workbook(content):
            return self._read_sheets(content, name, arrival)
        head = content.head_text.lstrip()
        if says_no_data(head):
            return [Remark(name, NO_DATA)]
        if not head and len(content.head) < HEAD_BYTES:
            # Reading on shows whether it ends here or was cut short.
            content.stream.read()
            return [Remark(name, "the file is empty")]
        if FRAMED_JSON.match(content.head):
            return self._read_lines(content.stream, name, arrival)
        if is_meter_xml(head):
            return meter_items(xml_blocks(content, name, arrival), name, self._options)
        refuse_other_reply(head)
        has_events = _AN_EVENT_ON_A_LINE.search(head)
        if (
            _A_DOCUMENT.match(head)
            or _is_a_document_on_one_line(head)
            or (not has_events and _AN_ISO_REPLY.search(head))
        ):
            return told_once(read_json(content.as_utf8(), name, arrival, self._options), _CURES_FOR_A_WHOLE_FILE)
        if has_events or head.startswith("{") or not head:
            return self._read_lines(content.as_utf8(), name, arrival)
        if _FRAMED_BINARY.match(content.head):
            raise BadFile(NOT_FRAMED_JSON)
        return self._read_sheets(content, name, arrival)

    def _read_lines(self, stream: BinaryIO, name: str, arrival: int) -> Iterator[Item]:
        items = read_json_lines(stream, name, arrival)
        if self._options.stamps:
            items = stamped(items, self._options.stamps)
        return told_once(items, _CURES_FOR_A_WHOLE_FILE)

    def _read_sheets(self, content: Content, name: str, arrival: int) -> Iterator[Item]:
        passed_over: list[Refusal] = []
        has_tables = False
        read = partial(self._read_sheet, name=name, arrival=arrival)
        for number, sheet in enumerate(sheets_of(content)):
            try:
                yield from in_part(read(sheet) if sheet.name is None else checked(sheet, read), number)
            except NoTable as error:
                passed_over.append(Refusal(sheet.title(name), str(error)))
                continue
            except BadFile as error:
                yield Refusal(sheet.title(name), str(error))
            has_tables = True
        for refusal in passed_over:
            yield Remark(refusal.place, f"passed over: {refusal.cause}") if has_tables else refusal

    def _read_sheet(self, sheet: Sheet, name: str, arrival: int) -> Iterable[Item]:
        if sheet.is_hidden:
            raise NoTable("the sheet is hidden. Unhide it to have it read")
        first_rows, sheet = sheet.peek(_ROWS_TO_RECOGNISE)
        if not first_rows:
            raise NoTable("it is empty")
        if is_without_data(first_rows):
            return [Remark(sheet.title(name), NO_DATA)]
        if is_meter_csv(first_rows):
            return meter_items(csv_blocks(sheet, first_rows, name, arrival), sheet.title(name), self._options)
        if not is_framed(first_rows):
            rule = self._tables.rule_for(name, sheet.name)
            return read_table(sheet, TableFile(name, arrival, rule, self._options.stamps, self._locations))
        refuse_other_prices(first_rows)
        if is_public_file(first_rows):
            return read_public_file(sheet, first_rows, name, arrival, self._options)
        return statement_items(sheet, name, arrival, self._options.true_up, self._options.final)


def _is_a_document_on_one_line(head: str) -> bool:
    """So pandas writes a data frame. A lone event may begin in the same way."""
    if not _A_NESTED_VALUE_FIRST.match(head) or _AN_EVENT_ON_A_LINE.search(head.replace("\r", "\n"), 1):
        return False
    try:
        parse_event(head.strip())
    except BadEvent:
        return True
    return False
