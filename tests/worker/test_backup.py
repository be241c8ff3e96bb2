"""Backing up and restoring, and the two other ways that people try."""

import asyncio
import gzip
import json
import shutil
from decimal import Decimal
from pathlib import Path

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from stream_app.engine.intake import IntakeBatch, partition_of
from stream_app.errors import DlocError
from stream_app.events.inputs import INPUT_TYPES
from stream_app.kafka import connection
from stream_app.kafka import restore as restoring
from stream_app.kafka.backup_file import check_backup, records_in_backup
from stream_app.kafka.intake_progress import intake_group
from stream_app.kafka.log_header import check_log
from stream_app.kafka.sending import sender_to
from stream_app.kafka.topics import INPUT_TOPICS, full_name, look_up
from stream_app.scratch import cache_folder
from tests.monitor.site import Site
from tests.notify.hook import Hook
from tests.support import events as make
from tests.support.backups import ALL_TOPICS, backed_up, copy_topics, ends_of, restore
from tests.support.broker import Broker
from tests.support.cluster import Cluster, finish, standing_credits
from tests.support.processes import wait_for
from tests.support.verifier import Verifier
from tests.worker.example_day import CORRECTION, settled_worker, stop, totals, wait_for_totals
from tests.worker.test_samples import OTHER_INPUT, offset_to, reads_in_the_log, samples

# The worked example, closed at $12.38, and its correction to $10.27 not yet taken in.
FORMAT_1 = Path(__file__).parent / "stored" / "format-1.backup"
OUTPUTS = ("provisional-rows", "credits", "alerts", "daily-reports")


@pytest.fixture
def target(broker, tmp_path):
    """Topics that do not exist yet."""
    (tmp_path / "target").mkdir()
    target = Cluster(broker, tmp_path / "target")
    yield target
    target.stop()


def send_to(cluster, partition, event):
    async def send():
        async with connection.producer(cluster.settings) as producer:
            topic = full_name(cluster.settings, INPUT_TYPES[event["type"]].topic)
            await producer.send_and_wait(topic, json.dumps(event).encode(), partition=partition)

    finish(send())


def outputs_of(cluster):
    return {topic: cluster.messages(topic) for topic in OUTPUTS}


def kept_by_a_reader(earlier, cluster):
    """By the manual: it goes on in the restored topics, and drops what is below a `restored` alert's revision."""
    held = {topic: earlier[topic] + later for topic, later in outputs_of(cluster).items()}
    first = max(alert["revision"] for alert in held["alerts"] if alert["kind"] == "restored")
    assert all(message["revision"] < first for topic in OUTPUTS[:3] for message in earlier[topic])
    return {topic: [message for message in held[topic] if message.get("revision", first) >= first] for topic in held}


def wait_until_equal_to_settle(cluster, events, earlier):
    verifier = Verifier(make.write_events(cluster.folder / "events.jsonl", events), cluster.folder)

    def differences():
        return verifier.report_differences(earlier["daily-reports"] + cluster.messages("daily-reports"))

    wait_for(lambda: not differences(), lambda: [differences(), *(process.log for process in cluster.processes)])
    held = kept_by_a_reader(earlier, cluster)
    assert verifier.row_differences(held["provisional-rows"]) == []
    return held


def test_after_a_restore_of_an_older_backup_every_reader_agrees_with_settle(cluster, tmp_path):
    def start_monitor():
        return cluster.start("monitor", "--port", 0, "--database", tmp_path / "monitor.db")

    monitor = start_monitor()
    worker = settled_worker(cluster)
    cluster.send(CORRECTION)
    wait_for_totals(cluster, "12.38", "10.27")
    assert cluster.run("backup", tmp_path / "backup").returncode == 0
    cluster.send(make.price(lmp=900), make.asset(102), make.meter(asset_id=102), make.meter("17:00"))
    wait_for(lambda: len(totals(cluster)) == 3, "the figures that are to be lost")
    site = Site.of(monitor)
    wait_for(lambda: site.get("/months/2026-07")["total"]["reported"] == totals(cluster)[-1], "the monitor")
    stop(worker)
    stop(monitor)
    earlier = outputs_of(cluster)
    cluster.delete_topics(*ALL_TOPICS)

    assert cluster.run("restore", tmp_path / "backup").returncode == 0
    cluster.start("worker")
    site = Site.of(start_monitor())

    held = wait_until_equal_to_settle(cluster, [*make.example(), CORRECTION], earlier)
    assert [(m["total"], m["change"]) for m in cluster.manifests()] == [
        ("12.38", None),
        ("10.27", "-2.11"),
        ("10.27", "0.00"),
    ]
    lines = [line for line in standing_credits(held["credits"]) if line.credit == "dloc"]
    assert [(line.asset_id, line.amount) for line in lines] == [(101, Decimal("10.27"))]
    assert "102" in {alert["id"].split("/")[0] for alert in earlier["alerts"]}
    assert "102" not in {alert["id"].split("/")[0] for alert in held["alerts"]}

    def month():
        return site.get("/months/2026-07")

    wait_for(lambda: (month()["total"]["credit"], month()["total"]["reported"]) == ("10.27", "10.27"), month)
    assert [asset["asset_id"] for asset in month()["assets"]] == [101]
    assert len([record for record in cluster.messages("facts") if record["type"] == "close"]) == 3


