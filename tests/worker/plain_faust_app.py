"""A Faust app with no defences, for the tests that show why a worker has them. It prints the offsets it handles."""

import os

import faust

prefix = os.environ["DLOC_TOPIC_PREFIX"]
app = faust.App(
    f"{prefix}.plain",
    broker=f"kafka://{os.environ['DLOC_BROKER']}",
    value_serializer="raw",
    broker_commit_interval=0.2,
    topic_disable_leader=True,
    web_enabled=False,
    web_bind="127.0.0.1",
    producer_max_request_size=10_000_000,
)
# The broker refuses a message this large.
too_large = b"x" * 5_000_000
table = app.Table("counts", partitions=1, value_type=bytes)
output = app.topic(f"{prefix}.alerts")


@app.agent(app.topic(f"{prefix}.prices"))
async def agent(stream):
    async for event in stream.events():
        if event.value == b"raise":
            raise ValueError("a bug in the agent")
        if event.value == b"send":
            await output.send(value=too_large)
        print("handled", event.message.offset, flush=True)


if __name__ == "__main__":
    faust.Worker(app, loglevel="critical", redirect_stdouts=False, quiet=True).execute_from_commandline()
