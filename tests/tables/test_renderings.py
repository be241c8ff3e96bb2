import io
import json
import subprocess
import sys
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from stream_app.cli.terminal import show
from stream_app.errors import DlocError
from stream_app.tables import xlsx
from stream_app.tables.table import COUNT, DOLLARS, OutputColumn, OutputTable
from stream_app.tables.text import csv_bytes, csv_for_excel, json_text, write_csv

COLUMNS = [
    OutputColumn("Name"),
    OutputColumn("Day"),
    OutputColumn("Credit", number_format=DOLLARS),
    OutputColumn("Rows", number_format=COUNT),
]
DAY = date(2026, 7, 14)
TABLE = OutputTable(COLUMNS, [['=SUM(1,"é")', DAY, Decimal("-1234.50"), 1200], ["[red]\x1b", None, Decimal("1E+2"), 0]])


def styled(table):
    return xlsx.build_workbook(lambda workbook: xlsx.SheetWriter(workbook, "One").add_table(table))


def plain(table):
    return xlsx.xlsx_bytes({"One": table})


def test_a_terminal_gets_no_markup_and_no_control_character(capsys):
    show(TABLE)

    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert lines[2:] == [['=SUM(1,"é")', "2026-07-14", "-$1,234.50", "1,200"], ["[red]\\x1b", "$100.00", "0"]]


def test_csv_guards_text_but_not_a_negative_number_and_has_no_exponent():
    assert csv_bytes(TABLE).decode().split("\r\n") == [
        "Name,Day,Credit,Rows",
        '"\'=SUM(1,""é"")",2026-07-14,-1234.50,1200',
        "[red]\x1b,,100,0",
        "",
    ]
    assert csv_for_excel(TABLE).decode().split("\r\n")[::2] == [
        '\ufeff"Name","Day","Credit","Rows"',
        '"[red]\x1b",,100,0',
    ]


def test_csv_takes_a_stream_and_other_spellings():
    text = io.StringIO()
    table = OutputTable.labelled(["mw"], ([Decimal(number)] for number in range(25_000)))

    assert write_csv(table, text, spellings={Decimal: "{:.1f}".format}) == 25_000
    assert text.getvalue().endswith("\n24998.0\n24999.0\n")


def test_json_has_an_object_for_each_row_with_exact_decimals():
    first = json.loads(json_text({"lines": TABLE}).encode("ascii"))["lines"][0]

    assert first == {"Name": '=SUM(1,"é")', "Day": "2026-07-14", "Credit": "-1234.50", "Rows": 1200}


@pytest.mark.parametrize("render", [plain, styled])
def test_a_workbook_has_text_as_text_and_figures_as_numbers(render):
    table = TABLE._replace(rows=[TABLE.rows[0], ["<r><f>1</f></r>", None, None, None]])

    _, (name, day, credit, _), (markup, *_) = openpyxl.load_workbook(io.BytesIO(render(table)))["One"].rows

    assert (name.data_type, name.value, markup.value.strip()) == ("s", '=SUM(1,"é")', "<r><f>1</f></r>")
    assert (day.value.date(), credit.value, credit.number_format) == (DAY, -1234.5, DOLLARS)


@pytest.mark.parametrize("render", [plain, styled])
def test_a_sheet_is_refused_rather_than_cut_short(render, monkeypatch):
    monkeypatch.setattr(xlsx, "MOST_ROWS", 2)

    with pytest.raises(DlocError, match="too many rows"):
        render(TABLE)


@pytest.mark.skipif(sys.platform != "linux", reason="sets a limit")
@pytest.mark.parametrize("rows", [1, 5000], ids=["while it is packed", "while it is filled"])
def test_a_workbook_with_no_room_for_its_temporary_files_is_one_line(rows, tmp_path):
    program = f"""
import resource, sys
from stream_app.errors import DlocError
from stream_app.tables.table import OutputTable
from stream_app.tables.xlsx import xlsx_bytes
resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
try:
    xlsx_bytes({{"One": OutputTable.labelled(["n"], [[1]] * {rows})}})
except DlocError as error:
    sys.exit(str(error))
"""

    (line,) = subprocess.run([sys.executable, "-B", "-c", program], capture_output=True, text=True).stderr.splitlines()

    assert "temporary files cannot be written" in line
