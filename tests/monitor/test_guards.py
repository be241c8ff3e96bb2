import pytest

from stream_app.errors import DlocError
from stream_app.monitor.guards import Access

TOKEN = "a-token-for-this-test"
FORM = {"method": "POST", "Content_Type": "application/x-www-form-urlencoded"}
PRIVATE = ("/", "/api/status", "/api/months/2026-07/csv", "/static/app.js")


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "monitor.example"])
def test_only_a_loopback_address_may_go_without_a_token(host):
    with pytest.raises(DlocError, match="Set DLOC_MONITOR_TOKEN"):
        Access(host)


@pytest.mark.parametrize("token", ["short", "sixteen letters and a space", "é" * 16])
def test_a_token_that_is_short_or_cannot_be_a_header_is_refused(token):
    with pytest.raises(DlocError, match="16 to 200 ASCII characters"):
        Access(token=token)


def test_with_no_token_only_a_loopback_host_is_served(site):
    for host in ("localhost", "LOCALHOST:8066", "127.0.0.1:1", "[::1]:8066"):
        assert site.request("/api/status", Host=host)[0] == 200
    for host in ("other.example", "localhost.other.example", "127.0.0.1.other.example:80", "a@localhost", ""):
        assert {site.request(path, Host=host)[0] for path in PRIVATE} == {403}


def test_another_sites_script_is_refused_but_its_link_is_followed(site):
    assert site.request("/api/status", Origin=site.address)[0] == 200
    for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
        assert site.request("/api/status", Origin=origin)[0] == 403
    assert site.request("/api/status", Sec_Fetch_Site="cross-site", Sec_Fetch_Mode="no-cors")[0] == 403
    assert site.request("/", Sec_Fetch_Site="cross-site", Sec_Fetch_Mode="navigate")[0] == 200


def test_with_a_token_nothing_but_health_is_served_without_it(new_site):
    site = new_site(token=TOKEN)

    for wrong in (
        {},
        {"Authorization": f"Bearer {TOKEN}x"},
        {"Authorization": "Bearer é"},
        {"Cookie": "dloc-monitor="},
    ):
        assert {site.request(path, **wrong)[0] for path in PRIVATE} == {401}
    right = {"Authorization": f"Bearer {TOKEN}", "Host": "monitor.example"}
    assert {site.request(path, **right)[0] for path in (*PRIVATE, "/health")} == {200}
    assert site.request("/api/status", Origin="http://other.example", **right)[0] == 403
    assert site.request("/ready")[0] == 200


def test_signing_in_sets_a_cookie_that_is_not_the_token_and_stays_on_the_site(new_site):
    site = new_site(token=TOKEN)

    assert site.request("/", body="token=wrong", **FORM)[0] == 401
    status, headers, _ = site.request("/%5Cother.example/?id=1", body=f"token={TOKEN}", **FORM)
    assert (status, headers["Location"]) == (303, "/%5Cother.example/?id=1")
    assert site.request("//other.example/", body=f"token={TOKEN}", **FORM)[1]["Location"] == "/other.example/"
    assert TOKEN not in headers["Set-Cookie"]
    assert "HttpOnly" in headers["Set-Cookie"]
    assert site.request("/api/status", Cookie=headers["Set-Cookie"].split(";")[0])[0] == 200


def test_no_file_outside_the_pages_own_is_served(site):
    assert {site.request(path)[0] for path in ("/static/../guards.py", "/static/..%2Fguards.py")} <= {403, 404}
