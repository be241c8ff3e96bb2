import pytest

from tests.monitor.feeding import messages_for, small_fleet, unit
from tests.support import events

MONTH = "/months/2026-07"
FINAL = [event | {"final": True} for event in unit(101)]


def on(day, some_events):
    return [{k: v.replace(events.DAY, day) if isinstance(v, str) else v for k, v in e.items()} for e in some_events]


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
        (messages_for(FINAL + on("2026-07-15", unit(101)[1:])), "preliminary"),
    ],
    ids=["final", "a read is not final", "no report", "a gap", "reads stop early", "rows ahead of report", "two days"],
)
def test_a_total_is_only_as_firm_as_its_rows_and_its_report(store, site, messages, status):
    store.take_own(messages)

    month = site.get(MONTH)
    assert {line["status"] for line in (month["total"], *month["customers"], *month["assets"])} == {status}


def test_a_gap_or_reads_that_stop_early_mark_only_their_own_asset(store, site):
    last = [events.price("17:10"), events.reserve_price("17:10"), events.meter("17:10"), events.meter("17:10", 103)]
    store.take_own(messages_for([*unit(101), *unit(102, location_id=4000), *unit(103)[:-1], *last]))

    assert [line["status"] for line in site.get(MONTH)["assets"]] == ["preliminary", "incomplete", "incomplete"]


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
