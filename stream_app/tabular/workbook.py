"""The sheets of an .xlsx workbook as rows of text.

The parts are read as XML by `xlsx`, because each library that was tried misreads or refuses ordinary workbooks.
python-calamine 0.11 gives an error such as #DIV/0! as a blank and 7% as 0.07, and cannot say which cells hold formulas,
so a placeholder passes for a zero. It also holds a sheet as a full grid, which two far cells can make larger than the
memory. openpyxl 3.1 refuses Strict Open XML and any style that it does not expect, and shows merged cells only when it
holds the whole workbook in memory.
"""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from stream_app.tabular.rows import BadFile, Sheet
from stream_app.tabular.streams import Content
from stream_app.tabular.xlsx.package import DAMAGED, Package, as_bad_file
from stream_app.tabular.xlsx.values import DAY_ZERO_OF_1900, DAY_ZERO_OF_1904, Values
from stream_app.tabular.xlsx.worksheet import Worksheet
from stream_app.tabular.xml_elements import local_name

MAX_WORKBOOK_BYTES = 200_000_000


def is_zip(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def workbook_sheets(content: Content) -> Iterator[Sheet]:
    packed = content.stream.read(MAX_WORKBOOK_BYTES + 1)
    if len(packed) > MAX_WORKBOOK_BYTES:
        raise BadFile(f"a workbook may have at most {MAX_WORKBOOK_BYTES:,} bytes. Save its sheets as CSV")
    with as_bad_file():
        sheets = list(_sheets(Package(packed)))
    if not sheets:
        raise BadFile(DAMAGED)
    yield from sheets


def _sheets(package: Package) -> Iterator[Sheet]:
    elements = list(package.elements(package.workbook, "workbookPr", "calcPr", "sheet"))
    links = package.links(package.workbook)
    parts = {link.kind: link.part for link in links.values() if link.part in package}

    def linked(kind: str, *names: str) -> Iterator[Element]:
        return package.elements(parts[kind], *names) if kind in parts else iter(())

    def says(flag: str) -> bool:
        return any(element.get(flag, "").lower() in ("1", "true") for element in elements)

    is_1904, is_stale = says("date1904"), says("fullCalcOnLoad")
    day_zero = DAY_ZERO_OF_1904 if is_1904 else DAY_ZERO_OF_1900
    values = Values(linked("sharedStrings", "si"), linked("styles", "numFmts", "cellXfs"), day_zero)
    for sheet in (element for element in elements if element.tag == "sheet"):
        about = {local_name(name): value for name, value in sheet.items()}
        kind, part = links[about["id"]]
        if part not in package:
            raise BadFile(DAMAGED)
        if kind != "chartsheet":
            rows = Worksheet(package, part, values, is_stale).rows()
            yield Sheet(rows, about["name"], is_hidden=about.get("state", "visible") != "visible", is_1904=is_1904)
