"""Rows that are not five minutes apart."""

from datetime import datetime, timedelta
from random import Random

import pytest

START = datetime.fromisoformat("2026-07-14T17:00")
METERS = "asset_id,interval_start,energy_mw"


def rows(seconds, *values, header=METERS, subject=1, start=START):
    lines = [f"{subject},{start + timedelta(seconds=seconds * n)},{value}" for n, value in enumerate(values)]
    return "\n".join([header, *lines] if header else lines) + "\n"


def reads(found, field="energy_mw"):
    return {event["interval_start"][11:16]: event.get(field) for event in found.events}


def test_samples_are_averaged_over_time_and_not_by_count(table):
    text = rows(1, *[0] * 60) + rows(60, 10, 10, 10, 10, header=None, start=START + timedelta(minutes=1))

    assert reads(table(text)) == {"17:00": "8"}


def test_a_sample_holds_into_the_next_interval(table):
    assert reads(table(rows(120, 10, 10, 20, 30, 30))) == {"17:00": "12", "17:05": "28"}


def test_the_order_of_the_rows_and_other_assets_among_them_change_nothing(table):
    lines = (rows(4, *range(150), header=None) + rows(60, *range(10), header=None, subject=2)).splitlines()
    in_order = table("\n".join([METERS, *lines])).events
    Random(1).shuffle(lines)

    assert sorted(table("\n".join([METERS, *lines])).events, key=str) == sorted(in_order, key=str)
    assert [event["energy_mw"] for event in in_order] == ["37", "112", "2", "7"]


@pytest.mark.parametrize(
    ("mapping", "expected"),
    [("", {}), ("hold_seconds = 240", {"17:00": "1"}), ("min_coverage = 0.6", {"17:00": "1"})],
)
def test_an_interval_that_is_poorly_covered_is_left_out_and_reported(mapping, expected, table):
    found = table(rows(60, 1, 1), mapping)

    assert reads(found) == expected
    assert any("left out asset 1 at 2026-07-14T17:00" in remark for remark in found.remarks) == (not expected)


@pytest.mark.parametrize(
    ("cells", "mapping"),
    [
        ("-9999.0,ok", "missing = [-9999]"),
        ("I/O Timeout,ok", 'missing = ["i/o timeout"]'),
        ("0,BAD", 'quality = { column = "Q", bad = ["Bad"] }'),
        ("0,", 'quality = { column = "Q", good = ["ok"] }'),
    ],
)
def test_a_bad_sample_counts_for_nothing_and_ends_the_one_before_it(cells, mapping, table):
    found = table(rows(60, "10,ok", cells, "20,ok", "20,ok", "20,ok", header=f"{METERS},Q"), mapping)

    assert (reads(found), found.refusals) == ({"17:00": "17.5"}, [])


def test_a_value_that_the_mapping_does_not_foresee_is_refused_once_for_the_table(table):
    found = table(rows(60, 10, *["Comm Fail"] * 9))

    assert found.events == []
    assert [refusal.partition("data.csv, ")[2][:45] for refusal in found.refusals] == [
        "line 3 and 8 more: energy_mw: 'Comm Fail' is "
    ]


def test_a_mean_is_final_only_if_all_its_samples_are(table):
    found = table(rows(60, *["1,Y"] * 9, "1,N", header=f"{METERS},final"))

    assert reads(found, "final") == {"17:00": True, "17:05": None}


def test_energy_that_is_stamped_at_the_end_of_each_minute(table):
    found = table(rows(60, 999, 100, 100, 100, 100, 600, header="asset_id,interval_end,Energy (kWh)"))

    assert reads(found) == {"16:55": None, "17:00": "12"}


def test_the_repeated_hour_is_averaged_twice_where_the_stamps_tell_it_apart(table):
    text = rows(60, *[1] * 60, *[2] * 60, start=datetime.fromisoformat("2026-11-01T05:00Z"))

    assert table(text).times()[::12] == ["01:00-04", "01:00-05"]


