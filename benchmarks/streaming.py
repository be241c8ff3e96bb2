"""A worker on real Kafka: a backlog against two rivals, the latency of a burst, and the weight of history."""

import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from itertools import islice, repeat
from pathlib import Path
from statistics import median
from typing import NamedTuple

import orjson
from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from benchmarks.measuring import Cost, Result, event_files, in_turn, megabytes_of, watch
from stream_app.demo.fleet import DEMO_DAY, Fleet
from stream_app.engine.intake import IntakeBatch
from stream_app.events.codec import parse_event
from stream_app.events.inputs import EVENT_TYPES
from stream_app.rules.calendar import Interval, operating_day
from tests.support import events as make
from tests.support.cluster import Cluster
from tests.support.processes import wait_for

DAY = operating_day(DEMO_DAY)
PARTITIONS = 6
BURSTS = 15
MOST_BURSTS_IN_A_CLOSE = 40


@contextmanager
def new_cluster(broker: str, folder: Path, clock: datetime | None = None, **settings) -> Iterator[Cluster]:
    """With the default partitions and session. Its topics are deleted afterwards."""
    offset = {"clock_offset_seconds": clock.timestamp() - time.time()} if clock else {}
    defaults = {"partitions": PARTITIONS, "quiet_seconds": 30, "session_timeout_seconds": 20}
    cluster = Cluster(broker, folder, **defaults | offset | settings)
    prefix = cluster.settings.topic_prefix
    cluster.create_topics()
    try:
        yield cluster
    finally:
        cluster.stop()
        admin = AdminClient({"bootstrap.servers": broker})
        ours = [name for name in admin.list_topics().topics if prefix in name]
        for deletion in admin.delete_topics(ours).values():
            deletion.result()


class Rows:
    """A reader of one topic's rows."""

    def __init__(self, cluster: Cluster, topic: str, partitions: int) -> None:
        self.consumer = Consumer({"bootstrap.servers": cluster.settings.broker, "group.id": "bench", **_QUICK})
        self.places = [TopicPartition(f"{cluster.settings.topic_prefix}.{topic}", n, 0) for n in range(partitions)]

    def ends(self) -> list[int]:
        return [self.consumer.get_watermark_offsets(place)[1] for place in self.places]

    def standing(self) -> "StandingRows":
        self.consumer.assign(self.places)
        digests = {}
        last_sent_ms = 0
        left = sum(self.ends())
        while left:
            for message in self.consumer.consume(min(left, 10_000), 1):
                row = orjson.loads(message.value())
                left -= 1
                key = row["asset_id"], datetime.fromisoformat(row["interval_start"])
                digests[key] = 0 if row.get("state") == "removed" else hash((key, row["code"], *row["figures"].items()))
                last_sent_ms = max(last_sent_ms, message.timestamp()[1])
        return StandingRows(sum(digests.values()), last_sent_ms / 1000)


class StandingRows(NamedTuple):
    """A digest of the figures in each row's last revision, and when the last of all was sent."""

    digest: int
    last_sent_at: float


_QUICK = {"fetch.wait.max.ms": 10, "enable.auto.commit": False}


