"""The worked cases, the ISO's own files, and the comparison of two folders of reports."""

import csv
import gzip
import os
import re
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

import pytest

from stream_app.credits.registry import LAYOUTS

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
CASE_NAMES = sorted(path.parent.name for path in CASES.glob("*/expected"))
CREDIT_CASES = sorted(path.parent.name for path in CASES.glob("*/credits.csv"))
# The folders of the case `readings`, each with the settings that give it.
READINGS = {
    "from-instruction": {"edp_ramp_from": "instruction"},
    "from-economic": {"edp_ramp_from": "economic"},
    "not-down": {"edp_ramp_down": False},
    "last-and-pro-rata": {"ncpc_ddp": "last", "loss_on_cost": "pro_rata"},
}
_NAME = re.compile(r"((?:SD|DLOC)_\w+?_\d{9}_\d{10})_(\d{14})(_.+)?\.CSV(\.gz)?")
_NUMBER = re.compile(r"(?!-0(\.0*)?$)-?\d+(\.\d+)?")
_TEXT_COLUMNS = ("Trading Interval", "Hour End", "Subaccount ID")


def events_of(case):
    return next((CASES / case).glob("events.jsonl*"))


def lines_of(path):
    return (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode().splitlines()


def iso_file(relative):
    """The ISO's files may not be passed on, so they live outside the project, where DLOC_TEST_ISO_FILES says."""
    path = Path(os.environ.get("DLOC_TEST_ISO_FILES", ROOT.parent / "shared")) / relative
    if not path.exists():
        pytest.skip(f"needs the ISO's file {relative}; set DLOC_TEST_ISO_FILES to the folder that holds it")
    return path


def newest_reports(folder, with_sections=False):
    """The newest file of each report, by its name without the version."""
    named = [(match, path) for path in Path(folder).iterdir() if (match := _NAME.fullmatch(path.name))]
    named = [(match, path) for match, path in named if with_sections or not re.search("PYMT|CREDITS", match[1])]
    return {match[1] + (match[3] or ""): path for match, path in sorted(named, key=lambda pair: pair[0][2])}


def rows_of(path):
    """A report's D rows as dictionaries by label. A number written properly is a Decimal, and NULL is None."""
    records = list(csv.reader(lines_of(path)))
    labels = next(record[1:] for record in records if record[0] == "H")
    rows = [dict(zip(labels, record[1:], strict=True)) for record in records if record[0] == "D"]
    assert records[-1] == ["T", f"{len(rows)} lines"]
    return [{k: v or None if k in _TEXT_COLUMNS else _value(v) for k, v in row.items()} for row in rows]


@lru_cache(maxsize=100_000)
def _value(cell):
    return Decimal(cell) if _NUMBER.fullmatch(cell) else cell or None


def assert_same_reports(expected_folder, actual_folder):
    expected, actual = newest_reports(expected_folder), newest_reports(actual_folder)
    assert expected
    assert sorted(actual) == sorted(expected)
    for name in expected:
        wanted, got = rows_of(expected[name]), rows_of(actual[name])
        for wanted_row, row in zip(wanted, got, strict=False):
            assert list(row.items()) == list(wanted_row.items()), name
        assert len(got) == len(wanted), name


def without_sections(reports):
    """Of a settlement's files or held reports, those that are neither a payment report nor a credit sheet."""
    return [each for each in reports if not LAYOUTS[each.report].sections]


def expected_credits(case):
    """By hour, asset, customer and credit: each amount that is not 0. None is a period's that is missing."""
    expected = {}
    for line in csv.DictReader(lines_of(CASES / case / "credits.csv")):
        hour_start = datetime.fromisoformat(line["hour_start"])
        key = hour_start, int(line["asset_id"]), int(line["customer_id"]), line["credit"]
        expected[key] = Fraction(line["amount"]) if line["amount"] else None
    return expected
