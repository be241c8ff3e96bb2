import json
from base64 import b64decode
from datetime import UTC, datetime, timedelta

import pytest

from stream_app import settle
from tests.support import events as make
from tests.support.cases import CASES, ROOT, assert_same_reports, events_of, newest_reports, rows_of, without_sections
from tests.support.cluster import Cluster
from tests.support.processes import dloc_after, free_port, run_dloc, wait_for
from tests.support.verifier import Verifier
from tests.worker.example_day import stop

AN_EARLIER_FORMULA = """
from stream_app.engine import stored
parse_event = stored.parse_event
stored.parse_event = lambda text: parse_event(text.replace('"lmp": 200', '"lmp": 250'))
"""


def test_a_bad_message_is_a_dead_letter_that_can_be_mended_and_sent_again(cluster, tmp_path):
    worker = cluster.start("worker", log_format="json")
    broken = json.dumps(make.meter(reduction_mw="5,2"), indent=1).encode()
    unreadable = [b"\xff\x00", b"[" * 60_000, b"x" * 900_000, None]
    cluster.send(*[event for event in make.example() if event["type"] != "meter"])
    cluster.send_bytes([("meter-reads", broken), *[("prices", value) for value in unreadable]])

    wait_for(lambda: len(cluster.messages("dead-letters")) == 5, "five dead letters")
    letters = sorted(cluster.messages("dead-letters"), key=lambda letter: (letter["topic"], letter["offset"]))
    assert [letter["value_base64"] and b64decode(letter["value_base64"]) for letter in letters] == [broken, *unreadable]
    assert (letters[0]["field"], letters[0]["partition"], letters[0]["offset"]) == ("reduction_mw", 0, 0)
    assert "offset 0: reduction_mw: '5,2' is not a number" in cluster.run("tail", "dead-letters").stdout

    listing = cluster.start("tail", "dead-letters", "--events")
    assert listing.wait() == 0
    (line,) = [line for line in listing.log_path.read_bytes().splitlines() if b"meter" in line]
    assert cluster.run("publish", "-", stdin=line.decode().replace("5,2", "5.2")).returncode == 0

    assert [manifest["total"] for manifest in wait_for(cluster.manifests, "the report")] == ["12.38"]
    wait_for(lambda: "dloc_last_day_closed_timestamp_seconds 1.784088e+09" in worker.get("/metrics")[1], "the gauge")
    metrics = worker.get("/metrics")[1]
    assert "dloc_dead_letters_total 5.0" in metrics
    assert 'dloc_events_total{type="dispatch"} 2.0' in metrics
    assert worker.get("/live")[0] == 200
    worker.terminate()
    assert worker.wait() == 0
    assert [json.loads(line)["message"] for line in worker.log.splitlines()][-1] == "Stopped."


def test_a_correction_120_days_old_is_restated_by_a_new_worker_with_no_local_files(cluster, tmp_path):
    old_day = datetime.now(UTC).date() - timedelta(120)
    text = json.dumps([*make.example(), make.asset(102, customer_id=2), make.meter(asset_id=102)])
    events = json.loads(text.replace(make.DAY, str(old_day)))
    cluster.send(*events)
    first = cluster.start("worker")
    wait_for(
        lambda: len(cluster.manifests(with_sections=True)) == 4 and cluster.records("report-table"),
        "the first versions",
    )
    first.terminate()
    first.wait()

    correction = events[5] | {"reduction_mw": 6, "final": True}
    cluster.send(correction, *events)
    second = cluster.start("worker", "--out", tmp_path / "out")
    wait_for(lambda: len(cluster.manifests(with_sections=True)) == 6, "the restatement")

    original, _, restated = cluster.manifests()
    assert (restated["total"], restated["change"]) == ("10.27", "-2.11")
    assert restated["previous_version"] == original["version"]
    verifier = Verifier(make.write_events(tmp_path / "events.jsonl", [*events, correction]), tmp_path)
    assert verifier.report_differences(cluster.messages("daily-reports")) == []
    assert verifier.row_differences(cluster.messages("provisional-rows")) == []
    assert [path.name for path in (tmp_path / "out").glob("SD_*")] == [restated["file_name"]]
    assert "Rebuilding" not in second.log
    assert "1 row, preliminary, $10.27 (-$2.11)" in cluster.run("reports", "--out", tmp_path / "all").stdout
    assert len(list((tmp_path / "all").iterdir())) == 6


