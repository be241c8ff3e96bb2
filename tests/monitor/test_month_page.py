"""The Month and Reports pages in Chromium, beside statements and in a working folder."""

import csv
import io
import json
import re
import shutil
import threading
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from stream_app import Rules, settle
from stream_app.monitor import api
from stream_app.monitor.dispute_board import DisputeBoard
from stream_app.monitor.source import FollowedFolder
from stream_app.review.disputes.claims import DisputeUpdate
from stream_app.review.disputes.opening import DisputeRequest, RowChoice, open_dispute
from stream_app.review.reconcile.job import ReconcileOptions
from stream_app.settings import Settings
from tests.monitor.feeding import messages_for
from tests.monitor.folders import JULY, plant, show_folders
from tests.monitor.site import Site
from tests.review.statements import issue, with_cells, zipped
from tests.support.cases import without_sections
from tests.support.cluster import Process
from tests.support.events import at, owner, write_events
from tests.support.processes import run_dloc

pytestmark = pytest.mark.browser
SECOND = {"customer_id": 2, "customer_name": "Sample Flex"}


@pytest.fixture(params=["from messages", "from a folder"])
def month_page(request, page, store, site, tmp_path):
    """Opens the Month page on our events, beside whatever has been issued into `iso`."""

    def open_it(ours, query=""):
        if request.param == "from a folder":
            issue(ours, tmp_path / "out", ours=True)
        show_folders(site, tmp_path)
        if request.param == "from messages":
            site.source.reports = None
            store.take_own(messages_for(ours))
        page.goto(f"{site.address}/month?month=2026-07{query}")
        return page

    return open_it


def exported(page, *labels):
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    lines = csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig")))
    return [tuple(line[label] for label in labels) for line in lines]


def asset_column(page, label):
    return page.locator("table", has=page.locator('td[data-label="Days"]')).locator(f'td[data-label="{label}"]')


def calendar_day(page, number):
    return page.locator(".calendar .day").nth(number - 1)


def test_an_asset_that_moved_subaccount_has_the_isos_amount_where_it_was_on_each_day(month_page, tmp_path):
    north = plant(JULY[0], subaccount_id="NORTH")
    issue([*north, *plant(JULY[1], lmps=(170, 200), subaccount_id="SOUTH")], tmp_path / "iso")

    page = month_page([*north, *plant(JULY[1], lmps=(200, 200), subaccount_id="SOUTH")])

    expect(asset_column(page, "Subaccount")).to_have_text(["SOUTH", "NORTH"])
    expect(asset_column(page, "ISO")).to_have_text(["$700.00", "$400.00"])
    expect(asset_column(page, "Underpaid")).to_have_text(["$100.00", "$0.00"])


def test_a_day_that_we_lack_and_an_asset_that_only_the_iso_has_are_in_the_totals_and_the_export(month_page, tmp_path):
    issue([*plant(JULY[0]), *plant(JULY[0], 102, [170]), *plant(JULY[1], lmps=[230])], tmp_path / "iso")

    page = month_page(plant(JULY[0]))

    expect(page.locator("#iso")).to_contain_text(
        "total $1,200.00. Where both have reports, it underpaid $0.00 and overpaid $300.00"
    )
    expect(calendar_day(page, 2)).to_have_text("2ISO $500.00")
    expect(asset_column(page, "Status")).to_have_text(["incomplete", "ISO only"])
    assert exported(page, "Asset ID", "Credit", "ISO", "Difference") == [
        ("101", "400.00", "900.00", "0.00"),
        ("102", "", "300.00", "-300.00"),
    ]


def test_a_day_is_as_the_iso_only_if_every_statement_has_come_and_no_row_differs_beyond_rounding(month_page, tmp_path):
    ours = [event for day in JULY[:4] for event in (*plant(day, lmps=(200, 200)), *plant(day, 102, **SECOND))]
    issue([*plant(JULY[0], lmps=(170, 230)), *plant(JULY[0], 102, **SECOND)], tmp_path / "iso")
    issue(plant(JULY[1], lmps=(200, 200)), tmp_path / "iso")
    for day, paid in ((JULY[2], "400.03"), (JULY[3], "400.04")):
        issue(plant(day, lmps=(200, 200)), tmp_path / "iso")
        (statement,) = issue(plant(day, 102, **SECOND), tmp_path / "iso").values()
        with_cells(statement, {"Participant Share of Dispatch LOC": paid})

    page = month_page(ours)

    notes = ["underpaid $100.00overpaid $100.00", "statement awaited", "as the ISO", "overpaid $0.04"]
    for number, words in enumerate(notes, start=1):
        expect(calendar_day(page, number)).to_have_text(f"{number}$1,200.00final{words}")
    expect(page.locator('#differences td[data-label="Day"]')).to_have_text([JULY[0], JULY[3]])
    page.get_by_role("link", name="Why").first.click()
    expect(page.locator('#differences td[data-label="Interval"]')).to_have_text(["17:05", "17:10"])


