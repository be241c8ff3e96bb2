import subprocess
import sys

from tests.support import events
from tests.support.cases import CASES, ROOT, assert_same_reports
from tests.support.processes import environment, wait_for


def test_the_examples_send_a_read_and_receive_its_report(cluster, tmp_path):
    settings, examples = environment(**cluster.options), ROOT / "examples"
    case = CASES / "one-interval"
    lines = [line for line in (case / "events.jsonl").read_text().splitlines() if '"meter"' not in line]
    assert cluster.run("publish", "-", stdin="\n".join(lines)).returncode == 0
    producer = [sys.executable, examples / "produce_meter_read.py", "101", events.at("17:05"), "5.2"]
    subprocess.run(producer, env=settings, check=True)

    worker, printed = cluster.start("worker"), tmp_path / "printed"
    with printed.open("w") as output:
        consumer = [sys.executable, examples / "consume_daily_reports.py", tmp_path / "reports"]
        cluster.processes.append(subprocess.Popen(consumer, env=settings, stdout=output))
    wait_for(lambda: "preliminary 12.38" in printed.read_text(), lambda: worker.log)
    assert_same_reports(case / "expected", tmp_path / "reports")
