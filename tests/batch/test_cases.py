import pytest

from stream_app import Rules, settle
from tests.support.cases import CASE_NAMES, CASES, READINGS, assert_same_reports, events_of


@pytest.mark.parametrize("case", CASE_NAMES)
def test_a_case_gives_its_expected_reports(case, tmp_path):
    result = settle(events_of(case), tmp_path)

    assert not result.findings.has_faults
    assert_same_reports(CASES / case / "expected", tmp_path)


@pytest.mark.parametrize("reading", READINGS)
def test_another_reading_gives_its_expected_reports(reading, tmp_path):
    settle(events_of("readings"), tmp_path, rules=Rules(**READINGS[reading]))

    assert_same_reports(CASES / "readings" / reading, tmp_path)
