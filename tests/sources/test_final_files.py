"""Which files' rows are final: by the ISO's file names, and by the settings file."""

import json

import pytest

from tests.sources.reading import read, read_text
from tests.sources.test_iso_prices import lmp_file, record
from tests.support.events import price, write_events

REPLY = json.dumps({"FiveMinLmps": {"FiveMinLmp": [record()]}})


@pytest.mark.parametrize("content", [REPLY, lmp_file(["4000,17:05:00,1,2.5"])], ids=["JSON", "CSV"])
@pytest.mark.parametrize(
    ("name", "flag", "is_final"),
    [
        ("lmp_final_20260714.json", False, True),
        ("LMP_RT_FINAL_20260714 (1).csv", False, True),
        ("fiveminutelmp/final/day/20260714/location/4000.json", False, True),
        ("lmp_prelim_20260714.json", True, False),
        ("July, preliminary.json", True, False),
        ("fiveminutelmp/prelim/day/20260714/location/4000.json", True, False),
        ("lmp not final.json", False, False),
        ("lmp_semifinal_20260714.json", False, False),
        ("lmp_final_draft.json", False, False),
        ("final.json", False, False),
        ("final/lmp_20260714.json", False, False),
        ("lmp_20260714.json", True, True),
    ],
)
def test_only_a_name_such_as_the_isos_makes_its_prices_final(content, name, flag, is_final, tmp_path):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)

    assert read_text(tmp_path, content, name, final=flag).column("final") == [is_final or None]


def test_a_name_says_nothing_of_a_users_own_events(tmp_path):
    assert read_text(tmp_path, json.dumps([price()]), "lmp_final_20260714.json").column("final") == [None]


def test_the_settings_file_marks_single_files_and_folders(settings, tmp_path, monkeypatch):
    settings('[folders]\nfinal = ["in/b", "in/c[1].jsonl", "in/d-*.jsonl"]')
    for name in ("a.jsonl", "b/deep/1.jsonl", "bb/1.jsonl", "c[1].jsonl", "d-july.jsonl", "e/d-july.jsonl"):
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        write_events(tmp_path / "in" / name, [price()])
    monkeypatch.chdir(tmp_path / "in")

    assert read(".").column("final") == [None, True, None, True, True, None]


def test_a_file_that_says_it_is_preliminary_stays_so_in_a_final_folder(settings, tmp_path):
    settings('[folders]\nfinal = "in"')
    (tmp_path / "in").mkdir()
    write_events(tmp_path / "in" / "a.jsonl", [price(final=False)])
    (tmp_path / "in" / "lmp_prelim_20260714.json").write_text(REPLY)

    assert read(tmp_path / "in").column("final") == [None, None]
