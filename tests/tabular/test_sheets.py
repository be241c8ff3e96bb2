import io
import zipfile
from datetime import date, time

import pytest
import xlsxwriter

from stream_app.tabular.mis import DataRow, Flaw, Frame
from stream_app.tabular.rows import BadFile
from stream_app.tabular.sheets import sheets_of
from stream_app.tabular.streams import content_of


def rows_of(content):
    content = content if isinstance(content, bytes) else content.encode()
    return [row for sheet in sheets_of(content_of(io.BytesIO(content))) for row in sheet.rows]


def cells_of(content):
    return [(row.number, row.fault or row.cells) for row in rows_of(content)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(("delimiter", "end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), ("|", "\n")])
def test_text_gives_the_same_rows_however_it_was_saved(encoding, delimiter, end):
    text = f"a{delimiter} b {end}{end}Café €{delimiter}2{delimiter}{end}"

    assert cells_of(text.encode(encoding)) == [(1, ["a", "b"]), (3, ["Café €", "2"])]


def test_commas_in_a_title_and_in_numbers_do_not_hide_semicolons():
    assert cells_of("One, two, three, four\na;b\n1;2,5\n")[-1] == (3, ["1", "2,5"])


def test_a_declared_delimiter_is_no_row():
    assert cells_of("sep=;\na,b;c\n") == [(2, ["a,b", "c"])]


def test_a_line_break_in_quotes_keeps_the_later_line_numbers():
    assert cells_of('a,"b\nc"\nd,e\n') == [(1, ["a", "b\nc"]), (3, ["d", "e"])]


@pytest.mark.parametrize(
    ("line", "cause"), [('1,"2', "never closed"), ("9" * 300_000, "longer than")], ids=["quote", "long"]
)
def test_a_broken_line_costs_that_line_only(line, cause):
    rows = rows_of(f"a,b\n{line}\n" + "3,4\n" * 30)

    assert cause in rows[1].fault
    assert [(row.number, row.cells) for row in rows[2:]] == [(number, ["3", "4"]) for number in range(3, 33)]


def test_a_workbooks_cells_read_as_they_show():
    cells = [(0.1 + 0.2, "General"), (0.07, "0%"), (5, '0"%"'), (True, "General"), (date(2026, 7, 14), "m/d/yy")]
    cells += [(46217.711805, "m/d/yy h:mm"), (time(17, 5), "h:mm"), (1, "h:mm"), (1, "[h]:mm")]
    with xlsxwriter.Workbook(content := io.BytesIO()) as workbook:
        sheet = workbook.add_worksheet()
        for position, (value, shown_as) in enumerate(cells):
            sheet.write(2, position, value, workbook.add_format({"num_format": shown_as}))

    assert cells_of(content.getvalue()) == [
        (3, ["0.3", "7%", "5", "TRUE", "2026-07-14", "2026-07-14 17:05:00", "17:05:00", "24:00:00", "24:00:00"])
    ]


def test_a_workbook_that_expands_without_end_is_refused():
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 30_000_000)

    with pytest.raises(BadFile, match="expands to more than"):
        rows_of(content.getvalue())


def test_a_framed_file_has_sections_and_comments_anywhere():
    frame = Frame(rows_of("C,Title\nS,x\nH,A,B\nH,MW,$\nH,Empty\nH,MW\nH,C\nH,MW\nD,1\nC,After\nT,1 lines\n"))

    *_, last = parts = list(frame)

    assert [part.labels for part in parts[:-1]] == [["A", "B"], ["Empty"], ["C"]]
    assert isinstance(last, DataRow) and (last.section.labels, last.row.cells) == (["C"], ["1"])
    assert frame.comments == ["Title", "After"]


@pytest.mark.parametrize("trailer", ["", "T,2 lines\n", "T,1 lines\nH,A\nH,MW\nD,1\n"])
def test_a_trailer_that_is_missing_or_disagrees_is_a_flaw(trailer):
    (flaw,) = [part for part in Frame(rows_of(f"H,A\nH,MW\nD,1\n{trailer}")) if isinstance(part, Flaw)]

    assert "may be cut short" in flaw.cause


@pytest.mark.parametrize("lines_before", [5000, 50_000], ids=["within the sample", "beyond it"])
def test_an_accent_far_into_a_file_is_read_or_refused_and_never_garbled(lines_before):
    last = rows_of((f"a,{'b' * 97}\n" * lines_before + "Café,1\n").encode("cp1252"))[-1]

    assert (last.cells == ["Café", "1"]) if lines_before == 5000 else ("Save the file as UTF-8" in last.fault)
