"""Finding one's way in Chromium, on a desk and on a phone."""

import re
from datetime import datetime

import pytest
from playwright.sync_api import expect

from stream_app.monitor.source import FollowedFolder
from tests.monitor.feeding import messages_for, small_fleet, unit
from tests.monitor.folders import plant
from tests.review.statements import issue
from tests.support import events
from tests.support.events import on

pytestmark = pytest.mark.browser
VIEWS = ("/", "/asset", "/reports", "/month")
# Each amount in the page's text that is cut off, or lies beyond the screen's edge.
UNREADABLE = """() => {
  const walker = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
  const found = [];
  let amounts = 0;
  while (walker.nextNode()) {
    const node = walker.currentNode;
    if (!/\\$\\d/.test(node.data) || !node.parentElement.checkVisibility()) continue;
    const range = document.createRange();
    range.selectNode(node);
    let edge = innerWidth;
    for (let box = node.parentElement; box; box = box.parentElement)
      if (getComputedStyle(box).overflowX !== "visible") edge = Math.min(edge, box.getBoundingClientRect().right);
    amounts++;
    if (range.getBoundingClientRect().right > edge + 1) found.push(node.data);
  }
  if (document.documentElement.scrollWidth > innerWidth) found.push("the page scrolls sideways");
  if (document.querySelector(".heat-map canvas")?.getBoundingClientRect().right > innerWidth) found.push("the map");
  return amounts ? found : ["no amount at all"];
}"""


@pytest.fixture
def two_months(store, site):
    """Both customers have a subaccount NORTH. Asset 102 has rows on June 10 alone."""
    second = unit(102, customer_id=2, customer_name="Sample Flex", subaccount_id="NORTH")
    first = unit(101, subaccount_id="NORTH")
    store.take_own(messages_for([*first, *on("2026-06-20", first), *on("2026-06-10", [*first, *second])]))
    return site


def test_the_tabs_keep_the_month_and_the_filters(page, two_months):
    page.goto(f"{two_months.address}/month?month=2026-06&customer=1&kind=drr")
    expect(page.locator(".credit")).to_have_text("$24.76")

    for tab, heading in (("Today", "June 20"), ("Asset", "UNIT 101"), ("Reports", "June 20"), ("Month", "June 2026")):
        page.get_by_role("navigation").get_by_text(tab).click()
        expect(page.locator("h1")).to_contain_text(heading)

    expect(page).to_have_url(re.compile("month=2026-06&customer=1&kind=drr"))


def test_an_assets_link_opens_a_day_on_which_it_has_rows(page, two_months):
    page.goto(f"{two_months.address}/month?month=2026-06")

    page.get_by_role("link", name="UNIT 102").click()

    expect(page.locator("main")).to_contain_text("June 10, 2026$12.38")


def test_subaccounts_that_share_an_id_are_told_apart_by_customer(page, two_months):
    page.goto(f"{two_months.address}/month?month=2026-06")

    page.get_by_label("Subaccount").select_option(label="NORTH, customer 2")

    expect(page.locator(".credit")).to_have_text("$12.38")
    expect(page.get_by_label("Customer").first).to_have_value("2")


def test_reports_says_when_only_the_chosen_customer_has_none(page, two_months):
    page.goto(f"{two_months.address}/reports?customer=2")

    expect(page.locator("main")).to_contain_text("Customer 2 has no reports for this day. Others have.")


def test_an_empty_parameter_is_one_that_was_not_given(page, fleet):
    for path in VIEWS:
        page.goto(f"{fleet.address}{path}?day=&id=&interval=&month=&customer=&file=")
        expect(page.locator("main")).to_contain_text("$12.38")


@pytest.mark.parametrize("width", [390, 768, 1440])
def test_every_dollar_can_be_read_even_beside_a_very_long_name(width, page, store, site):
    name = "W" * 200
    large = events.generator(name=name, customer_name=name, subaccount_id="A", subaccount_name=name)
    store.take_own(messages_for([*small_fleet(), *large, events.price(lmp=99_999)]))
    page.set_viewport_size({"width": width, "height": 800})

    for path in VIEWS:
        page.goto(site.address + path)
        expect(page.locator("main")).to_have_attribute("aria-busy", "false")
        assert page.evaluate(UNREADABLE) == [], path


def test_a_week_of_seven_figure_days_can_be_read_at_any_width(page, store, site):
    week = [plant(f"2026-07-{day}", lmps=[99_999] * 4) for day in range(12, 19)]
    store.take_own(messages_for([event for day in week for event in day]))
    page.goto(f"{site.address}/month?month=2026-07")
    expect(page.locator(".calendar strong")).to_have_text([re.compile(r"\$1,\d{3},\d{3}\.\d\d")] * 7)

    for width in (390, 720, 920, 1100, 1300, 1680):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(UNREADABLE) == [], width


