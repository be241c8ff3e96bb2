import io

import openpyxl

from stream_app import settle
from stream_app.monitor.downloads import report_workbook
from tests.support import events as make
from tests.support.cases import without_sections


def test_a_name_that_looks_like_a_workbooks_own_markup_stays_text(tmp_path):
    name = "<r><t>&</r>"
    events = make.write_events(tmp_path / "events.jsonl", [*make.example(), make.asset(name=name)])
    (file,) = without_sections(settle(events, tmp_path / "out").files)

    workbook = openpyxl.load_workbook(io.BytesIO(report_workbook(file.path.name, file.path.read_bytes())))

    assert workbook["Rows"]["D2"].value.strip() == name