def test_rows_that_the_broker_refuses_are_not_lost(cluster, tmp_path):
    cluster.set_config("provisional-rows", **{"max.message.bytes": "200"})
    cluster.send(*make.example())
    refused = cluster.start("worker", checkpoint_seconds=0)

    wait_for(lambda: refused.poll() is not None or cluster.manifests(), "the worker to end")
    assert (refused.poll(), cluster.manifests()) == (2, [])
    assert "refused a write" in refused.log

    cluster.set_config("provisional-rows")
    cluster.start("worker")
    wait_for(cluster.manifests, "the report")
    assert [row["credit"] for row in cluster.rows().values()] == ["12.38"]


def test_a_true_up_is_published_and_keeps_its_mark_in_an_export(cluster, tmp_path):
    dispute = ROOT / "examples" / "dispute"
    assert cluster.run("publish", dispute, "--true-up").returncode == 0
    cluster.start("worker")
    wait_for(cluster.manifests, "the report")

    exported = tmp_path / "exported.jsonl"
    exported.write_text(cluster.run("export", "--from", make.DAY, "--to", make.DAY).stdout)
    result = run_dloc("reconcile", "--iso", dispute / "iso", "--ours", exported)

    assert '"iso_figures"' in exported.read_text()
    assert "Can be disputed: $891.90" in result.stdout


def test_an_export_settles_to_the_same_reports_and_names_each_origin(cluster, tmp_path):
    cluster.run("publish", events_of("quiet-days"))
    cluster.start("worker")
    wait_for(lambda: "2026-05-06" in [manifest["operating_day"] for manifest in cluster.manifests()], "the last day")
    day = datetime.fromisoformat("2026-05-06").date()
    expected = tmp_path / "expected"
    expected.mkdir()
    for path in (CASES / "quiet-days" / "expected").glob("*_2026050600_*"):
        (expected / path.name).write_bytes(path.read_bytes())

    whole = cluster.run("export", "--from", day, "--to", day).stdout.splitlines()
    one_asset = cluster.run("export", "--from", day, "--to", day, "--asset", 204).stdout.splitlines()

    settle(make.write_events(tmp_path / "whole.jsonl", whole), tmp_path / "whole", dates=[day])
    assert_same_reports(expected, tmp_path / "whole")
    origins = [json.loads(line)["origin"] for line in whole]
    assert len(set(origins)) == len(origins)
    assert origins[0].startswith(cluster.settings.topic_prefix)
    of_one = settle(make.write_events(tmp_path / "one.jsonl", one_asset), tmp_path / "one", dates=[day])
    (file,) = without_sections(of_one.files)
    generators = rows_of(newest_reports(expected)["SD_RTNCPCDLOC_000000001_2026050600"])
    assert rows_of(file.path) == [row for row in generators if row["Asset ID"] == 204]


def test_a_worker_with_other_rules_than_the_log_refuses_to_start(cluster):
    cluster.start("worker").wait_until_ready()

    result = cluster.run("worker", loss_on_cost="pro_rata")

    assert result.returncode == 2
    assert "is settled with DLOC_LOSS_ON_COST=cheapest" in result.stderr


def test_a_topic_that_could_drop_facts_stops_a_worker_until_topics_mends_it(cluster):
    cluster.set_config("facts", **{"retention.ms": "86400000", "segment.ms": "7200000"})
    wait_for(lambda: cluster.run("topics", "--check").returncode == 1, "the check to fail")

    refused = cluster.run("worker")

    assert refused.returncode == 2
    assert "facts has retention.ms=86400000, not -1" in refused.stderr
    assert "set retention.ms=-1" in cluster.run("topics").stdout
    wait_for(lambda: cluster.run("topics", "--check").returncode == 0, "the check to pass")


