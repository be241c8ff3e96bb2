import asyncio

from stream_app.notify.journal import Journal, Place
from stream_app.settings import Settings


async def test_the_place_and_the_cases_take_turns_since_a_sender_serves_one_task():
    steps = []

    class Sender:
        async def store(self, *_):
            steps.append("begin")
            await asyncio.sleep(0)
            steps.append("end")

    journal = Journal(Sender(), Settings())
    await asyncio.gather(journal.save([]), journal.save_place(Place()), journal.save([]))

    assert steps == 3 * ["begin", "end"]
