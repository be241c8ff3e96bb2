"""From an event on Kafka to the page in Chromium and to a webhook, through every process."""

import re
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from tests.monitor.site import Site
from tests.notify.hook import Hook
from tests.support import events
from tests.support.processes import wait_for

pytestmark = pytest.mark.browser
ALERT = "101/28/2026-07-14T17:05:00-04:00"
# The colours down the middle of the heat map's cell for 17:05.
COLOURS = """async (canvas) => {
  const { AXIS, plotOf } = await import("/static/heat_map_paint.js");
  const { left, width } = plotOf(canvas.width);
  const { data } = canvas.getContext("2d").getImageData(left + (205.5 * width) / 288, AXIS + 10, 1, 8);
  return Array.from({ length: 8 }, (_, n) => [...data.slice(4 * n, 4 * n + 3)]);
}"""


@pytest.fixture
def hook():
    hook = Hook()
    yield hook
    hook.stop()


def start_all(cluster, hook, page, at):
    """A worker, a notifier and a monitor, whose clocks stand at that time."""
    (config := cluster.folder / "dloc.toml").write_text("[alerts]\ngroup_seconds = 0.2\n")
    cluster.options["clock_offset_seconds"] = round((datetime.fromisoformat(at) - datetime.now(UTC)).total_seconds())
    worker = cluster.start("worker")
    cluster.start("notify", "--webhook", hook.url, config=config)
    page.goto(Site.of(cluster.start("monitor", "--port", 0, "--database", cluster.folder / "monitor.db")).address)
    return worker


def test_an_audit_changes_the_cell_opens_an_alert_and_calls_the_webhook_and_a_correction_withdraws_it(
    cluster, page, hook
):
    worker = start_all(cluster, hook, page, events.at("17:11"))
    expect(page.locator("main")).to_contain_text("No data yet")
    worker.wait_until_ready()

    earlier = [events.price("17:00"), events.reserve_price("17:00"), events.dispatch("17:00"), events.meter("17:00")]
    cluster.send(events.asset(), events.offer(), *earlier)
    expect(page.locator(".credit")).to_have_text("$12.38")
    heat_map, readout = page.get_by_role("application"), page.locator(".readout")
    page.get_by_label("Order by").press("Tab")
    heat_map.press("ArrowRight")
    expect(readout).to_have_text("UNIT 101 (101) at 17:05: no row")

    cluster.send(events.dispatch(audit=True), events.meter(), events.price(), events.reserve_price())
    expect(readout).to_contain_text("at 17:05: code 28")
    assert all(red > blue for red, _, blue in heat_map.evaluate(COLOURS))
    expect(page.locator("#open-alerts")).to_have_text("1")
    expect(page.locator("#alerts")).to_contain_text("would have earned $12.38")
    hook.wait_to_hear(ALERT, "open")

    cluster.send(events.dispatch())
    expect(readout).to_contain_text("at 17:05: credit $12.38")
    assert all(red < blue for red, _, blue in heat_map.evaluate(COLOURS))
    expect(page.locator(".credit")).to_have_text("$24.76")
    expect(page.locator("#open-alerts")).to_have_text("0")
    expect(page.locator("#alerts tr", has_text="code 28")).to_contain_text("withdrawn")
    hook.wait_to_hear(ALERT, "withdrawn")


def test_reads_that_stop_stay_on_the_page_and_in_an_open_alert_across_the_close_until_they_come(cluster, page, hook):
    unread = f"101/meter/{events.DAY}"
    given = events.generator(events.HOUR)
    late = [event for event in given if event["type"] == "meter" and event["interval_start"] >= events.at("17:30")]
    cluster.send(*[event for event in given if event not in late])
    worker = start_all(cluster, hook, page, events.at("18:11"))
    feeds = page.locator(".feeds > div")

    hook.wait_to_hear(unread, "open")
    expect(page.locator(".tiles")).to_contain_text("6 gaps left out")

    worker.terminate()
    cluster.start("worker", clock_offset_seconds=cluster.options["clock_offset_seconds"] + 6 * 3600)
    expect(page.locator(".tiles")).to_contain_text("6 intervals left out after the last meter read")
    expect(feeds.nth(0)).to_contain_text(re.compile("Meter reads17:25.*6 gaps"))
    expect(feeds.nth(2)).to_contain_text(re.compile("LMPs17:55.*no gaps"))
    expect(page.locator("#alerts tr", has_text="from 17:30 to 18:00: it has no meter read")).to_contain_text("open")
    assert hook.heard() == [(unread, "open")]

    cluster.send(*late)
    expect(page.locator(".credit")).to_have_text("$4,800.00")
    expect(page.locator("#open-alerts")).to_have_text("0")
    expect(feeds.nth(0)).to_contain_text("no gaps")
    hook.wait_to_hear(unread, "resolved")


def test_the_page_and_the_notifier_say_that_settlement_has_stopped_and_blame_no_feed(cluster, page, hook):
    cluster.options["stall_seconds"] = 8
    cluster.send(*events.example())
    worker = start_all(cluster, hook, page, events.at("18:00"))
    expect(page.locator(".feeds")).to_contain_text("Late")
    expect(page.locator("#connection")).to_have_text("Live")
    wait_for(lambda: all(state == "resolved" for state in dict(hook.heard()).values()), "a slow start to be over")
    earlier = len(hook.heard())

    worker.kill()

    expect(page.locator("#connection")).to_have_text("Settlement has stopped")
    expect(page.get_by_role("alert")).to_contain_text("Check the workers")
    expect(page.locator(".feeds")).not_to_contain_text("Late")
    ((stoppage, state),) = wait_for(lambda: hook.heard()[earlier:], "the notifier")
    assert (stoppage.startswith("settlement/stopped/"), state) == (True, "open")

    cluster.start("worker")
    expect(page.locator("#connection")).to_have_text("Live")
    hook.wait_to_hear(stoppage, "resolved")
