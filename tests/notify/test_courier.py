import asyncio
from datetime import timedelta

import pytest

from stream_app.notify.caseload import Caseload
from stream_app.notify.config import AlertsConfig
from stream_app.notify.courier import Courier
from stream_app.notify.receivers import recipients_of
from stream_app.notify.routing import route_of
from tests.notify.alerts import alert, instant


def courier_to(hook, sleep):
    config = AlertsConfig(receivers={"desk": {"webhook": hook.url}}, max_retry_seconds=20)
    caseload = Caseload("desk", config, timedelta(0))
    return Courier(
        caseload, recipients_of(config)[0], config, lambda: instant("17:10"), lambda: asyncio.sleep(0), sleep
    )


def give(courier, *alerts):
    for new in alerts:
        courier.caseload.take(new, route_of(new, courier.config), courier.now())


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({}, [2, 4, 8, 16, 20]),
        ({"Retry-After": "7"}, [7, 14, 20, 20, 20]),
        ({"Retry-After": "soon"}, [2, 4, 8, 16, 20]),
    ],
)
async def test_the_wait_doubles_up_to_its_limit(hook, headers, expected):
    waits = []
    courier = courier_to(hook, lambda seconds: asyncio.sleep(0, waits.append(seconds)))
    hook.statuses, hook.reply_headers = [429, 500, 503, 404, 302], headers | {"Location": hook.url}
    give(courier, alert())
    await courier.deliver()
    assert waits == expected
    assert hook.heard() == [("101/28/17:05", "open")]


async def test_a_storm_is_one_message(hook):
    waits = []

    async def sleep(seconds):
        waits.append(seconds)
        if hook.taken:
            raise asyncio.CancelledError
        give(courier, *(alert(n) for n in range(2, 434)))

    courier = courier_to(hook, sleep)
    give(courier, alert(1))
    with pytest.raises(asyncio.CancelledError):
        await courier.run()

    (message,) = hook.taken
    assert waits[0] == courier.config.group_seconds
    assert (message["title"], len(message["alerts"])) == ("dloc: 433 alerts: 433 warning", 433)
    assert message["text"].splitlines()[10:] == ["And 423 more: 423 code 28."]