@pytest.mark.slow
def test_unread_input_and_half_averaged_samples_are_restored_and_keep_their_order(cluster, target, tmp_path):
    """The table of samples is lost after the restore, and so is rebuilt from the restored sample log."""
    wrong, right = make.price(lmp=900), make.price(lmp=250)
    cluster.add_partitions("prices", 2)
    cluster.send(*OTHER_INPUT, *samples(0, 400))
    worker = cluster.start("worker", clock_offset_seconds=offset_to(make.at("17:12")))
    wait_for(lambda: reads_in_the_log(cluster) == [76], lambda: worker.log)
    stop(worker)
    send_to(cluster, 1, wrong)
    send_to(cluster, 0, right)
    cluster.send(*samples(400, 500), {"type": "price"})

    assert backed_up(cluster, tmp_path / "backup") == []
    restore(target, tmp_path / "backup")
    target.delete_topics("sample-table")
    target.create_topics()
    target.send(*samples(500, 600))
    target.start("worker")

    wait_until_equal_to_settle(target, [*OTHER_INPUT, *samples(0, 600), wrong, right], outputs_of(cluster))
    assert len(target.messages("dead-letters")) == 1
    assert [record.timestamp for record in target.records("prices")][-2:] == sorted(
        record.timestamp for record in cluster.records("prices") if json.loads(record.value) in (wrong, right)
    )


@pytest.mark.slow
def test_an_interval_that_waits_in_the_table_is_averaged_and_expired_samples_stay_known(cluster, target, tmp_path):
    cluster.send(*OTHER_INPUT, *samples(0, 600))
    worker = cluster.start("worker", clock_offset_seconds=offset_to(make.at("17:12")))
    wait_for(lambda: reads_in_the_log(cluster) == [76] and cluster.rows(), lambda: worker.log)
    stop(worker)
    place = TopicPartition(full_name(cluster.settings, "samples"), 0)
    in_the_log = TopicPartition(full_name(cluster.settings, "sample-log"), partition_of(101, 3))
    expired = {place: RecordsToDelete(100), in_the_log: RecordsToDelete(1)}
    cluster.administer(lambda admin, _: admin.delete_records(expired))

    assert backed_up(cluster, tmp_path / "backup") == []
    restore(target, tmp_path / "backup")
    target.start("worker")

    wait_until_equal_to_settle(target, [*OTHER_INPUT, *samples(0, 600)], outputs_of(cluster))
    assert len(target.records("samples")) == 50
    assert target.records("sample-log")[0].offset == 1
    assert "Some samples have expired" in target.run("export", "--inputs").stderr


@pytest.mark.slow
def test_a_restored_notifier_repeats_nothing_and_ends_an_alert_that_no_longer_holds(cluster, target, tmp_path):
    hook = Hook()
    config = tmp_path / "dloc.toml"
    config.write_text(f'[alerts]\ngroup_seconds = 0.2\n[alerts.receivers.desk]\nwebhook = "{hook.url}"\n')
    for each in (cluster, target):
        each.options |= {"clock_offset_seconds": offset_to(make.at("17:30"))}
    left_running = make.generator()[:-1]
    cluster.send(*left_running, *[event | {"asset_id": 102} for event in left_running if "asset_id" in event])
    running = [cluster.start("worker"), cluster.start("notify", config=config)]

    def open_alerts(cluster):
        return {key for key, alert in cluster.alerts().items() if alert["state"] == "open" and "/meter/" in key}

    try:
        wait_for(lambda: len(open_alerts(cluster) & {key for key, _ in hook.heard()}) == 2, hook.heard)
        for process in running:
            stop(process)
        before, told = open_alerts(cluster), len(hook.heard())
        cluster.send(make.dispatch("17:10", 0, 102, online=False))
        backed_up(cluster, tmp_path / "backup")

        restore(target, tmp_path / "backup")
        target.start("worker")
        standing = {key for key in before if key.startswith("101/")}
        wait_for(lambda: open_alerts(target) == standing, lambda: target.alerts())
        target.start("notify", config=config)

        ended = {(key, "withdrawn") for key in before - standing}
        wait_for(lambda: ended <= set(hook.heard()), hook.heard)
        assert standing
        assert ended
        assert not any(key in standing for key, _ in hook.heard()[told:])
    finally:
        hook.stop()


