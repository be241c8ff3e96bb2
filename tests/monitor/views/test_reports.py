from tests.monitor.feeding import messages_for, unit
from tests.support import events

NAME = "SD_RTNCPCDRRDLOC_000000001_2026071400_202607150{}1000.CSV"


def test_every_version_is_listed_newest_first_in_eastern_time(store, site):
    for revision in (2, 1, 2):
        store.take_own(messages_for([*unit(101), events.meter(reduction_mw=6)][: 6 + revision], revision))

    sheet, report = site.get("/days/2026-07-14/reports")["reports"]
    assert [version["total"] for version in sheet["versions"]] == [None, None]
    assert [(version["version_eastern"], version["total"]) for version in report["versions"]] == [
        ("2026-07-15 01:10:00 EDT", "10.27"),
        ("2026-07-15 00:10:00 EDT", "12.38"),
    ]


def test_what_changed_names_each_row_and_each_column_that_differs(store, site):
    figures = {"type": "iso_figures", "asset_id": 101, "interval_start": events.at("17:05"), "rrp_credit": 2}
    store.take_own(messages_for([*unit(101), *unit(102), *unit(103)], 1))
    store.take_own(messages_for([*unit(101), figures, *unit(102), *unit(104, name='=A1, "B"')], 2))

    changes = site.get(f"/reports/{NAME.format(5)}/changes")
    assert changes["previous_file_name"] == NAME.format(4)
    assert [(row["asset_name"], row["change"], row["credit_change"]) for row in changes["listed"]] == [
        ('=A1, "B"', "added", "12.38"),
        ("UNIT 103", "removed", "-12.38"),
        ("UNIT 101", "changed", "-2.00"),
    ]
    assert changes["listed"][2]["columns"] == [
        {"label": "Rapid Response Pricing Opportunity Cost NCPC Credit", "before": "0.00", "after": "2.00"},
        {"label": "Adjusted Dispatch LOC", "before": "12.38", "after": "10.38"},
    ]
    assert "no version earlier" in site.get(f"/reports/{NAME.format(4)}/changes", 404)["error"]
