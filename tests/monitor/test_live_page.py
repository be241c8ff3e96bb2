"""From an event on Kafka to the page in Chromium and to a webhook, through every process."""

from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from tests.monitor.site import Site
from tests.notify.hook import Hook
from tests.support import events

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


def test_an_audit_changes_the_cell_opens_an_alert_and_calls_the_webhook_and_a_correction_withdraws_it(
    cluster, page, hook
):
    now = datetime.fromisoformat(events.at("17:11"))
    (config := cluster.folder / "dloc.toml").write_text("[alerts]\ngroup_seconds = 0.2\n")
    cluster.options["clock_offset_seconds"] = round((now - datetime.now(UTC)).total_seconds())
    worker = cluster.start("worker")
    cluster.start("notify", "--webhook", hook.url, config=config)
    monitor = cluster.start("monitor", "--port", 0, "--database", cluster.folder / "monitor.db")
    page.goto(Site.of(monitor).address)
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
