"""The client, on a real broker."""

from aiokafka.cluster import ClusterMetadata

from stream_app.kafka import connection
from stream_app.settings import Settings


async def test_a_client_that_is_first_told_of_no_brokers_asks_again(broker, monkeypatch):
    update = ClusterMetadata.update_metadata
    answers = []

    def update_from_a_fenced_broker(self, metadata):
        answers.append(metadata)
        if len(answers) == 1:
            metadata.brokers = []
        update(self, metadata)

    monkeypatch.setattr(ClusterMetadata, "update_metadata", update_from_a_fenced_broker)

    async with connection.admin(Settings(broker=broker)) as admin:
        assert len((await admin.describe_cluster())["brokers"]) >= 1
    assert answers[0].brokers == []