def test_the_page_and_its_heat_map_follow_the_systems_dark_mode(page, fleet):
    page.goto(fleet.address)
    expect(page.locator(".card").first).to_have_css("background-color", "rgb(255, 255, 255)")

    page.emulate_media(color_scheme="dark")

    page.wait_for_function(
        """() => {
          const canvas = document.querySelector(".heat-map canvas");
          const [red, , , opacity] = canvas?.getContext("2d").getImageData(150, 2, 1, 1).data ?? [];
          return opacity === 255 && red < 60;
        }"""
    )
    expect(page.locator(".card").first).to_have_css("background-color", "rgb(24, 34, 45)")


def test_an_address_that_the_view_completes_is_loaded_once(page, two_months):
    asked = []
    page.on("request", lambda request: asked.append(request.url))

    page.goto(f"{two_months.address}/asset?interval=17:05")
    expect(page).to_have_url(re.compile("id=101&day=2026-07-14"))
    for _ in range(2):
        page.wait_for_event("response", lambda response: response.url.endswith("/api/status"))

    assert sum("/intervals/" in address for address in asked) == 1
    expect(page.get_by_role("navigation").get_by_text("Today")).to_have_attribute("href", "/?day=2026-07-14")


def test_the_asset_tab_names_its_day_and_today_still_follows_the_clock(page, fleet):
    fleet.source.clock = lambda: datetime.fromisoformat(events.at("17:12"))
    page.goto(fleet.address)

    page.get_by_role("navigation").get_by_text("Asset").click()

    expect(page).to_have_url(f"{fleet.address}/asset?id=101&day=2026-07-14")
    expect(page.get_by_role("navigation").get_by_text("Today")).to_have_attribute("href", "/")


def test_a_typed_date_is_one_step_in_the_history_and_the_box_follows_back(page, two_months):
    page.goto(f"{two_months.address}/?day=2026-07-14")
    box = page.get_by_label("Operating day")
    expect(box).to_have_value("2026-07-14")

    box.press_sequentially("06202026")
    expect(page.locator("h1")).to_contain_text("June 20, 2026")
    page.go_back()

    expect(page.locator("h1")).to_contain_text("July 14, 2026")
    expect(box).to_be_focused()
    expect(box).to_have_value("2026-07-14")


def test_stepping_off_the_long_day_leaves_its_repeated_hour_and_keeps_any_other_interval(page, store, site):
    store.take_own(messages_for([*unit(101), *on("2026-11-01", unit(101))]))
    for asked, kept in (("01:05X", "17:05"), ("03:00", "03:00")):
        page.goto(f"{site.address}/asset?id=101&day=2026-11-01&interval={asked}")
        expect(page.locator("#interval h2")).to_have_text(asked)

        page.get_by_label("Previous day").click()

        expect(page.locator("main")).to_contain_text("July 14, 2026")
        expect(page.locator("#interval h2")).to_contain_text(kept)


def test_on_a_phone_an_alerts_link_opens_its_interval_in_sight(page, fleet):
    page.set_viewport_size({"width": 390, "height": 600})
    page.goto(fleet.address)

    # The first is followed from Today, and the second from the foot of the asset's own page.
    for _ in range(2):
        page.locator("#alerts").scroll_into_view_if_needed()
        page.locator("#alerts tr", has_text="code 28").get_by_role("link").click()
        expect(page.locator("#interval h2")).to_be_in_viewport()
        expect(page.locator("#explanation .figure")).to_be_in_viewport()


def test_why_opens_in_sight_and_closes_when_a_filter_changes(page, store, site, tmp_path):
    assets = range(101, 107)
    store.take_own(messages_for([event for each in assets for event in plant(events.DAY, each)]))
    issue([event for each in assets for event in plant(events.DAY, each, lmps=[170])], tmp_path / "iso")
    site.source.statements = FollowedFolder([tmp_path / "iso"], is_ours=False)
    site.source.statements.refresh()
    page.set_viewport_size({"width": 390, "height": 400})
    page.goto(f"{site.address}/month")

    page.get_by_role("link", name="Why").first.click()
    expect(page.locator("#why")).to_be_in_viewport()
    page.get_by_label("Kind").select_option("generator")

    expect(page).to_have_url(f"{site.address}/month?month=2026-07&kind=generator")
    expect(page.locator("#why")).to_have_count(0)