def as_an_earlier_release_wrote_them(records):
    """Its header had no topic id."""
    for record in records:
        if record.key == b"founding":
            record.value = json.dumps({k: v for k, v in json.loads(record.value).items() if k != "log_id"}).encode()
    return records


def test_a_copy_of_the_topics_is_refused_before_any_write_and_the_cure_gives_settles_figures(cluster, target, tmp_path):
    wrong, right = make.meter(reduction_mw=9), make.meter(reduction_mw=6)
    worker = settled_worker(cluster)
    send_to(cluster, 2, wrong)
    send_to(cluster, 1, right)
    wait_for(lambda: totals(cluster)[-1] == "10.27", "the correction")
    stop(worker)
    unread = [make.price(lmp=300), make.price()]
    cluster.send(*unread)
    copy = Cluster(cluster.options["broker"], tmp_path)
    copy_topics(cluster, copy)
    ends = ends_of(copy)

    refusal = copy.run("worker")

    assert (refusal.returncode, ends_of(copy)) == (2, ends)
    assert "is a copy of the topic that the workers wrote" in refusal.stderr
    assert "run `dloc backup FILE`" in refusal.stderr
    (finding,) = backed_up(copy, tmp_path / "backup")
    assert "the log lacks 2 of the messages" in finding
    restore(target, tmp_path / "backup")
    target.start("worker")
    earlier = outputs_of(cluster)
    wait_for(lambda: len(totals(target)) > len(totals(cluster)), "the new version")
    wait_until_equal_to_settle(target, [*make.example(), wrong, right, *unread], earlier)
    assert totals(target)[-1] == "10.27"


@pytest.mark.slow
@pytest.mark.parametrize("topics", [ALL_TOPICS, [*INPUT_TOPICS, "facts"]], ids=["with tables", "without"])
def test_a_copy_of_an_earlier_releases_topics_is_refused_too(topics, cluster, target):
    stop(settled_worker(cluster))

    copy_topics(cluster, target, topics, as_an_earlier_release_wrote_them)

    with pytest.raises(DlocError, match="is a copy"):
        finish(check_log(target.settings))


@pytest.mark.slow
def test_what_an_earlier_release_took_in_from_a_copy_does_not_outrank_the_original(cluster, target, tmp_path):
    async def take_in(records):
        batch = IntakeBatch(3)
        batch.add(records)
        async with sender_to(target.settings, ["facts"]) as sender:
            await sender.deliver(batch.messages())

    send_to(cluster, 2, make.meter(reduction_mw=9))
    send_to(cluster, 1, make.meter(reduction_mw=6))
    worker = cluster.start("worker")
    wait_for(lambda: cluster.records("day-close"), lambda: worker.log)
    stop(worker)
    copy_topics(cluster, target)
    finish(take_in(target.records("meter-reads")))

    assert backed_up(target, tmp_path / "backup") == []

    reads = [each.value for each, _ in records_in_backup(tmp_path / "backup") if each.topic == "meter-reads"]
    assert [json.loads(read)["reduction_mw"] for read in reads] == [9, 6]


def with_the_first_price_twice(records):
    return records[:1] + records if records[0].topic.endswith("prices") else records


@pytest.mark.slow
def test_a_message_that_the_copying_repeated_does_not_come_back_as_the_latest_version(cluster, target, tmp_path):
    restore(target, FORMAT_1)
    target.send(make.price(lmp=300))
    backed_up(target, tmp_path / "first")
    restore(cluster, tmp_path / "first")
    copy = Cluster(cluster.options["broker"], tmp_path)
    copy_topics(cluster, copy, edit=with_the_first_price_twice)

    assert backed_up(copy, tmp_path / "second") == []
    assert check_backup(tmp_path / "second").records["prices"] == check_backup(tmp_path / "first").records["prices"]


@pytest.mark.slow
def test_brokers_from_an_older_snapshot_are_refused_before_any_write_and_the_cure_works(tmp_path):
    with Broker(tmp_path / "broker") as broker:
        cluster, target = Cluster(broker.address, tmp_path), Cluster(broker.address, tmp_path / "broker")
        try:
            cluster.create_topics()
            stop(settled_worker(cluster))
            broker.kill()
            shutil.copytree(broker.folder / "data", tmp_path / "snapshot")
            broker.start()
            cluster.send(make.price(lmp=900))
            worker = cluster.start("worker")
            wait_for(lambda: len(totals(cluster)) == 2, "the figure that is to be lost")
            stop(worker)
            earlier = outputs_of(cluster)
            broker.kill()
            shutil.rmtree(broker.folder / "data")
            (tmp_path / "snapshot").rename(broker.folder / "data")
            broker.start()
            cluster.send(CORRECTION)
            ends = ends_of(cluster)

            refusal = cluster.start("worker")

            assert (refusal.wait(60), ends_of(cluster)) == (2, ends)
            assert "Kafka has gone back in time" in refusal.log
            assert cluster.run("backup", tmp_path / "backup").returncode == 0
            restore(target, tmp_path / "backup")
            target.start("worker")
            wait_until_equal_to_settle(target, [*make.example(), CORRECTION], earlier)
        finally:
            cluster.stop()
            target.stop()