@pytest.mark.parametrize("minutes", [10, 15, 30])
def test_longer_rows_are_refused_once_with_their_spacing_unless_the_mapping_spreads_them(minutes, table):
    text = rows(60 * minutes, *range(1, 9), header="asset_id,interval_start,MWh")

    refused, spread = table(text), table(text, "spread = true")

    assert (refused.events, len(refused.refusals)) == ([], 1)
    assert f"{minutes} minutes apart" in refused.refusals[0] and "spread = true" in refused.refusals[0]
    assert spread.column("energy_mw") == [str(n * 60 // minutes) for n in range(1, 9) for _ in range(minutes // 5)]


@pytest.mark.parametrize(
    "text",
    [
        rows(3600, 80, 70),
        rows(3600, 80, 70, header="asset_id,interval_end,energy_mw", start=START + timedelta(hours=1)),
        rows(3600, 80000, 70000, header="asset_id,time,Energy kWh"),
        "Asset ID,Date,Hour End,MWh\n1,7/14/2026,18,80\n1,7/14/2026,19,70",
        "asset_id,hour_start,energy_mw\n1,2026-07-14 17:00,80\n1,2026-07-14 18:00,70",
        "type,asset_id,hour_start,Energy (MWh)\nhourly_meter,1,2026-07-14 17:00,80\nhourly_meter,1,2026-07-14 18:00,70",
        "asset_id,date,interval_start,interval_end,MWh\n1,7/14/2026,17:00,17:59,80\n1,7/14/2026,18:00,19:00,70",
    ],
)
def test_hourly_rows_are_hourly_meters(text, table):
    found = table(text)

    assert (found.times("hour_start"), found.column("energy_mwh")) == (["17:00-04", "18:00-04"], ["80", "70"])


def test_each_asset_and_each_day_has_its_own_spacing(table):
    tomorrow = START + timedelta(1)
    text = (
        rows(3600, *[1] * 6)
        + rows(300, *[1] * 9, header=None, start=tomorrow)
        + rows(3600, 1, 1, header=None, subject=2)
    )

    assert table(text).column("type") == ["hourly_meter"] * 6 + ["meter"] * 9 + ["hourly_meter"] * 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rows(3600, 1, 2, header="asset_id,interval_start,reduction_mw"), "Only a generator or a DARD can have"),
        (rows(3600, 1, 2, header="location_id,interval_start,lmp"), "1 hour apart, and the credit is settled on five"),
        ("location_id,Date,Hour End,lmp\n4000,7/14/2026,18,50", "1 hour apart"),
        (rows(1200, 1, 2, 3, 4), "20 minutes apart, and only 5, 10, 15, 30 or 60"),
        (rows(86_400, 1, 2, 3, 4), "24 hours apart"),
        (
            rows(433, 1, 2, 3, 4, 5),
            "irregular times, and not at the starts of five-minute intervals. If they are samples",
        ),
        (rows(300, 1, header="asset_id,time,MWh"), "does not show whether it is for five minutes or an hour"),
        ("asset_id,interval_start,interval_end,energy_mw\n1,2026-07-14 00:00,2026-07-15 00:00,1", "24 hours apart"),
    ],
)
def test_a_row_is_never_taken_for_one_interval_of_a_longer_period(text, cause, table):
    found = table(text)

    assert (found.events, cause in found.refusals[0]) == ([], True)


def test_a_few_rows_that_only_look_hourly_can_be_declared_five_minutes_long(table):
    assert reads(table(rows(3600, 1, 2), "spacing = 5")) == {"17:00": "1", "18:00": "2"}
    assert reads(table(rows(900, 1, 2, start=START + timedelta(minutes=5)))) == {"17:05": "1", "17:20": "2"}


def test_a_stamp_a_hair_early_is_on_time_and_a_refusal_quotes_the_cell(table):
    stamps = ("17:00:00", "17:04:59.999999", "17:10:00", "17:17:00", "17:20:00")

    found = table("\n".join([METERS, *(f"1,7/14/2026 {stamp},1" for stamp in stamps)]))

    assert list(reads(found)) == ["17:00", "17:05", "17:10", "17:20"]
    assert "line 5: interval_start: '7/14/2026 17:17:00' is not the start" in found.refusals[0]


def test_a_last_stamp_of_midnight_under_the_same_date_ends_that_date(table):
    text = "asset_id,date,interval_end,energy_mw\n" + "".join(f"1,7/14/2026,{t},1\n" for t in ("0:00", "23:55", "0:00"))

    assert [start[8:16] for start in table(text).column("interval_start")] == ["13T23:55", "14T23:50", "14T23:55"]


def test_rows_that_another_column_tells_apart_are_no_corrections(table):
    text = "asset_id,Store,interval_start,reduction_mw\n1,A,2026-07-14 17:00,3\n1,B,2026-07-14 17:00,3"

    found = table(text)

    assert (found.events, "'Store' tells them apart" in found.refusals[0]) == ([], True)
    assert len(table(text, 'ignore = ["Store"]').events) == 2


def test_a_blank_reading_is_put_down_to_its_own_column(table):
    found = table("asset_id,interval_start,energy_mw,reduction_mw\n1,2026-07-14 17:00,,NaN")

    assert "line 2: reduction_mw: 'NaN' is no reading" in found.refusals[0]
