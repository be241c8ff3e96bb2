"""The manual against the product: its commands run, and the flags, settings, tests and pages that it names exist."""

import re
import shlex
import subprocess
import sys

import pytest
import typer
import yaml
from prometheus_client import REGISTRY

import stream_app.worker.metrics  # noqa: F401
from stream_app.cli.main import app
from stream_app.rules.assumptions import ASSUMPTIONS
from stream_app.settings import Settings
from tests.support.cases import ROOT, assert_same_reports
from tests.support.faults import CLUSTER_FAULTS, WORKER_FAULTS
from tests.support.processes import run_dloc, wait_for

PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
MANUAL = "\n".join(PAGES.values())
STARTING, ON_KAFKA = PAGES[ROOT / "docs" / "getting-started.md"].split("## On Kafka")


def commands_in(text):
    return [shlex.split(line, comments=True) for line in re.findall(r"^\$ dloc (.*)", text, re.MULTILINE)]


def test_getting_started_runs_as_printed(tmp_path):
    commands = commands_in(STARTING)
    (program,) = re.findall(r"```python\n(.*?)```", PAGES[ROOT / "docs" / "python.md"], re.DOTALL)

    assert [run_dloc(*command, cwd=tmp_path).returncode for command in commands] == [0] * 6
    printed = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert printed.stdout.startswith("2026-07-14 Example Power preliminary ")


def test_getting_started_on_kafka_runs_as_printed(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_dloc("demo", "--no-serve", "--out", "demo")
    cluster.options["quiet_seconds"] = 3

    for command in commands_in(ON_KAFKA):
        if command[-1] == "&":
            cluster.start(*command[:-1])
            continue
        if command[0] == "reports":
            wait_for(lambda: len(cluster.manifests()) == len(list(tmp_path.glob("demo/reports/*"))), "the close")
        result = cluster.run(*command)
        assert (result.returncode, bool(result.stdout)) == (0, True), command

    assert_same_reports("demo/reports", "from-kafka")
    assert_same_reports("demo/reports", "live-reports")


def test_every_command_in_the_manual_has_the_flags_that_it_is_given():
    commands = typer.main.get_command(app).commands
    mentions = re.findall(r"(?:^|\$ |`)dloc ([a-z]+)\b([^`#\n]*)", MANUAL, re.MULTILINE)
    mentions = [(name, rest) for name, rest in mentions if name in commands or "--" in rest]

    assert {name for name, _ in mentions} == commands.keys()
    for name, rest in mentions:
        known = {flag for parameter in commands[name].params for flag in (*parameter.opts, *parameter.secondary_opts)}
        assert set(re.findall(r"--[a-z-]+", rest)) <= known | {"--help"}, (name, rest)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", PAGES.get(path, ""), re.MULTILINE)
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], anchor


def test_every_setting_and_assumption_is_in_the_manual():
    assert [name for name in Settings.model_fields if f"DLOC_{name.upper()}" not in MANUAL] == []
    assert set(re.findall(r"^\| \**(A\d+)", PAGES[ROOT / "docs" / "rules.md"], re.MULTILINE)) == ASSUMPTIONS.keys()


def test_each_failure_in_the_manual_has_a_test():
    table = PAGES[ROOT / "docs" / "operating.md"].split("## Failures")[1]
    _, *failures = re.findall(r"^\| (.*?) \|", table, re.MULTILINE)
    tests = dict(re.findall(r"^(.*)\n    (\w+)$", (ROOT / "tests" / "failure_table.txt").read_text(), re.MULTILINE))
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))

    assert failures == list(tests)
    assert {name for name in tests.values() if f"def {name}(" not in sources} == {*WORKER_FAULTS, *CLUSTER_FAULTS}


def test_the_prometheus_rules_and_the_manual_name_the_metrics_that_a_worker_has():
    (group,) = yaml.safe_load((ROOT / "deploy" / "prometheus-rules.yml").read_text())["groups"]
    served = {metric.name for metric in REGISTRY.collect() if metric.name.startswith("dloc_")}

    def named_in(text):
        return {re.sub("_(total|bucket|created)$", "", name) for name in re.findall(r"\bdloc_\w+", text)}

    assert named_in(" ".join(rule["expr"] for rule in group["rules"])) == served - {"dloc_events"}
    assert named_in(PAGES[ROOT / "docs" / "operating.md"]) == served
