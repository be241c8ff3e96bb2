import re

import pytest

from stream_app.rules.readings import SETTINGS
from stream_app.sources.tables.vocabulary import FIELD_TYPES
from tests.sources.reading import read_text
from tests.support.cases import ROOT

INPUTS = (ROOT / "docs" / "inputs.md").read_text(encoding="utf-8")
SPREADSHEETS = (ROOT / "docs" / "spreadsheets.md").read_text(encoding="utf-8")


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", page, re.DOTALL)[1]


@pytest.mark.parametrize("type_name", FIELD_TYPES)
def test_the_reference_names_every_field_under_its_type(type_name):
    sections = dict(re.findall(r"^#+ ([^\n]+)\n(.*?)(?=^#|\Z)", INPUTS, re.DOTALL | re.MULTILINE))

    named = set(re.findall(r"`(\w+)`", sections[f"`{type_name}`"] + sections["Fields of every event"]))

    # The rule settings have their own table, which is generated.
    assert set(FIELD_TYPES[type_name]) <= named | SETTINGS.keys()


def test_the_references_example_is_read(tmp_path):
    assert len(read_text(tmp_path, block(INPUTS, "json")).column("type")) == 7


def test_the_example_rule_reads_the_example_export(tmp_path, monkeypatch):
    (tmp_path / "dloc.toml").write_text(block(SPREADSHEETS, "toml"))
    monkeypatch.setenv("DLOC_CONFIG", str(tmp_path / "dloc.toml"))

    found = read_text(tmp_path, block(SPREADSHEETS, "csv"), "scada-july.csv")

    assert (found.times(), found.column("reduction_mw"), found.remarks) == (["17:05-04"], ["5.202"], [])
