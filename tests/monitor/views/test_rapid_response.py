"""The rapid response credit that our inputs give is counted alike from rows and from reports."""

import pytest

from stream_app.monitor.source import FollowedFolder
from tests.monitor.feeding import messages_for, unit
from tests.monitor.folders import plant, show_folders
from tests.review.statements import issue
from tests.support import events

MONTH = "/months/2026-07"


def given(dollars):
    return {"type": "iso_figures", "asset_id": 101, "interval_start": events.at("17:05"), "rrp_credit": dollars}


@pytest.mark.parametrize(
    ("inputs", "query", "credit", "accrued"),
    [
        ([*plant(events.DAY), given(50)], "", "350.00", "400.00"),
        (
            [*plant(events.DAY, ownership_share=75, co_owners=[events.owner(2, 25)]), given(50)],
            "?customer=2",
            "87.50",
            "100.00",
        ),
        ([*plant(events.DAY, ownership_share=40), given(50)], "", "140.00", "160.00"),
        ([*unit(101), given(2)], "", "10.38", "12.38"),
        ([*unit(101), events.dispatch(audit=True), given(2)], "", "0.00", "0.00"),
    ],
    ids=["a generator", "a co-owner", "a share", "a DRR", "a status code"],
)
def test_the_books_accrue_it_beside_dispatch_loc(inputs, query, credit, accrued, store, site, tmp_path):
    store.take_own(messages_for(inputs))
    from_rows = site.get(MONTH + query)
    issue(inputs, tmp_path / "out", ours=True)
    show_folders(site, tmp_path)
    from_reports = site.get(MONTH + query)

    assert {(month["total"]["credit"], month["accrued"]) for month in (from_rows, from_reports)} == {(credit, accrued)}


def test_it_goes_when_its_figure_is_corrected_to_nothing(store, site):
    store.take_own(messages_for([*plant(events.DAY), given(50)]))
    store.take_own(messages_for([*plant(events.DAY), given(0)], revision=2))

    month = site.get(MONTH)

    assert (month["total"]["credit"], month["accrued"]) == ("400.00", "400.00")


def test_it_is_not_taken_off_an_underpayment_a_second_time(store, site, tmp_path):
    store.take_own(messages_for([*plant(events.DAY), given(50)]))
    issue([*plant(events.DAY, lmps=[170]), given(50)], tmp_path / "iso")
    site.source.statements = FollowedFolder([tmp_path / "iso"], is_ours=False)
    site.source.statements.refresh()

    assert site.get(MONTH)["total"]["underpaid"] == "100.00"
