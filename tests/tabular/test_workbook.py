import io
import re
from datetime import date, datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from stream_app.tabular.rows import NEVER_CALCULATED, BadFile
from tests.sources.reading import read, read_text
from tests.tabular.test_sheets import cells_of, rows_of
from tests.tabular.workbooks import MERGES_AND_FORMULAS, STRICT, USUAL, parts_of, words, zipped

# Two reads, which LibreOffice saved.
SAVED = Path(__file__).with_name("saved")
STALE = '<calcPr fullCalcOnLoad="1"/>'
LABELS = ["asset_id", "interval_start", "energy_mw"]


def one_row(cells, **options):
    (row,) = rows_of(zipped(parts_of(f"<sheetData><row>{cells}</row></sheetData>", **options)))
    return row.cells


def written(rows, merges=(), **options):
    with xlsxwriter.Workbook(content := io.BytesIO(), options | {"default_date_format": "m/d/yy h:mm"}) as workbook:
        sheet = workbook.add_worksheet()
        for area in merges:
            sheet.merge_range(area, None)
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return content.getvalue()


@pytest.mark.parametrize("iso_dates", [False, True])
@pytest.mark.parametrize("day_zero", ["1899-12-30", "1904-01-01"])
def test_dates_read_alike_in_both_date_systems_and_written_out(day_zero, iso_dates):
    workbook = openpyxl.Workbook(iso_dates=iso_dates)
    workbook.epoch = datetime.fromisoformat(day_zero)
    workbook.active.append([datetime.fromisoformat("2026-07-14 17:05"), date(2026, 7, 14), time(17, 5), timedelta(1)])
    workbook.save(content := io.BytesIO())

    assert cells_of(content.getvalue()) == [(1, ["2026-07-14 17:05:00", "2026-07-14", "17:05:00", "24:00:00"])]


@pytest.mark.parametrize(
    ("saved", "style", "text"),
    [
        ("2026-07-14T17:04:59.99999979045242400", 1, "2026-07-14 17:05:00"),
        ("17:05:00.00000000000319200", 2, "17:05:00"),
        ("1899-12-30T17:05:00", 2, "17:05:00"),
        ("1899-12-31T17:05:00", 2, "17:05:00"),
        ("1900-01-01", 2, "24:00:00"),
        ("2026-07-14T21:05:00Z", 1, "2026-07-14T21:05:00Z"),
    ],
)
def test_strict_open_xml_writes_its_dates_out(saved, style, text):
    assert one_row(f'<c t="d" s="{style}"><v>{saved}</v></c>', namespaces=STRICT) == [text]


@pytest.mark.parametrize("code", ["[Red]0.0", '0.0 "MWh"', r"0.0\ \M\W", "[$-409]0.0_);(0.0)", "0.00E+00", "General"])
def test_letters_in_a_number_format_do_not_make_a_date(code):
    with xlsxwriter.Workbook(content := io.BytesIO()) as workbook:
        workbook.add_worksheet().write(0, 0, 60.4, workbook.add_format({"num_format": code}))

    assert cells_of(content.getvalue()) == [(1, ["60.4"])]


@pytest.mark.parametrize("namespaces", [USUAL, STRICT])
def test_prefixes_odd_styles_wrong_dimensions_and_cells_without_places_do_not_matter(namespaces):
    parts = parts_of(MERGES_AND_FORMULAS, '<workbookPr date1904="true"/>', namespaces=namespaces)
    for name in ("xl/sheet.xml", "xl/workbook.xml", "xl/styles.xml"):
        parts[name] = re.sub("<(/?)", r"<\1x:", parts[name]).replace("xmlns=", "xmlns:x=")

    assert cells_of(zipped(parts)) == [
        (1, LABELS),
        (2, ["7", "2026-07-14 18:00:00", "5"]),
        (3, ["7", "2026-07-14 18:05:00", "6"]),
    ]


def test_text_is_its_runs_joined_and_an_error_is_no_blank():
    strings = '<si><r><t xml:space="preserve">North </t></r><r><t>Mill_x0021_</t></r><rPh><t>guide</t></rPh></si>'
    cells = '<c t="s"><v>0</v></c><c t="e"><f>1/0</f><v>#DIV/0!</v></c><c s="99"><v>1E-3</v></c>'

    assert one_row(cells, strings=strings) == ["North Mill!", "#DIV/0!", "0.001"]


@pytest.mark.parametrize(
    ("cell", "workbook", "text"),
    [
        ("<c><f>A</f></c>", "", NEVER_CALCULATED),
        ("<c><f>A</f><v/></c>", "", NEVER_CALCULATED),
        ('<c t="str"><f>A</f></c>', "", NEVER_CALCULATED),
        ("<c><f>A</f><v>0</v></c>", STALE, NEVER_CALCULATED),
        ('<c t="str"><f>A</f><v/></c>', STALE, NEVER_CALCULATED),
        ('<c t="str"><f>A</f><v/></c>', "", ""),
        ("<c><f>A</f><v>0</v></c>", "", "0"),
        ("<c><f>A</f><v>0.0</v></c>", STALE, "0"),
        ('<c t="b"><f>A</f><v>0</v></c>', STALE, "FALSE"),
        ("<c><v>0</v></c>", STALE, "0"),
    ],
)
def test_a_formula_has_a_value_only_if_it_was_calculated(cell, workbook, text):
    assert one_row(cell + words("end"), workbook=workbook) == [text, "end"]


def test_a_zero_is_believed_among_calculated_values_of_its_own_column():
    with xlsxwriter.Workbook(content := io.BytesIO()) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_formula("A1", "=1-1", None, 0)
        sheet.write_formula("A2", "=1+1", None, 2)
        sheet.write_formula("B1", "=2+2")
        sheet.write_array_formula("C1:C2", "{=A1:A2+1}")

    assert cells_of(content.getvalue()) == [
        (1, ["0", NEVER_CALCULATED, NEVER_CALCULATED]),
        (2, ["2", "", NEVER_CALCULATED]),
    ]


