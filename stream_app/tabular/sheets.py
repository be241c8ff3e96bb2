"""The way in: any file that holds rows, recognised by its content."""

import re
from collections.abc import Iterator

from stream_app.tabular.delimited import delimited_sheet
from stream_app.tabular.rows import BadFile, Sheet
from stream_app.tabular.streams import Content
from stream_app.tabular.text import head_text
from stream_app.tabular.workbook import is_zip, workbook_sheets

_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "this is an old (.xls) or password-protected workbook. Save it as a plain .xlsx",
    b"%PDF": "this is a PDF. Give the data as CSV or .xlsx",
    b"PAR1": "this is a Parquet file. Give the data as CSV or JSON Lines",
    b"Obj\x01": "this is an Avro file. Give the data as CSV or JSON Lines",
    b"BZh91AY": "this is a bzip2 file. Unpack it first",
    b"\xfd7zXZ": "this is an xz file. Unpack it first",
    b"\x28\xb5\x2f\xfd": "this is a zstd file. Unpack it first",
}


def sheets_of(content: Content) -> Iterator[Sheet]:
    """A workbook's sheets, or a text file as one sheet. This, and reading their rows, may raise `BadFile`."""
    if is_zip(content.head):
        yield from workbook_sheets(content)
        return
    for magic, cause in _OTHER_FORMATS.items():
        if content.head.startswith(magic):
            raise BadFile(cause)
    beginning = head_text(content.head[:1024])
    if 20 * len(_CONTROL.findall(beginning)) > len(beginning):
        raise BadFile("this is neither text nor an .xlsx workbook. Give the data as CSV, .xlsx or JSON Lines")
    if beginning.lstrip().lower().startswith(("<?xml", "<!doctype", "<html", "<table")):
        raise BadFile(
            "this is a web page, or XML that is not the ISO's meter data. Give the data as CSV, .xlsx or JSON"
        )
    yield delimited_sheet(content)
