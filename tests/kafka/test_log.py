from types import SimpleNamespace
from unittest.mock import Mock

from aiokafka import TopicPartition

from stream_app.kafka.log import PartitionLog


async def test_only_the_latest_fetches_are_kept_and_only_while_that_is_wanted():
    place, consumer = TopicPartition("facts", 0), Mock()

    async def getmany(timeout_ms):
        return {place: [SimpleNamespace(offset=consumer.seek.call_args.args[1], key=b"", value=bytes(6_000_000))]}

    async def fetched_from_the_broker(*offsets):
        consumer.seek.reset_mock()
        assert [(await log.fetch(offset))[0].offset for offset in offsets] == list(offsets)
        return [call.args[1] for call in consumer.seek.call_args_list]

    consumer.getmany = getmany
    log = PartitionLog(consumer, place, outage_seconds=1)

    assert await fetched_from_the_broker(0, 0) == [0, 0]
    log.keep_fetches(True)
    assert await fetched_from_the_broker(0, 1, 0, 2, 1, 0) == [0, 1, 2, 0]
    log.keep_fetches(False)
    assert await fetched_from_the_broker(0, 0) == [0, 0]
