import pytest

from tests.monitor.feeding import messages_for, small_fleet, unit
from tests.support import events
from tests.support.events import on

MONTH = "/months/2026-07"
FINAL = [event | {"final": True} for event in unit(101)]


@pytest.mark.parametrize(
    ("messages", "status"),
    [
        (messages_for(FINAL), "final"),
        (messages_for(unit(101)), "preliminary"),
        (messages_for(FINAL, reports=False), "incomplete"),
        (messages_for([event for event in FINAL if event["type"] != "offer"]), "incomplete"),
        (messages_for(FINAL[:-1]), "incomplete"),
        (
            messages_for(FINAL) + messages_for([*FINAL, events.meter(reduction_mw=6, final=True)], 2, reports=False),
            "preliminary",
        ),
    ],
    ids=["final", "a read is not final", "no report", "a gap", "reads stop early", "rows ahead of report"],
)
def test_a_total_is_only_as_firm_as_its_rows_and_its_report(store, site, messages, status):
    store.take_own(messages)

    day = site.get(f"/days/{events.DAY}")
    assert {line["status"] for line in (day["total"], *day["assets"], site.get(MONTH)["days"][13])} == {status}


@pytest.mark.parametrize(
    ("days", "preliminary_day", "status"), [(31, None, "final"), (31, 9, "preliminary"), (30, None, "incomplete")]
)
def test_a_month_is_final_only_when_every_one_of_its_days_is(store, site, days, preliminary_day, status):
    by_day = [on(f"2026-07-{n:02}", unit(101) if n == preliminary_day else FINAL) for n in range(1, days + 1)]
    store.take_own(messages_for([event for of_a_day in by_day for event in of_a_day]))

    month = site.get(MONTH)
    assert {line["status"] for line in (month["total"], *month["customers"], *month["assets"])} == {status}
    assert site.request(f"/api{MONTH}/csv")[2].decode().count(f'"{status}"') == 1


def test_each_subaccount_has_its_own_reports_status_though_another_has_no_reads(store, site):
    north = [event | {"final": True} for event in unit(101, subaccount_id="NORTH")]
    south = [events.asset(102, subaccount_id="SOUTH"), events.dispatch("20:00", 5, 102)]
    store.take_own(messages_for([*north, *south]))

    def on_the_day(query):
        return site.get(f"{MONTH}?{query}")["days"][13]

    assert [on_the_day(q)["status"] for q in ("", "subaccount=NORTH", "subaccount=SOUTH")] == [
        "incomplete",
        "final",
        "incomplete",
    ]
    assert on_the_day("subaccount=SOUTH")["unread"] == 48


def test_a_jointly_owned_asset_is_in_each_owners_totals_and_alerts_at_its_share(store, site):
    partner = events.owner(2, 25, subaccount_id="WEST")
    joint = events.generator(("17:05", "17:10", "17:15"), ownership_share=75, co_owners=[partner])
    joint = [event for event in joint if event != events.price("17:15")]
    store.take_own(messages_for(joint))

    for query, credit, cell in (
        ("", "800.00", "400.00"),
        ("customer=1", "600.00", "300.00"),
        ("subaccount=WEST", "200.00", "100.00"),
    ):
        day = site.get(f"/days/{events.DAY}?{query}")
        assert (day["total"]["credit"], day["total"]["gaps"], day["alerts"]["open"]) == (credit, 1, 1)
        assert [asset["cells"][205] for asset in day["assets"]] == [cell]
        assert site.get(f"{MONTH}?{query}")["total"]["credit"] == credit
    assert [line["credit"] for line in site.get(MONTH)["assets"]] == ["600.00", "200.00"]
    assert site.get(MONTH)["total"]["reported"] == "800.00"


def test_a_gap_or_reads_that_stop_early_mark_only_their_own_asset(store, site):
    last = [events.price("17:10"), events.reserve_price("17:10"), events.meter("17:10"), events.meter("17:10", 103)]
    store.take_own(messages_for([*unit(101), *unit(102, location_id=4000), *unit(103)[:-1], *last]))

    assert [line["status"] for line in site.get(f"/days/{events.DAY}")["assets"]] == [
        "preliminary",
        "incomplete",
        "incomplete",
    ]


def test_a_day_with_no_rows_has_no_credit_and_other_months_stay_out(store, site):
    store.take_own(messages_for([e for day in ("06-30", "07-01", "07-31", "08-01") for e in on(f"2026-{day}", FINAL)]))

    month = site.get(MONTH)
    assert [day["credit"] for day in month["days"]] == ["12.38", *[None] * 29, "12.38"]
    assert (month["total"]["credit"], month["total"]["days"]) == ("24.76", 2)


def test_an_asset_that_changes_hands_is_credited_to_each_owner_for_its_own_days(store, site):
    sold = events.asset(customer_id=2, customer_name="Sample Flex", effective_from="2026-07-15")
    store.take_own(messages_for([*unit(101), sold, *on("2026-07-15", unit(101)[1:])]))

    lines = [(line["customer_id"], line["asset_id"], line["credit"]) for line in site.get(MONTH)["assets"]]
    assert lines == [(1, 101, "12.38"), (2, 101, "12.38")]


def test_assets_with_no_subaccount_have_a_line_among_the_subaccounts(store, site):
    store.take_own(messages_for(small_fleet()))

    lines = [(line["subaccount_id"], line["credit"], line["gaps"]) for line in site.get(MONTH)["subaccounts"]]
    assert lines == [("9001", "12.38", 0), (None, "12.38", 1)]


def test_a_renamed_asset_and_customer_keep_one_line_under_their_latest_names(store, site):
    names = {"2026-07-15": "ZULU", "2026-07-16": "MIKE"}
    records = [events.asset(name=name, customer_name=name, effective_from=day) for day, name in names.items()]
    store.take_own(messages_for([*unit(101), *records, *(e for day in names for e in on(day, unit(101)[1:]))]))

    month = site.get(MONTH)
    assert [(line["name"], line["credit"], line["days"]) for line in month["assets"]] == [("MIKE", "37.14", 3)]
    assert [line["customer_name"] for line in month["customers"]] == ["MIKE"]