def backlog(broker: str, folder: Path, assets: int, runs: int) -> Iterator[Result]:
    lines = [line for path in event_files(folder, assets) for line in path.read_bytes().splitlines()]
    topics = [EVENT_TYPES[orjson.loads(line)["type"]].topic for line in lines]
    count = assets * len(DAY.intervals)
    late_in_the_day = DAY.end - timedelta(minutes=5)
    digests = set()
    rows_sent = []
    seconds_to_start = []

    def send(cluster: Cluster, to_topics: Iterable[str]) -> None:
        producer = Producer({"bootstrap.servers": broker, "queue.buffering.max.messages": len(lines)})
        prefix = cluster.settings.topic_prefix
        for number, (line, topic) in enumerate(zip(lines, to_topics, strict=False)):
            producer.produce(f"{prefix}.{topic}", line, b"fleet" if topic == "in" else str(number))
        assert producer.flush() == 0

    def drain(processes: list[subprocess.Popen], rows: Rows) -> Cost:
        try:
            cost = watch(processes[0], lambda: sum(rows.ends()) >= count)
        finally:
            for process in processes:
                process.kill()
                process.wait()
        digests.add(rows.standing().digest)
        rows.consumer.close()
        return cost

    def cold(workers: int) -> Cost:
        with new_cluster(broker, folder, late_in_the_day) as cluster:
            send(cluster, topics)
            rows = Rows(cluster, "provisional-rows", PARTITIONS)
            return drain([cluster.start("worker") for _ in range(workers)], rows)

    def running() -> Cost:
        """It may send a row more than once, so it is done only when its rows are those of the cold worker."""
        with new_cluster(broker, folder, late_in_the_day) as cluster:
            rows = Rows(cluster, "provisional-rows", PARTITIONS)
            worker = cluster.start("worker")
            start = watch(worker, lambda: worker.get("/ready")[0] == 200)
            wait_for(lambda: worker.metric("dloc_last_tick_timestamp_seconds"), "the first tick")
            sent_at = time.time()
            send(cluster, topics)
            cost = watch(worker, lambda: sum(rows.ends()) >= count)
            wait_for(lambda: rows.standing().digest in digests, "the rows of a cold worker", seconds=600)
            seconds = start.seconds + rows.standing().last_sent_at - sent_at
            seconds_to_start.append(start.seconds)
            rows_sent.append(sum(rows.ends()))
            rows.consumer.close()
            return Cost(seconds, cost.megabytes)

    def rival(name: str) -> Cost:
        with new_cluster(broker, folder) as cluster:
            source, sink = (f"{cluster.settings.topic_prefix}.{topic}" for topic in ("in", "out"))
            admin = AdminClient({"bootstrap.servers": broker})
            for creation in admin.create_topics([NewTopic(source, 1), NewTopic(sink, 1)]).values():
                creation.result()
            send(cluster, repeat("in"))
            return drain([_start_rival(cluster, name, source, sink)], Rows(cluster, "out", 1))

    costs = in_turn(runs, one=lambda: cold(1), running=running, two=lambda: cold(2), quix=lambda: rival("quix"))
    costs |= in_turn(1, faust=lambda: rival("faust"))
    assert len(digests) == 1, "they did not all give the same rows"
    rates = {name: len(lines) / cost.seconds for name, cost in costs.items()}
    for measure, side, other in (
        (f"Backlog of {len(lines):,} events, one worker's rate against a plain Faust app", "one", "faust"),
        ("The same, against Quix Streams", "one", "quix"),
        ("The same, two workers against one process of Quix Streams", "two", "quix"),
    ):
        yield Result(
            measure, f"{rates[side]:,.0f} and {rates[other]:,.0f} events/s", f"{rates[side] / rates[other]:.2f}×"
        )
    starting = f"{median(seconds_to_start):.1f} s of it to start"
    times = f"{costs['running'].seconds:.1f} s, {starting}, and {costs['one'].seconds:.1f} s"
    yield Result(
        "The same sent to a running worker, its time against a cold one's",
        f"{times}; {median(rows_sent):,.0f} messages for {count:,} rows",
        f"{costs['running'].seconds / costs['one'].seconds:.2f}×",
    )


def _start_rival(cluster: Cluster, name: str, source: str, sink: str) -> subprocess.Popen:
    state = cluster.folder / sink
    command = [sys.executable, "-m", "benchmarks.rivals"]
    return cluster.start(name, source, sink, state, command=command, variables={"FAUST_DATADIR": str(state)})


