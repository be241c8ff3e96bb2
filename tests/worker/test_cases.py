"""The worked cases through real Kafka, with two workers."""

import pytest

from stream_app.kafka.credit_topic import read_credit_hours
from stream_app.rules.calendar import EASTERN
from tests.support.cases import CASES, CREDIT_CASES, assert_same_reports, events_of, expected_credits, iso_file
from tests.support.cluster import finish
from tests.support.processes import slow, wait_for
from tests.support.second_calculator_credits import as_lines
from tests.support.verifier import Verifier


def check_case(cluster, folder, paths, expected):
    workers = [cluster.start("worker", "--out", folder / "by-workers", quiet_seconds=5) for _ in range(2)]
    wait_for(lambda: all(_holds_a_share(worker) for worker in workers), "both workers to hold partitions")
    assert cluster.run("publish", *paths).returncode == 0
    verifier = Verifier(paths, folder)

    count = len(verifier.reports)
    wait_for(lambda: sum(worker.log.count("Published") for worker in workers) >= count, "the closes", seconds=200)
    wait_for(lambda: not verifier.report_differences(cluster.messages("daily-reports")), "the reports")

    assert verifier.row_differences(cluster.messages("provisional-rows")) == []
    assert [manifest["previous_version"] for manifest in cluster.manifests(with_sections=True)] == [None] * len(
        verifier.reports
    )
    cluster.run("reports", "--out", folder / "from-topic")
    assert_same_reports(expected, folder / "from-topic")
    assert_same_reports(expected, folder / "by-workers")


def _holds_a_share(worker):
    holdings = [line for line in worker.log.splitlines() if "Holding" in line]
    return holdings and 0 < holdings[-1].count("facts") < 3


@pytest.mark.parametrize(
    "case", ["disorder", "sites", "mixed-fleet", *map(slow, ["ordinary-day", "quiet-days", "revenue-meters"])]
)
def test_a_case_published_in_bulk_closes_once_with_its_expected_reports(case, cluster, tmp_path):
    check_case(cluster, tmp_path, [events_of(case)], CASES / case / "expected")


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_the_isos_offers_for_433_generators(cluster, tmp_path):
    case = iso_file("cases/iso-offers")
    offers = iso_file("data/offers/hbrealtimeenergyoffer_20250626.csv")
    check_case(cluster, tmp_path, [offers, case / "events.jsonl.gz"], case / "expected")


@pytest.mark.parametrize("case", CREDIT_CASES)
def test_a_cases_credits_stand_on_their_topic(case, cluster):
    expected = expected_credits(case)
    refused = []
    assert cluster.run("publish", events_of(case)).returncode == 0
    worker = cluster.start("worker")
    days = {str(hour_start.astimezone(EASTERN).date()) for hour_start, *_ in expected}

    wait_for(lambda: days <= {manifest["operating_day"] for manifest in cluster.manifests()}, lambda: worker.log)
    cluster.send_bytes([("credits", b"not a line")])

    assert as_lines(finish(_credit_hours(cluster.settings, refused))) == expected
    assert len(refused) == 1


async def _credit_hours(settings, refused):
    return list(await read_credit_hours(settings, None, refused))
