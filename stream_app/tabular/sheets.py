"""The way in: any file that holds rows, recognised by its content."""

import re
from collections.abc import Iterator

from stream_app.tabular.archives import is_zip
from stream_app.tabular.delimited import delimited_sheet
from stream_app.tabular.rows import BadFile, Sheet
from stream_app.tabular.streams import Content

_XLS = b"\xd0\xcf\x11\xe0"
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_OTHER_FORMATS = {
    b"%PDF": "this is a PDF. Give the data as CSV or .xlsx",
    b"PAR1": "this is a Parquet file. Give the data as CSV or JSON Lines",
    b"Obj\x01": "this is an Avro file. Give the data as CSV or JSON Lines",
    b"BZh91AY": "this is a bzip2 file. Unpack it first",
    b"\xfd7zXZ": "this is an xz file. Unpack it first",
    b"\x28\xb5\x2f\xfd": "this is a zstd file. Unpack it first",
}


def is_workbook(content: Content) -> bool:
    return is_zip(content.head) or content.head.startswith(_XLS)


def sheets_of(content: Content) -> Iterator[Sheet]:
    """A workbook's sheets, or a text file as one sheet. This, and reading their rows, may raise `BadFile`."""
    if is_workbook(content):
        from stream_app.tabular.workbook import workbook_sheets

        yield from workbook_sheets(content)
        return
    for magic, cause in _OTHER_FORMATS.items():
        if content.head.startswith(magic):
            raise BadFile(cause)
    beginning = content.head_text[:1024]
    if 20 * len(_CONTROL.findall(beginning)) > len(beginning):
        raise BadFile("this is neither text nor an .xlsx workbook. Give the data as CSV, .xlsx or JSON Lines")
    if beginning.lstrip().lower().startswith(("<?xml", "<!doctype", "<html", "<table")):
        cause = "this is a web page, or XML that is not the ISO's meter data"
        raise BadFile(f"{cause}. Give the data as CSV, .xlsx or JSON")
    yield delimited_sheet(content)