@pytest.mark.parametrize("command", [["worker"], ["publish", "-"], ["tail", "rows"]])
def test_without_topics_a_command_says_to_create_them(command, broker, tmp_path):
    result = Cluster(broker, tmp_path).run(*command)

    assert result.returncode == 2
    assert "Run `dloc topics`" in result.stderr


@pytest.mark.parametrize("command", ["worker", "topics"])
def test_a_wrong_address_gives_one_clear_line(command):
    address = f"127.0.0.1:{free_port()}"

    result = run_dloc(command, broker=address, connect_seconds=0, web_port=0, log_level="ERROR")

    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert f"Kafka at {address} cannot be reached: nothing answers there" in line


def test_a_rules_event_restates_a_running_deployment_and_its_export_settles_alike(cluster, tmp_path):
    def assets(*flags):
        return cluster.run("tail", "assets", *flags).stdout

    cluster.send(*make.example())
    cluster.start("worker")
    assert "101 UNIT 101: 2026-07-14 $12.38 at its close, 0 gaps; instructed to 0 MW" in wait_for(assets, "the table")
    following = cluster.start("tail", "assets", "--follow", "--json")
    wait_for(lambda: "12.38" in following.log, "the table to be followed")

    cluster.send({"type": "rules", "effective_from": "2026-07-01", "loss_on_cost": "pro_rata"})
    wait_for(lambda: len(cluster.manifests(with_sections=True)) == 4 and "12.20" in following.log, "the restatement")

    state = json.loads(assets("--json"))
    assert [state[name] for name in ("asset_id", "operating_day", "credit", "gaps")] == [101, make.DAY, "12.20", 0]
    exported = tmp_path / "exported.jsonl"
    exported.write_text(cluster.run("export", "--from", make.DAY, "--to", make.DAY, "--asset", 101).stdout)
    verifier = Verifier(exported, tmp_path)
    assert verifier.report_differences(cluster.messages("daily-reports")) == []
    assert verifier.row_differences(cluster.messages("provisional-rows")) == []


def test_an_export_says_which_settings_it_needs(cluster):
    cluster.start("worker", edp_ramp_limit="false").wait_until_ready()

    result = cluster.run("export", "--from", make.DAY, "--to", make.DAY)

    assert (result.returncode, "DLOC_EDP_RAMP_LIMIT=false" in result.stderr) == (0, True)


def test_a_worker_writes_the_twin_reports_when_asked(cluster):
    cluster.send(*make.example())

    cluster.start("worker", twin_reports=True)

    wait_for(lambda: {m["report"] for m in cluster.manifests()} == {"SD_RTNCPCDRRDLOC", "SD_RTNCPCDRR5MIN"}, "both")


def test_restate_gives_a_new_version_to_what_an_upgrade_changes_and_says_when_it_cannot(cluster):
    def restate(first="2026-07-01", last="2026-07-31", **settings):
        return cluster.run("restate", "--from", first, "--to", last, **settings)

    cluster.send(*make.example(), *make.on("2026-07-15", [*make.example(), make.price(lmp=0, final=True)]))
    earlier_release = cluster.start("worker", command=dloc_after(AN_EARLIER_FORMULA))
    wait_for(lambda: len(cluster.manifests()) == 2, lambda: earlier_release.log)
    stop(earlier_release)
    refused = restate(clock_offset_seconds=600)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "No worker is running" in refused.stderr
    cluster.start("worker")

    restated = restate()

    (_, _, new) = cluster.manifests()
    assert restated.returncode == 0
    assert [line.split() for line in restated.stdout.splitlines()[2:5] if "DLOC_CREDITS" not in line] == [
        [make.DAY, new["file_name"], "preliminary", "$12.38", f"-${new['change'][1:]}"],
        ["2026-07-15", "none"],
    ]
    too_old = restate(max_correction_age_days=1)
    assert (too_old.returncode, "DLOC_MAX_CORRECTION_AGE_DAYS" in too_old.stderr) == (2, True)
    none_closed = restate("2026-06-01", "2026-06-30")
    assert (none_closed.returncode, "none to restate" in none_closed.stderr) == (2, True)