def test_formulas_that_were_never_calculated_are_refused_once_even_where_text_belongs(tmp_path):
    rows = [["2026-07-14 17:00", 7, "=60+1"], ["2026-07-14 17:05", 7, "=60+2"], ["2026-07-14 17:10", 7, 63, '="x"']]

    found = read_text(tmp_path, written([["interval_start", "asset_id", "energy_mw", "origin"], *rows]))

    (refusal,) = found.refusals
    assert found.events == []
    assert " and 2 more: " in refusal and "never calculated. Open the workbook in Excel" in refusal


def test_a_merged_cell_counts_for_every_row_and_column_that_it_covers():
    rows = [["a", "b", "c"], [1, 2, "hidden"], ["hidden", 3, 4], [None, 5]]

    assert cells_of(written(rows, ["A2:A4", "B2:C2"]))[1:] == [(2, [*"122"]), (3, [*"134"]), (4, [*"15"])]


def test_a_merged_title_and_a_merged_note_are_no_rows_of_values(tmp_path):
    rows = [["Asset ID"], [], ["asset_id", "Reads"], [None, *LABELS[1:]], [7, "2026-07-14 17:00", 61], ["Note: draft"]]

    content = written(rows, ["A1:C2", "A3:A4", "B3:C3", "A6:C6"])

    assert cells_of(content)[0] == (1, ["Asset ID"])
    assert read_text(tmp_path, content).column("energy_mw") == ["61"]


def test_cells_that_are_merged_only_to_make_them_larger_count_once():
    content = written([["a", None, "b"], [1, None, 2]], ["A1:B1", "A2:B3", "C2:C3"])

    assert cells_of(content) == [(1, ["a", "", "b"]), (2, ["1", "", "2"])]


def test_a_date_without_its_format_is_not_four_years_out_in_the_1904_system(tmp_path):
    rows = [LABELS, [7, 44755.75, 61], [7, datetime.fromisoformat("2026-07-14 18:05"), 62]]

    found = read_text(tmp_path, written(rows, date_1904=True))

    assert [event["interval_start"] for event in found.events] == ["2026-07-14T18:05:00-04:00"]
    assert "row 2: its date is a plain number, in a workbook that counts days from 1904" in found.refusals[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda sheet: '<!DOCTYPE w [<!ENTITY a "b">]>' + sheet, "has a DOCTYPE"),
        (lambda sheet: sheet[:-5], "cut short or damaged"),
        (lambda sheet: sheet.replace('ref="A2:A3"/>', 'ref="A2:A3"/><mergeCell ref="A3:B3"/>'), "damaged"),
        (lambda sheet: sheet.replace('r="B3"', 'r="BBBBBBBBB3"'), "damaged"),
    ],
)
def test_a_sheet_that_excel_would_not_open_is_refused(change, cause):
    parts = parts_of(MERGES_AND_FORMULAS)

    with pytest.raises(BadFile, match=cause):
        rows_of(zipped(parts | {"xl/sheet.xml": change(parts["xl/sheet.xml"])}))


def test_a_sheet_whose_part_is_missing_is_not_passed_over():
    parts = parts_of(MERGES_AND_FORMULAS)
    del parts["xl/sheet.xml"]

    with pytest.raises(BadFile, match="damaged"):
        rows_of(zipped(parts))


def test_a_midnight_keeps_its_time_only_where_the_sheet_shows_one():
    assert one_row('<c s="1"><v>46217</v></c><c s="3"><v>46217</v></c>') == ["2026-07-14 00:00:00", "2026-07-14"]


def test_cells_keep_their_places_on_a_sheet_that_begins_further_in():
    rows = '<row r="3"><c r="C3"><v>1</v></c></row><row r="5"><c r="A5" t="e"><v>#REF!</v></c></row>'
    sheet = f"<sheetData>{rows}</sheetData>"

    assert cells_of(zipped(parts_of(sheet))) == [(3, ["", "", "1"]), (5, ["#REF!"])]


def test_a_sheet_that_spans_too_many_cells_is_refused():
    with pytest.raises(BadFile, match="at most 100,000,000 cells"):
        one_row('<c r="A1"><v>1</v></c><c r="XFD1048576"><v>1</v></c>')


def test_running_out_of_memory_is_no_damage(monkeypatch):
    def run_out(*_):
        raise MemoryError

    monkeypatch.setattr("stream_app.tabular.workbook._text", run_out)

    with pytest.raises(MemoryError):
        one_row("<c><v>1</v></c>")


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_the_older_formats_are_read(suffix):
    found = read(SAVED / f"reads.{suffix}")

    assert (found.times(), found.column("reduction_mw")) == (["17:00-04", "17:05-04"], ["60.4", "61.4"])


@pytest.mark.parametrize("suffix", ["xls", "ods"])
@pytest.mark.parametrize(
    ("name", "cause"), [("error", "an error such as"), ("blank", "a formula with no value"), ("from-1904", "from 1904")]
)
def test_in_them_too_a_cell_in_doubt_is_never_settled(name, cause, suffix):
    found = read(SAVED / f"{name}.{suffix}")

    assert cause in found.refusals[0]
    assert [event for event in found.events if event["reduction_mw"] == "60.4"] == []


def test_rows_that_are_merged_are_read_from_xls_and_refused_in_ods():
    assert read(SAVED / "merged.xls").column("net_supply_mw") == ["5", "5"]
    assert "merged across rows" in read(SAVED / "merged.ods").refusals[0]
