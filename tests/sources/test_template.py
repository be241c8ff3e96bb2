import errno
from decimal import Decimal

import pytest

from stream_app import DlocError, credit_lines, settle
from stream_app.events.inputs import EVENT_TYPES
from stream_app.sources.template.hints import HINTS
from stream_app.sources.template.sample import samples
from stream_app.sources.template.writing import write_template
from tests.support.cases import assert_same_reports


def test_both_forms_of_the_template_settle_alike_with_nothing_to_remark(tmp_path):
    for name in ("book.xlsx", "tables"):
        write_template(tmp_path / name)
        result = settle(tmp_path / name, tmp_path / f"from-{name}")

        assert result.is_clean and result.credit > 0
        assert len({file.report for file in result.files}) == 9
        assert result.findings.remarks.examples == []
    assert_same_reports(tmp_path / "from-book.xlsx", tmp_path / "from-tables")


def test_the_samples_peaker_is_owed_its_costs_less_its_revenue_and_no_credit_lacks_anything(tmp_path):
    write_template(tmp_path)

    lines = list(credit_lines(tmp_path))

    costs = 12 * Decimal("183.33") + 1500 + 600
    revenue = Decimal("1644.58") + Decimal("40.67")
    assert sum(line.amount for line in lines if (line.asset_id, line.credit) == (106, "commitment")) == costs - revenue
    assert [line for line in lines if line.missing] == []


def test_the_template_has_every_type_and_every_hint_has_its_column():
    assert {sample.type for sample in samples()} == set(EVENT_TYPES)
    assert set(HINTS) <= {column for sample in samples() for column in sample.columns}


def test_the_template_overwrites_nothing(tmp_path):
    (tmp_path / "prices.csv").write_text("mine")

    with pytest.raises(DlocError, match="is already there"):
        write_template(tmp_path)

    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("prices.csv", "mine")]


def test_a_workbook_that_cannot_be_written_gives_one_line(tmp_path, monkeypatch):
    def fsync(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", fsync)

    with pytest.raises(DlocError, match=r"book\.xlsx: cannot be written: No space left on device\.$"):
        write_template(tmp_path / "book.xlsx")
    assert list(tmp_path.iterdir()) == []