def sample_backlog(broker: str, folder: Path, assets: int, runs: int) -> Iterator[Result]:
    seconds = median(_average_an_hour(broker, folder, assets) for _ in range(runs))
    measure = f"One worker averaging four-second samples of {assets:,} assets, against their live rate"
    yield Result(measure, f"{900 * assets / seconds:,.0f} samples/s", f"{3600 / seconds:.0f}×")


def _average_an_hour(broker: str, folder: Path, assets: int) -> float:
    with new_cluster(broker, folder, DAY.end - timedelta(minutes=5)) as cluster:
        producer = Producer({"bootstrap.servers": broker})
        topic = f"{cluster.settings.topic_prefix}.samples"
        for second in range(0, 3600, 4):
            at = (DAY.intervals[0].start + timedelta(seconds=second)).isoformat()
            for asset_id in range(1, assets + 1):
                sample = {"type": "sample", "asset_id": asset_id, "at": at, "energy_mw": 70 + second % 300 / 100}
                producer.produce(topic, orjson.dumps(sample))
        producer.flush()
        facts = Rows(cluster, "facts", PARTITIONS)
        facts.consumer.assign(facts.places)
        reads = {}

        def has_every_read() -> bool:
            for message in facts.consumer.consume(1000, 0.01):
                for *_, text in orjson.loads(message.value()).get("facts", {}).get("meter", []):
                    read = orjson.loads(text)
                    if not read.get("retracted"):
                        reads[read["asset_id"], read["interval_start"]] = float(read["energy_mw"])
            return list(reads.values()) == [71.48] * 12 * assets

        cost = watch(cluster.start("worker"), has_every_read)
        facts.consumer.close()
    return cost.seconds


class Bursts:
    """Sends a fleet's day an interval at a time, and reads the rows."""

    def __init__(self, cluster: Cluster, assets: int) -> None:
        self.fleet = Fleet(assets, always_running=True)
        self.unsent = self.fleet.bursts(DEMO_DAY)
        self.rows = Rows(cluster, "provisional-rows", PARTITIONS)
        self._producer = Producer({"bootstrap.servers": cluster.settings.broker})
        self._prefix = cluster.settings.topic_prefix

    def send(self, events: list[dict]) -> None:
        for event in events:
            self._producer.produce(f"{self._prefix}.{EVENT_TYPES[event['type']].topic}", orjson.dumps(event))
        self._producer.flush()

    def wait_for_rows(self, intervals: int) -> None:
        """Those of the intervals that have been sent, which are then passed over."""
        rows = self.rows
        wait_for(lambda: sum(rows.ends()) >= intervals * self.fleet.size, "the day so far", seconds=600)
        rows.consumer.assign(
            [TopicPartition(p.topic, p.partition, end) for p, end in zip(rows.places, rows.ends(), strict=True)]
        )

    def time_the_next(self) -> list[float]:
        """From just before the burst is sent until a consumer has the last revision of each of its rows."""
        interval, events = next(self.unsent)
        suffix = interval.local_start.encode()
        arrived = {}
        sent = time.perf_counter()
        self.send(events)
        while len(arrived) < self.fleet.size or time.perf_counter() - max(arrived.values()) < 0.5:
            for message in self.rows.consumer.consume(1000, 0.01):
                if message.key().endswith(suffix):
                    arrived[message.key()] = time.perf_counter()
        return [moment - sent for moment in arrived.values()]


