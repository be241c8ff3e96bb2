import asyncio

from stream_app.notify.state_topic import AlertOffsets, StateTopic
from stream_app.settings import Settings


async def test_the_place_and_the_cases_take_turns_since_a_sender_serves_one_task():
    steps = []

    class Sender:
        async def store(self, *_):
            steps.append("begin")
            await asyncio.sleep(0)
            steps.append("end")

    topic = StateTopic(Sender(), Settings())
    await asyncio.gather(topic.save([]), topic.save_place(AlertOffsets()), topic.save([]))

    assert steps == 3 * ["begin", "end"]
