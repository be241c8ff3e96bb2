"""Recognises a file by its content, and hands it to its reader."""

import re
from collections.abc import Iterable, Iterator

from stream_app.sources.iso_files import is_public_file, read_public_file
from stream_app.sources.iso_price_json import read_json, says_no_data
from stream_app.sources.items import NO_DATA, Item, Refusal, Remark
from stream_app.sources.json_lines import read_json_lines, stamped
from stream_app.sources.options import ReadOptions
from stream_app.tabular.mis import is_framed
from stream_app.tabular.sheets import sheets_of
from stream_app.tabular.streams import HEAD_BYTES, Content
from stream_app.tabular.text import as_utf8, head_text

_AN_EVENT_ON_A_LINE = re.compile(r'^[ \t\ufeff]*\{.*"type"', re.MULTILINE)
_A_DOCUMENT = re.compile(r"\[\s*([]{]|$)|\{\s*\}\s*$|\{[ \t]*[\r\n]|null\s*$")
_AN_ISO_REPLY = re.compile(r'\{\s*"\w*(Lmp|Price)s?"\s*:|"BeginDate"')


def items_of(content: Content, name: str, arrival: int, options: ReadOptions) -> Iterable[Item]:
    head = head_text(content.head).lstrip()
    if says_no_data(head):
        return [Remark(name, NO_DATA)]
    if not head and len(content.head) < HEAD_BYTES:
        return [Remark(name, "the file is empty")]
    has_events = _AN_EVENT_ON_A_LINE.search(head)
    if _A_DOCUMENT.match(head) or (head.startswith("{") and not has_events and _AN_ISO_REPLY.search(head)):
        return read_json(as_utf8(content), name, arrival, options)
    if has_events or head.startswith("{") or not head:
        items = read_json_lines(as_utf8(content), name, arrival)
        return stamped(items, options.stamps) if options.stamps else items
    return _read_sheets(content, name, arrival, options)


def _read_sheets(content: Content, name: str, arrival: int, options: ReadOptions) -> Iterator[Item]:
    for sheet in sheets_of(content):
        first_rows, sheet = sheet.peek(200)
        if is_framed(first_rows) and is_public_file(first_rows):
            yield from read_public_file(sheet, first_rows, name, arrival, options)
        else:
            yield Refusal(name, "this is neither JSON Lines nor one of the ISO's price or offer files")
