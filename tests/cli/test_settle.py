import json
import subprocess
import sys

import pytest

from stream_app.rules.inputs import INPUT_CURES
from tests.support import events as make
from tests.support.cases import events_of
from tests.support.processes import run_dloc

EXAMPLE = "".join(json.dumps(event) + "\n" for event in make.example())


def test_a_bad_line_is_named_and_the_rest_is_settled(tmp_path):
    events = [*make.example(), "{oops", make.price("17:10", "n/a"), make.meter("2099-01-01T00:00:00Z")]
    make.write_events(tmp_path / "in.jsonl", events)

    result = run_dloc("settle", "in.jsonl", "--out", "out", cwd=tmp_path)

    assert result.returncode == 1
    assert "in.jsonl, line 8: not JSON" in result.stderr
    assert "in.jsonl, line 9: lmp: 'n/a' is not a number" in result.stderr
    assert "in.jsonl, line 10: 2098-12-31T19:00:00-05:00 is more than 400 days ahead" in result.stderr
    assert "Total credit: $12.38" in result.stdout


def test_the_summary_says_what_each_gap_lacks(tmp_path):
    result = run_dloc("settle", events_of("gaps"), "--out", tmp_path)

    assert result.returncode == 1
    assert "2026-08-03 04:15, asset 101: no LMP" in result.stdout
    assert all(path.name in result.stdout for path in tmp_path.iterdir())


def test_the_summary_says_how_to_find_a_reserve_zone_that_is_missing(tmp_path):
    at_a_node = [make.asset(location_id=321, reserve_zone_id=None), make.price(location_id=321), *make.example()[1:]]
    make.write_events(tmp_path / "in.jsonl", [*at_a_node, make.reserve_price(reserve_zone_id=7003, tmsr=90)])

    result = run_dloc("settle", "in.jsonl", "--out", "out", cwd=tmp_path)

    assert f"asset 101: no reserve zone\n{INPUT_CURES['reserve_zone']}" in result.stdout


@pytest.mark.parametrize(
    ("variables", "file", "credit"),
    [
        ({}, "", "12.38"),
        ({"loss_on_cost": "pro_rata"}, "", "12.20"),
        ({}, 'loss_on_cost = "pro_rata"', "12.20"),
        ({"loss_on_cost": "cheapest"}, 'loss_on_cost = "pro_rata"', "12.38"),
    ],
)
def test_a_variable_beats_the_settings_file(variables, file, credit, tmp_path):
    (tmp_path / "dloc.toml").write_text(file)

    result = run_dloc(
        "--config", "dloc.toml", "settle", "-", "--out", "o", "--json", stdin=EXAMPLE, cwd=tmp_path, **variables
    )

    assert (result.returncode, json.loads(result.stdout)["credit"]) == (0, credit)


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        (["absent.jsonl", "--out", "o"], {}, "absent.jsonl: there is no such file"),
        (["-", "--out", "typo.toml"], {}, "typo.toml: cannot be used as a folder"),
        (["-", "--out", "o", "--date", "2026-07-15"], {}, "Nothing to settle on 2026-07-15"),
        (["-", "--out", "o"], {"edp_ramp_limit": "perhaps"}, "DLOC_EDP_RAMP_LIMIT"),
        (["-", "--out", "o"], {"config": "typo.toml"}, "typo.toml: there is no setting called ramp_limit"),
    ],
)
def test_a_job_that_cannot_be_done_says_why_and_exits_with_2(arguments, settings, message, tmp_path):
    (tmp_path / "typo.toml").write_text("ramp_limit = false")

    result = run_dloc("settle", *arguments, stdin=EXAMPLE, cwd=tmp_path, **settings)

    assert result.returncode == 2
    assert message in result.stderr


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "stream_app", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)

    imported = {line.rsplit("|", 1)[-1].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"faust", "aiokafka", "aiohttp", "pydantic", "openpyxl", "apprise"}
