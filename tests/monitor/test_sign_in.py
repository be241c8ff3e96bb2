"""Signing in with Chromium, behind a proxy that adds TLS."""

import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import trustme
from playwright.sync_api import expect

from tests.monitor.feeding import messages_for, small_fleet
from tests.support.proxy import DelayingProxy

pytestmark = pytest.mark.browser
TOKEN = "a-token-for-this-test"


@pytest.fixture
def behind_tls(store, new_site):
    """Starts a monitor, and gives its proxy's address."""
    store.take_own(messages_for(small_fleet()))
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(tls)
    with ExitStack() as stack, ThreadPoolExecutor(1) as thread:

        def start(token=TOKEN):
            # Playwright has an event loop running in this thread.
            proxy = DelayingProxy(new_site(token=token).port, tls)
            return f"https://127.0.0.1:{thread.submit(stack.enter_context, proxy).result().port}"

        yield start


def sign_in(page, token=TOKEN):
    page.get_by_label("token").fill(token)
    page.keyboard.press("Enter")


def test_a_shared_address_survives_signing_in_and_an_ended_session_leads_back_to_the_form(page, behind_tls):
    page.goto(f"{behind_tls()}/asset?id=102")
    sign_in(page)
    expect(page.locator("h1")).to_have_text("UNIT 102")
    assert [(cookie["secure"], cookie["httpOnly"]) for cookie in page.context.cookies()] == [(True, True)]

    page.context.clear_cookies()

    sign_in(page)
    expect(page.locator("h1")).to_have_text("UNIT 102")


def test_a_download_link_leads_to_the_form_and_then_to_the_file(page, behind_tls):
    address = behind_tls()
    page.goto(f"{address}/api/months/2026-07/csv?customer=2")
    with page.expect_download() as by_link:
        sign_in(page)

    page.goto(f"{address}/reports")
    with page.expect_download() as from_the_page:
        page.get_by_role("link", name="Excel").first.click()

    assert by_link.value.suggested_filename == "accrual-2026-07-customer-2.csv"
    assert "UNIT 102" in by_link.value.path().read_text()
    assert from_the_page.value.path().read_bytes().startswith(b"PK")


def test_two_monitors_on_one_host_keep_their_own_sessions(page, behind_tls):
    addresses = {token: behind_tls(token) for token in (TOKEN, f"{TOKEN}-2")}
    for token, address in addresses.items():
        page.goto(address)
        sign_in(page, token)
        expect(page.locator(".credit")).to_have_text("$24.76")

    page.goto(addresses[TOKEN])

    expect(page.locator(".credit")).to_have_text("$24.76")
