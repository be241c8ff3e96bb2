"""The manual against the product: its commands run, and the flags, settings, tests and pages that it names exist."""

import re
import shlex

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
from tests.support.processes import wait_for

DOCS = ROOT / "docs"
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]}
MANUAL = "\n".join(PAGES.values())
LINKING = PAGES | {path: path.read_text("utf-8") for path in (ROOT / "CHANGELOG.md", ROOT / "tests/cases/README.md")}
OPERATIONS = PAGES[DOCS / "reference/operations.md"]


def test_the_how_to_on_kafka_runs_as_printed(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cluster.options["quiet_seconds"] = 3
    for line in re.findall(r"^\$ dloc (.*)", PAGES[DOCS / "how-to/run-on-kafka.md"], re.MULTILINE):
        command = shlex.split(line)
        if command[-1] == "&":
            cluster.start(*command[:-1])
            continue
        if command[0] == "reports":
            wait_for(
                lambda: len(cluster.manifests(with_sections=True)) == len(list(tmp_path.glob("demo/reports/*"))),
                "the close",
            )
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


@pytest.mark.parametrize("page", LINKING, ids=lambda path: str(path.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", LINKING[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", PAGES.get(path, ""), re.MULTILINE)
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], anchor


def test_the_index_leads_to_every_page():
    linked = {DOCS / target for target in re.findall(r"\]\(([^)#]+)", PAGES[DOCS / "README.md"])}
    assert linked == PAGES.keys() - {ROOT / "README.md", DOCS / "README.md"}


def test_every_setting_and_assumption_is_in_the_manual():
    assert [name for name in Settings.model_fields if f"DLOC_{name.upper()}" not in MANUAL] == []
    assert set(re.findall(r"^- \*\*(A\d+)", PAGES[DOCS / "rules.md"], re.MULTILINE)) == ASSUMPTIONS.keys()


def test_each_failure_in_the_manual_has_a_test():
    _, *failures = re.findall(r"^\| (.*?) \|", OPERATIONS.split("## Failures")[1], re.MULTILINE)
    listing = (ROOT / "tests" / "failure_table.txt").read_text()
    tests = dict(re.findall(r"^(\S.*)\n((?:    \w+\n)+)", listing, re.MULTILINE))
    names = " ".join(tests.values()).split()
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))

    assert failures == list(tests)
    assert {name for name in names if f"def {name}(" not in sources} == {*WORKER_FAULTS, *CLUSTER_FAULTS}


def test_the_prometheus_rules_and_the_manual_name_the_metrics_that_a_worker_has():
    (group,) = yaml.safe_load((ROOT / "deploy" / "prometheus-rules.yml").read_text())["groups"]
    served = {metric.name for metric in REGISTRY.collect() if metric.name.startswith("dloc_")}

    def named_in(text):
        return {re.sub("_(total|bucket|created)$", "", name) for name in re.findall(r"\bdloc_\w+", text)}

    assert named_in(" ".join(rule["expr"] for rule in group["rules"])) == served - {"dloc_events"}
    assert named_in(OPERATIONS) == served
