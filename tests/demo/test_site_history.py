from datetime import date

import pytest

from stream_app import settle
from stream_app.demo.fleet import Fleet
from stream_app.demo.site_history import with_history_for_baselines
from tests.support.cases import assert_same_reports
from tests.support.processes import slow


@pytest.mark.parametrize("day", [date(2026, 11, 8), slow(date(2026, 7, 14))], ids=str)
def test_the_sites_history_gives_the_baselines_that_the_feed_leaves_out(day, tmp_path):
    fleet = Fleet()
    events = [*fleet.records(), *fleet.events(day)]
    (asset_id,) = {event["asset_id"] for event in events if event["type"] == "site_read"}
    given = [event for event in events if event.get("asset_id", asset_id) == asset_id]

    sent = list(with_history_for_baselines(given, day))

    made = settle(sent, tmp_path / "made", dates=[day])
    assert not any("baseline_mw" in event for event in sent)
    assert (made.gaps.count, made.doubts) == (0, {})
    assert made.assets[asset_id].rows > 100
    settle(given, tmp_path / "given", dates=[day])
    assert_same_reports(tmp_path / "made", tmp_path / "given")