def test_the_page_accrues_what_the_journal_does(month_page, tmp_path):
    paid = {"type": "iso_figures", "asset_id": 101, "interval_start": at("17:05", JULY[0]), "rrp_credit": 50}
    ours = [*plant(JULY[0]), *plant(JULY[1])]
    issue([*plant(JULY[0], lmps=[170]), paid], tmp_path / "iso", payments=True)
    issue(ours, tmp_path / "reports", ours=True)

    page = month_page(ours)

    month = json.loads(run_dloc("month", "2026-07", "--ours", "reports", "--iso", "iso", "--json", cwd=tmp_path).stdout)
    debits = [Decimal(line["debit"]) for line in month["journal"] if line["date"] == JULY[-1]]
    assert sum(debits) == Decimal(month["books"]["accrued"]) == 700
    expect(page.locator("#accrued")).to_contain_text("The books accrue $700.00")
    expect(page.locator(".credit")).to_have_text("$800.00")


def test_a_co_owners_line_links_to_its_own_share_though_the_other_is_not_listed(month_page):
    joint = plant(JULY[0], 1, lmps=[400], ownership_share=99, co_owners=[owner(2, 1)])

    page = month_page([*joint, *(event for asset_id in range(2, 51) for event in plant(JULY[0], asset_id))])

    expect(page.get_by_role("link", name="UNIT 1", exact=True)).to_have_attribute("href", re.compile("customer=1"))


def test_a_day_with_no_reads_is_not_shown_as_zero(month_page):
    unread = [event for event in plant(JULY[0], 102, **SECOND) if event["type"] != "meter"]

    page = month_page([*plant(JULY[0]), *unread], "&customer=2")

    expect(calendar_day(page, 1).locator("strong")).to_have_text("–")
    expect(page.locator(".credit")).to_have_text("–")
    expect(asset_column(page, "Credit")).to_have_text("–")