def latency(broker: str, folder: Path, assets: int, runs: int, percentile: int = 99) -> Iterator[Result]:
    by_run = []
    for _ in range(runs):
        sides = _bare_latency(broker, folder, assets), *_latency_once(broker, folder, assets)
        by_run.append([sorted(times)[len(times) * percentile // 100] for times in sides])
    floor, steady, closing = map(median, zip(*by_run, strict=True))
    for when, seconds in (("", steady), (" while a day closes", closing)):
        measure = f"A burst of {assets:,} assets{when}, from a read to its row, against a bare consumer and producer"
        yield Result(measure, f"p{percentile} {seconds:.2f} s and {floor:.3f} s", f"{seconds / floor:.1f}×")


def _bare_latency(broker: str, folder: Path, assets: int) -> list[float]:
    with new_cluster(broker, folder) as cluster:
        prefix = cluster.settings.topic_prefix
        _start_rival(cluster, "bare", f"{prefix}.{EVENT_TYPES['meter'].topic}", f"{prefix}.provisional-rows")
        bursts = Bursts(cluster, assets)
        bursts.send(next(bursts.unsent)[1])
        bursts.wait_for_rows(1)
        times = [seconds for _ in range(BURSTS) for seconds in bursts.time_the_next()]
        bursts.rows.consumer.close()
    return times


def _latency_once(broker: str, folder: Path, assets: int) -> tuple[list[float], list[float]]:
    """Late on a live day, when there is most in memory. The day that closes is published for the purpose."""
    loaded = 200
    with new_cluster(broker, folder, DAY.intervals[loaded].start, quiet_seconds=5) as cluster:
        bursts = Bursts(cluster, assets)
        bursts.send(bursts.fleet.records())
        for _, events in islice(bursts.unsent, loaded):
            bursts.send(events)
        worker = cluster.start("worker")
        bursts.wait_for_rows(loaded)
        steady = [seconds for _ in range(BURSTS) for seconds in bursts.time_the_next()]

        cluster.run("publish", event_files(folder, assets, last=DEMO_DAY - timedelta(3))[1])
        wait_for(lambda: "Closing" in worker.log, "the close", seconds=600)
        closing = bursts.time_the_next()
        while "Published" not in worker.log and len(closing) < MOST_BURSTS_IN_A_CLOSE * assets:
            closing += bursts.time_the_next()
        bursts.rows.consumer.close()
    print(f"  {len(closing) // assets} bursts came during the close", flush=True)
    return steady, closing


def history(broker: str, folder: Path, assets: int, runs: int) -> Iterator[Result]:
    with new_cluster(broker, folder, quiet_seconds=2) as short, new_cluster(broker, folder, quiet_seconds=2) as long:
        backfills = [
            _backfill(cluster, event_files(folder, assets, days)) for cluster, days in ((long, 30), (short, 3))
        ]
        month, few = in_turn(runs, month=lambda: _restart(long), three_days=lambda: _restart(short)).values()
    for what, unit, many, three in (
        ("peak memory while backfilling", "MB", backfills[0].megabytes, backfills[1].megabytes),
        ("memory after a restart", "MB", month.megabytes, few.megabytes),
        ("restart time", "s", month.seconds, few.seconds),
    ):
        measure = f"A worker with 30 closed days of {assets:,} assets against 3, {what}"
        ratio = many / three
        yield Result(measure, f"{many:.1f} {unit} and {three:.1f} {unit}", f"{ratio:.2f}×")


def baselines(broker: str, folder: Path, sites: int, runs: int) -> Iterator[Result]:
    # The clock starts early on the day, so that it is still live however long the history takes.
    with new_cluster(broker, folder, DAY.start + timedelta(hours=1), quiet_seconds=2) as cluster:
        backfill = _close_seven_weeks(cluster, sites)
        live = _take_a_called_day(cluster, sites)
    measure = f"A live DRR of {sites:,} sites with seven weeks of history, peak memory against that of its backfill"
    figures = f"{live.megabytes:.0f} MB in {live.seconds:.0f} s, and {backfill.megabytes:.0f} MB"
    yield Result(measure, figures, f"{live.megabytes / backfill.megabytes:.2f}×")


def _close_seven_weeks(cluster: Cluster, sites: int) -> Cost:
    days = [DEMO_DAY - timedelta(back) for back in range(49, 0, -1)]
    cluster.send(make.asset())
    founder = cluster.start("worker").wait_until_ready(seconds=600)
    founder.terminate()
    founder.wait()
    for day in days:
        _append_to_the_log(cluster, day, sites)
    worker = cluster.start("worker")
    cost = watch(worker, lambda: all(f"Closing {day}" in worker.log for day in reversed(days)))
    wait_for(lambda: len(_days_answered(cluster)) == len(days) * PARTITIONS, "the last close", seconds=600, every=2)
    worker.terminate()
    worker.wait()
    return cost


def _days_answered(cluster: Cluster) -> set[tuple[str, int]]:
    answers = (message for message in cluster.messages("day-close") if message["type"] == "answer")
    return {(answer["day"], answer["partition"]) for answer in answers if answer["horizon"] is not None}


def _take_a_called_day(cluster: Cluster, sites: int) -> Cost:
    called = DAY.intervals[-24:-12]
    market = [each(interval.local_start) for interval in called for each in (make.price, make.reserve_price)]
    market += [make.offer(called[0].local_start), make.dispatch(called[0].local_start)]
    producer = Producer({"bootstrap.servers": cluster.settings.broker, "queue.buffering.max.messages": 0})
    topic = f"{cluster.settings.topic_prefix}.{EVENT_TYPES['site_read'].topic}"
    for interval in DAY.intervals[: called[-1].number + 1]:
        for text in _site_loads(interval, sites):
            producer.produce(topic, text)
    assert producer.flush() == 0
    cluster.send(*market)

    def rows_with_every_baseline() -> int:
        return sum((row["inputs"].get("sites") or {}).get("made") == sites for row in cluster.rows().values())

    rows = Rows(cluster, "provisional-rows", PARTITIONS)
    cost = watch(
        cluster.start("worker"), lambda: sum(rows.ends()) >= len(called) and rows_with_every_baseline() == len(called)
    )
    rows.consumer.close()
    return cost


def _site_loads(interval: Interval, sites: int) -> list[str]:
    model = orjson.dumps(make.site_read(interval.local_start, "site-%d", load_mw="0.%d")).decode()
    shift = interval.number + interval.start.day
    return [model % (site, (site + shift) % 900 + 100) for site in range(sites)]


def _append_to_the_log(cluster: Cluster, day: date, sites: int) -> None:
    """As intake would, but without checking each of the millions of loads."""
    prefix = cluster.settings.topic_prefix
    producer = Producer({"bootstrap.servers": cluster.settings.broker, "compression.type": "lz4"})
    place = f"{prefix}.meter-reads, partition 0, offset"
    for interval in operating_day(day).intervals:
        batch = IntakeBatch(PARTITIONS)
        texts = _site_loads(interval, sites)
        first = parse_event(texts[0])
        arrival_ms = int(interval.end.timestamp()) * 1000
        for offset, text in enumerate(texts, start=interval.number * sites):
            batch.route(first, (arrival_ms, 0, offset, place, text))
        for topic, key, value, partition in batch.messages():
            producer.produce(f"{prefix}.{topic}", value, key, partition)
    assert producer.flush() == 0


def _backfill(cluster: Cluster, paths: list[Path]) -> Cost:
    cluster.run("publish", *paths)
    worker = cluster.start("worker")
    cost = watch(worker, lambda: worker.log.count("Published SD_RTNCPCDLOC_000000001") >= len(paths) - 1)
    worker.terminate()
    worker.wait()
    assert worker.log.count("Published SD_RTNCPCDLOC_000000001") == len(paths) - 1
    print(f"  backfill of {len(paths) - 1} days: {cost.seconds:.0f} s, {cost.megabytes:.0f} MB", flush=True)
    return cost


def _restart(cluster: Cluster) -> Cost:
    worker = cluster.start("worker")
    cost = Cost(watch(worker, lambda: worker.get("/ready")[0] == 200).seconds, megabytes_of(worker.pid))
    worker.terminate()
    worker.wait()
    assert "Rebuilding" not in worker.log
    return cost
