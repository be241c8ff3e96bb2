import re

import pytest

from stream_app.rules.doubts import DOUBTS
from stream_app.sources.tables.mapping import TableRule
from stream_app.sources.tables.vocabulary import FIELD_TYPES
from tests.sources.reading import read_text
from tests.support.cases import ROOT

EVENTS, SETTINGS_PAGE, DOUBTS_PAGE, EXPORTS, PLANTS = (
    (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    for page in (
        "reference/events",
        "reference/settings",
        "reference/doubts",
        "how-to/read-your-exports",
        "how-to/describe-a-plant",
    )
)


def block(page, language, number=0):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)[number]


@pytest.mark.parametrize("type_name", FIELD_TYPES)
def test_the_reference_names_every_field_under_its_type(type_name):
    sections = dict(re.findall(r"^#+ ([^\n]+)\n(.*?)(?=^#|\Z)", EVENTS, re.DOTALL | re.MULTILINE))

    named = set(re.findall(r"`(\w+)`", sections[f"`{type_name}`"] + sections["Types"]))

    assert set(FIELD_TYPES[type_name]) <= named


def test_the_references_example_is_read(tmp_path):
    assert read_text(tmp_path, block(EVENTS, "json")).column("type") == ["meter"]


def test_the_example_rule_reads_the_example_export(tmp_path, monkeypatch):
    (tmp_path / "dloc.toml").write_text(block(EXPORTS, "toml"))
    monkeypatch.setenv("DLOC_CONFIG", str(tmp_path / "dloc.toml"))

    found = read_text(tmp_path, block(EXPORTS, "csv"), "scada-july.csv")

    assert (found.times(), found.column("reduction_mw"), found.remarks) == (["17:05-04"], ["5.202"], [])


def test_the_historian_example_gives_the_read_that_the_page_says(tmp_path, monkeypatch):
    (tmp_path / "dloc.toml").write_text(block(EXPORTS, "toml", 1) + block(EXPORTS, "toml", 2))
    monkeypatch.setenv("DLOC_CONFIG", str(tmp_path / "dloc.toml"))

    found = read_text(tmp_path, block(EXPORTS, "csv", 1), "historian.csv")

    assert (found.times(), [float(mw) for mw in found.column("energy_mw")]) == (["17:00-04"], [61])


def test_each_example_of_a_plant_is_read(tmp_path):
    tables = re.findall(r"```csv\n(.*?)```", PLANTS, re.DOTALL)

    types = [read_text(tmp_path, table, "plant.csv").column("type") for table in tables]

    assert types == [["limits"], ["asset", "asset"], ["asset"]]


def test_every_key_of_a_mapping_and_every_doubt_is_described():
    assert [key for key in TableRule.model_fields if f"`{key}`" not in SETTINGS_PAGE] == []
    assert re.findall(r"^- `(\w+)`", DOUBTS_PAGE, re.MULTILINE) == list(DOUBTS)