def test_a_log_that_ends_before_where_this_machine_saw_it_end_is_refused(target):
    restore(target, FORMAT_1)
    log = finish(look_up(target.settings, ["facts"]))["facts"]
    end = len([record for record in target.records("facts") if record.partition == 0])
    record = cache_folder() / f"log-{log.id}.json"
    record.parent.mkdir(parents=True, exist_ok=True)

    for harmless in ("{", json.dumps({"format": 1, "by_partition": {0: end}})):
        record.write_text(harmless)
        finish(check_log(target.settings))
    record.write_text(json.dumps({"format": 1, "by_partition": {0: end + 1}}))
    with pytest.raises(DlocError, match=f"ends at offset {end}, but a worker's record in"):
        finish(check_log(target.settings))


def test_a_backup_in_format_1_is_restored_once_and_not_into_topics_in_use(target):
    restore(target, FORMAT_1)
    ends = ends_of(target)
    with pytest.raises(DlocError, match="is in use, so nothing is restored"):
        restore(target, FORMAT_1)
    assert ends_of(target) == ends

    target.start("worker")

    wait_for_totals(target, "12.38", "10.27")


async def test_a_restore_waits_for_workers_that_were_killed_and_writes_nothing_beside_one_that_runs(target):
    target.create_topics()
    settings = target.settings.model_copy(update={"session_timeout_seconds": 2})
    prices = full_name(settings, "prices")
    ends = ends_of(target)

    async with connection.consumer(target.settings, prices, group_id=intake_group(settings)):
        with pytest.raises(DlocError, match="A worker is still running"):
            await restoring.restore_backup(settings, FORMAT_1)
        assert ends_of(target) == ends
        restored = asyncio.create_task(restoring.restore_backup(target.settings, FORMAT_1))
        await asyncio.sleep(2)
    await restored

    await check_log(target.settings)


def test_a_restore_that_was_stopped_at_its_last_step_is_refused_by_all_that_use_the_log(target, tmp_path, monkeypatch):
    async def stopped(*_):
        raise DlocError("stopped")

    monkeypatch.setattr(restoring, "_mark_the_input_as_taken_in", stopped)
    with pytest.raises(DlocError, match="stopped"):
        restore(target, FORMAT_1)

    for use in (lambda: finish(check_log(target.settings)), lambda: backed_up(target, tmp_path / "backup")):
        with pytest.raises(DlocError, match="has not finished"):
            use()
    assert [(alert["kind"], alert["state"]) for alert in target.alerts().values()] == [("restored", "open")]
    assert not (tmp_path / "backup").exists()


def repacked(edit):
    return lambda packed: gzip.compress(edit(gzip.decompress(packed)))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda packed: b"", "cut short or damaged"),
        (lambda packed: packed[:-1], "cut short or damaged"),
        (lambda packed: packed[:900], "cut short or damaged"),
        (lambda packed: packed[:900] + bytes([packed[900] ^ 1]) + packed[901:], "cut short or damaged"),
        (gzip.decompress, "is not a backup"),
        (repacked(lambda text: text.replace(b"12.38", b"12.83")), "cut short or damaged"),
        (repacked(lambda text: b"".join(text.splitlines(keepends=True)[:-1])), "cut short or damaged"),
        (repacked(lambda text: text.replace(b'"format": 1}', b'"format": 2}', 1)), "a later release"),
    ],
)
def test_a_damaged_backup_is_refused_before_a_topic_is_created(damage, cause, target, tmp_path):
    (tmp_path / "backup").write_bytes(damage(FORMAT_1.read_bytes()))

    with pytest.raises(DlocError, match=cause):
        restore(target, tmp_path / "backup")
    assert finish(look_up(target.settings, ALL_TOPICS)) == {}


def test_a_backup_replaces_no_file_and_is_not_taken_of_empty_topics(cluster, tmp_path):
    (tmp_path / "old").write_text("kept")
    for name, cause in (("old", "exists already"), ("new", "nothing to back up")):
        with pytest.raises(DlocError, match=cause):
            backed_up(cluster, tmp_path / name)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old", "kept")]