def test_the_page_lists_what_could_be_disputed_and_follows_the_register(page, site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ours = write_events(tmp_path / "ours.jsonl", plant(JULY[0], lmps=(200, 200)))
    settle(ours, tmp_path / "out")
    issue(plant(JULY[0], lmps=(170, 230)), tmp_path / "iso")
    show_folders(site, tmp_path)
    site.source.disputes = DisputeBoard([ours], Settings())

    page.goto(f"{site.address}/month?month=2026-07")
    expect(page.locator("#disputes")).to_contain_text("Can be disputed, and is not yet: $100.00")

    update = DisputeUpdate(dispute=0, on=JULY[20], case="<b>7</b>")
    options = ReconcileOptions(Rules())
    open_dispute(DisputeRequest([tmp_path / "iso"], [ours], options, RowChoice(), update, None), lambda _: None)
    expect(page.locator('#disputes td[data-label="Status"]')).to_have_text("open case <b>7</b>")
    expect(page.locator("#disputes")).to_contain_text("Nothing in this month's statements is left to dispute.")

    (tmp_path / "disputes.toml").write_text("format = ")
    expect(page.locator("#disputes .bad")).to_contain_text("disputes.toml: this is not TOML")
    expect(page.locator("#iso")).to_contain_text("underpaid $100.00 and overpaid $100.00")


def test_a_customer_that_lacks_a_day_has_an_incomplete_month_though_another_has_that_day(month_page, site):
    ours = [event for day in JULY for event in plant(day)]
    ours += [event for day in JULY if day != JULY[8] for event in plant(day, 102, **SECOND)]

    page = month_page(ours, "&customer=2")

    expect(page.locator(".figure")).to_have_text("$12,000.00incomplete")
    assert exported(page, "Status", "Days Missing") == [("incomplete", "1")]
    page.get_by_label("Customer").select_option("1")
    expect(page.locator(".figure")).to_have_text("$12,400.00final")
    page.get_by_label("Customer").select_option("")
    expect(page.locator(".figure")).to_have_text("$24,400.00incomplete")
    expect(calendar_day(page, 9)).to_have_text("9$400.00incompletelacks customer 2")


def test_the_pages_follow_a_working_folder_with_every_version_and_what_changed(page, tmp_path):
    (tmp_path / "dloc.toml").write_text('[folders]\ninputs = "in"\nreports = "out"\n')
    (tmp_path / "in").mkdir()
    write_events(tmp_path / "in" / "first.jsonl", plant(JULY[0], final=False))
    (first,) = without_sections(settle(tmp_path / "in", tmp_path / "out").files)
    monitor = Process(["monitor", "--port", 0], tmp_path / "monitor.log", {}, cwd=tmp_path)
    try:
        site = Site.of(monitor)
        page.goto(f"{site.address}/month")
        expect(page.locator(".credit")).to_have_text("$400.00")
        expect(page.locator("main")).to_contain_text("Dispatch LOC and rapid response credit")

        write_events(tmp_path / "in" / "later.jsonl", [*plant(JULY[0], lmps=[170]), *plant(JULY[1])])
        expect(calendar_day(page, 2)).to_have_text("2inputs give $400.00")
        expect(page.locator("#unsettled")).to_contain_text("On 2 days the inputs give something other than the reports")
        expect(page.locator(".credit")).to_have_text("$400.00")

        corrected, _ = without_sections(settle(tmp_path / "in", tmp_path / "out").files)
        expect(page.locator(".credit")).to_have_text("$700.00")
        expect(page.locator("#unsettled")).to_have_count(0)
        calendar_day(page, 1).click()
        expect(page.locator(".tiles")).to_contain_text("$300.00final")

        page.get_by_role("link", name="Reports").click()
        expect(page.locator('.versions td[data-label="Credit"]')).to_have_text(["$300.00", "$400.00", *["–"] * 4])
        expect(page.locator('.versions td[data-label="Change"]')).to_have_text(["−$100.00", *[""] * 5])
        page.locator("tr", has_text="Generator credits").get_by_role("link", name="What changed").click()
        expect(page.locator("#changes")).to_contain_text(f"From {first.path.name} to {corrected.path.name}")
        expect(page.locator("#changes")).to_contain_text("Participant Share of Dispatch LOC: 400.00 → 300.00")
        assert site.request(f"/api/reports/{first.path.name}/csv")[2] == first.path.read_bytes()

        figures = {"type": "iso_figures", "asset_id": 101, "interval_start": at("17:05", JULY[1]), "rrp_credit": 50}
        issue([*plant(JULY[1]), figures], tmp_path / "iso")
        settle([tmp_path / "in", tmp_path / "iso"], tmp_path / "out", true_up=True)
        page.goto(f"{site.address}/?day={JULY[1]}")
        expect(page.locator(".tiles")).to_contain_text("$350.00finalDispatch LOCEqual to the reports' total")

        (tmp_path / "in" / "later.jsonl").unlink()
        page.goto(f"{site.address}/?day={JULY[0]}")
        expect(page.locator(".tiles")).to_contain_text("The reports so far total $300.00")
        page.goto(f"{site.address}/?day={JULY[1]}")
        expect(page.locator("main")).to_contain_text("There are no rows for this day")
    finally:
        monitor.kill()
        monitor.wait()


def test_a_version_that_has_been_packed_away_is_still_listed_and_compared(page, site, tmp_path):
    (first,) = without_sections(settle(plant(JULY[0]), tmp_path / "out").files)
    issued = first.path.read_bytes()
    settle(plant(JULY[0], lmps=[170]), tmp_path / "out")
    zipped(first.path)
    show_folders(site, tmp_path)

    page.goto(f"{site.address}/reports")
    page.locator("tr", has_text="Generator credits").get_by_role("link", name="What changed").click()

    expect(page.locator("#changes")).to_contain_text("Participant Share of Dispatch LOC: 400.00 → 300.00")
    assert site.request(f"/api/reports/{first.path.name}/csv")[2] == issued


def test_the_page_says_so_if_the_isos_statements_are_dlocs_own_reports(page, store, site, tmp_path):
    store.take_own(messages_for(plant(JULY[0])))
    settle(plant(JULY[0]), tmp_path / "out")
    site.source.statements = FollowedFolder([tmp_path / "out"], is_ours=False)
    site.source.statements.refresh()

    page.goto(f"{site.address}/month")
    expect(page.locator("#problems")).to_contain_text("--iso: these are dloc's own reports")

    shutil.copy(issue(plant(JULY[0]), tmp_path / "iso")["SD_RTNCPCDLOC"], tmp_path / "out")
    site.source.statements.refresh()
    expect(calendar_day(page, 1)).to_contain_text("as the ISO")
    expect(page.locator("#problems")).to_be_empty()


def test_a_month_that_takes_long_to_read_is_asked_for_once_and_holds_up_no_other_tab(page, fleet, monkeypatch):
    is_read, requests, month_view = threading.Event(), [], api.month_view

    def slow_month_view(*arguments):
        requests.append(is_read.is_set())
        is_read.wait(120)
        return month_view(*arguments)

    monkeypatch.setattr(api, "month_view", slow_month_view)
    page.goto(f"{fleet.address}/month")
    expect(page.locator("main")).to_contain_text("reading this month's reports for the first time")
    expect(page.locator("#connection")).to_have_text("From files")

    page.get_by_role("link", name="Today", exact=True).click()
    expect(page.locator("main")).to_contain_text("assets by interval")
    page.get_by_role("link", name="Month", exact=True).click()
    expect(page.locator("main")).to_contain_text("reading this month's reports for the first time")
    is_read.set()

    expect(page.locator("main")).to_contain_text("of the month's 31 days")
    assert requests == [False, True]
