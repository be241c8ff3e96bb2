import pytest

from stream_app import settle
from tests.support.cases import CASE_NAMES, CASES, assert_same_reports, events_of


@pytest.mark.parametrize("case", CASE_NAMES)
def test_a_case_gives_its_expected_reports(case, tmp_path):
    result = settle(events_of(case), tmp_path)

    assert not result.findings.has_faults
    assert_same_reports(CASES / case / "expected", tmp_path)
