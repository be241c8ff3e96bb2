from datetime import date, timedelta

import pytest

from stream_app.tabular.stamps import Stamp, parse_stamp

DAY = date(2026, 7, 14)


@pytest.mark.parametrize(
    "text", ["2026/7/14", "20260714", "7/14/26", "14.07.2026", "14-Jul-2026", "Tuesday, July 14th, 2026", "46217"]
)
def test_a_date_has_many_spellings(text):
    assert parse_stamp(text) == Stamp(DAY)


@pytest.mark.parametrize(
    ("text", "minutes"),
    [("0:05", 5), ("12:05 AM", 5), ("12:05 p.m.", 725), ("5 PM", 1020), ("24:00", 1440), ("0.5", 720)],
)
def test_a_time_counts_from_midnight(text, minutes):
    assert parse_stamp(text) == Stamp(time=timedelta(minutes=minutes))


@pytest.mark.parametrize(
    ("zone", "minutes"), [("Z", 0), (" UTC", 0), ("-0400", -240), (" GMT-4", -240), ("+05:30", 330)]
)
def test_an_offset_is_kept(zone, minutes):
    assert parse_stamp(f"2026-07-14T17:05:00.000{zone}").offset == timedelta(minutes=minutes)


@pytest.mark.parametrize(
    "text",
    [
        "17",
        "24:05",
        "17:05 PM",
        "2026-02-30",
        "14/7/2026",
        "07-14-26",
        "7/14",
        "2026-07-14 17:05 CET",
        "46217.71",
        "1999-01-01",
    ],
)
def test_what_is_in_doubt_is_refused(text):
    with pytest.raises(ValueError, match=text):
        parse_stamp(text)
