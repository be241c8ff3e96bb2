"""Workbooks written by hand, for what no library writes."""

import io
import zipfile

USUAL = (
    "http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    "http://schemas.openxmlformats.org/officeDocument/2006/relationships",
)
STRICT = ("http://purl.oclc.org/ooxml/spreadsheetml/main", "http://purl.oclc.org/ooxml/officeDocument/relationships")
# Style 1 is a date and time, 2 a time, 3 a date, and 4 a duration.
STYLES = (
    "<fills><fill/></fills><cellXfs><xf/>" + "".join(f'<xf numFmtId="{n}"/>' for n in (22, 20, 14, 46)) + "</cellXfs>"
)


def words(*texts):
    return "".join(f'<c t="inlineStr"><is><t>{text}</t></is></c>' for text in texts)


MERGES_AND_FORMULAS = (
    f"<sheetData><row>{words('asset_id', 'interval_start', 'energy_mw')}</row>"
    '<row r="2"><c r="A2"><v>7</v></c><c s="1"><v>44755.75</v></c><c><f t="array" ref="C2:C3">X</f><v>5</v></c></row>'
    '<row><c r="B3" s="1" t="d"><v>2026-07-14T18:05:00</v></c><c><v>6</v></c></row>'
    '</sheetData><mergeCells><mergeCell ref="A2:A3"/></mergeCells>'
)


def parts_of(sheet, workbook="", strings="", namespaces=USUAL):
    main, links = namespaces
    targets = {"worksheet": "sheet.xml", "styles": "/xl/styles.xml", "sharedStrings": "../xl/SharedStrings.xml"}
    listed = "".join(f'<Relationship Id="{kind}" Type="{links}/{kind}" Target="{to}"/>' for kind, to in targets.items())
    sheets = '<sheets><sheet name="Reads" sheetId="1" r:id="worksheet"/></sheets>'
    document = f'<Relationship Id="a" Type="{links}/officeDocument" Target="xl/workbook.xml"/>'
    return {
        "_rels/.rels": f"<Relationships>{document}</Relationships>",
        "xl/workbook.xml": f'<workbook xmlns="{main}" xmlns:r="{links}">{workbook}{sheets}</workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{listed}</Relationships>",
        "xl/sheet.xml": f'<worksheet xmlns="{main}"><dimension ref="A1"/>{sheet}</worksheet>',
        "xl/styles.xml": f'<styleSheet xmlns="{main}">{STYLES}</styleSheet>',
        "xl/sharedStrings.xml": f'<sst xmlns="{main}">{strings}</sst>',
    }


def zipped(parts):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return packed.getvalue()
