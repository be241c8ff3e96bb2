"""The ISO's own files, where they are at hand."""

import pytest

from stream_app import settle
from tests.sources.reading import read
from tests.support.cases import assert_same_reports, iso_file


@pytest.mark.parametrize(
    ("case", "file"),
    [
        ("iso-prices", "prices/fiveminutelmp_20151223_node4475.json"),
        ("iso-offers", "offers/hbrealtimeenergyoffer_20250626.csv"),
    ],
)
def test_a_case_with_the_isos_file_gives_its_expected_reports(case, file, tmp_path):
    result = settle([iso_file(f"cases/{case}/events.jsonl.gz"), iso_file(f"data/{file}")], tmp_path)

    assert not result.findings.has_faults
    assert_same_reports(iso_file(f"cases/{case}/expected"), tmp_path)


@pytest.mark.parametrize(
    ("file", "events"),
    [
        ("prices/fiveminutelmp_current_20260727.json", 16),
        ("prices/gridstatus_hub_20260717.csv", 156),
        ("prices/empty_reply.json", 0),
        ("offers/hbrealtimeenergyoffer_20250625.csv", 10_392),
        ("offers/hbrealtimeenergyoffer_20250628.csv", 10_392),
    ],
)
def test_every_row_of_the_isos_other_files_is_read(file, events):
    found = read(iso_file(f"data/{file}"))

    assert (len(found.events), found.refusals) == (events, [])
