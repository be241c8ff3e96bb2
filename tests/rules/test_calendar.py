from datetime import date, datetime

import pytest

from stream_app.rules.calendar import interval_at, operating_day


@pytest.mark.parametrize(("day", "count"), [("2026-07-14", 288), ("2026-03-08", 276), ("2026-11-01", 300)])
def test_a_day_has_a_distinct_label_for_each_of_its_intervals(day, count):
    intervals = operating_day(date.fromisoformat(day)).intervals

    assert len({interval.label for interval in intervals}) == len(intervals) == count


@pytest.mark.parametrize(
    ("instant", "label", "hour_end"),
    [
        ("2026-07-14T00:00:00-04:00", "00:00", "01"),
        ("2026-07-14T23:59:59-04:00", "23:55", "24"),
        ("2026-11-01T01:55:00-04:00", "01:55", "02"),
        ("2026-11-01T01:00:00-05:00", "01:00X", "02X"),
        ("2026-11-01T02:00:00-05:00", "02:00", "03"),
        ("2026-03-08T00:55:00-05:00", "00:55", "01"),
        ("2026-03-08T01:00:00-05:00", "02:00", "03"),
        ("2026-03-08T03:00:00-04:00", "03:00", "04"),
    ],
)
def test_an_interval_is_labelled_as_the_settlement_reports_label_it(instant, label, hour_end):
    interval = interval_at(datetime.fromisoformat(instant))

    assert (interval.label, interval.hour_end) == (label, hour_end)
