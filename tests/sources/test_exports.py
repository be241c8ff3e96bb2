"""Exports of historians, dashboards and utilities, which must give the same reads as a clean table."""

from datetime import datetime, timedelta

import pytest

from tests.sources.test_series import METERS, reads, rows

NET = 'tags = { "U{asset_id}.NET" = { field = "energy_mw" } }\n'
MINUTES = [f"2026-07-14 17:0{minute}" for minute in range(5)]


def lines(header, *rows):
    return "\n".join([header, *rows])


def test_samples_that_lost_their_seconds_are_averaged(table):
    found = table(lines(METERS, *(f"1,{time},{mw}" for time in MINUTES for mw in (10, 20, 30, 60))))

    assert (reads(found), found.refusals) == ({"17:00": "30"}, [])
    assert any("have no seconds" in remark for remark in found.remarks)


def test_samples_that_come_again_further_down_are_corrections(table):
    assert reads(table(rows(60, *[10] * 5) + rows(60, *[20] * 5, header=None))) == {"17:00": "20"}


def test_a_final_sample_is_not_averaged_with_the_preliminary_one_beside_it(table):
    text = lines(f"{METERS},final", *(f"1,{time},{cells}" for time in MINUTES for cells in ("10,Y", "20,N")))

    assert reads(table(text)) == {"17:00": "10"}


def test_a_sample_that_is_deleted_in_the_next_row_counts_for_nothing(table):
    samples = [f"1,{time},10,N" for time in MINUTES[:4]]
    text = lines(f"{METERS},Deleted", *samples, f"1,{MINUTES[4]},99,N", f"1,{MINUTES[4]},99,Y")

    assert reads(table(text)) == {"17:00": "10"}


def test_energies_that_lost_their_seconds_are_refused(table):
    found = table(lines("asset_id,time,Energy (kWh)", *(f"1,{time},250" for time in MINUTES for _ in range(4))))

    assert (found.events, "may have lost their seconds" in found.refusals[0]) == ([], True)


@pytest.mark.parametrize(
    "text",
    [
        lines("Tag,Time,Value", *(f"U1.{tag},{time},60" for time in MINUTES for tag in ("NET", "GROSS"))),
        lines("Time,U1.NET,U1.GROSS", *(f"{time},60,63" for time in MINUTES)),
        lines("Tag,Time,Value", f"U1.NET,{MINUTES[0]},60", f"U1.GROSS,{MINUTES[1]},63", f"U1.NET,{MINUTES[2]},60"),
    ],
    ids=["long", "wide", "at different times"],
)
def test_two_tags_for_one_field_are_refused_by_name(text, table):
    found = table(text, NET.replace("NET", "*"))

    assert found.events == []
    assert "'U1.NET'" in found.refusals[0] and "'U1.GROSS'" in found.refusals[0]


def test_a_tag_may_take_over_from_another(table):
    text = lines("Tag,Time,Value", "U1.OLD,2026-07-14 17:00,60", "U1.NEW,2026-07-14 17:05,61")

    assert reads(table(text, NET.replace("NET", "*"))) == {"17:00": "60", "17:05": "61"}


@pytest.mark.parametrize(
    ("label", "good", "bad", "mapping"),
    [
        ("Q", "True", "False", 'quality = { column = "Q", bad = [false] }'),
        ("Q", "Y", "N", 'quality = { column = "Q", good = [true] }'),
        ("Q", "TRUE", "FALSE", 'quality = { column = "Q", bad = [0] }'),
        ("Quality", "0", "1", 'quality = { column = "Quality", good = [0] }'),
        ("Quality", "Good", "Bad", ""),
        ("Data Quality", "192", "Bad_NotConnected", ""),
        ("energy_mw quality", "", "Uncertain", ""),
        ("Good", "True", "False", ""),
        ("Questionable", "0", "1", ""),
        ("Status", "Running", "Comm Fail", ""),
    ],
)
def test_a_sample_that_is_marked_bad_is_left_out(label, good, bad, mapping, table):
    found = table(rows(60, f"10,{good}", f"253,{bad}", *[f"20,{good}"] * 3, header=f"{METERS},{label}"), mapping)

    assert (reads(found), found.refusals) == ({"17:00": "17.5"}, [])
    assert any("row 3: left out for its quality" in remark for remark in found.remarks)


@pytest.mark.parametrize(("label", "mark"), [("Quality", "0"), ("Quality", "Estimated"), ("Status", "Scan Off")])
def test_a_quality_that_is_not_known_is_refused_until_it_is_mapped_or_ignored(label, mark, table):
    text = rows(300, "10,Good", f"253,{mark}", header=f"{METERS},{label}")

    found = table(text)

    assert reads(found) == {"17:00": "10"}
    assert f"line 3: {label}: '{mark}' is a quality that dloc does not know" in found.refusals[0]
    assert table(text, f'ignore = ["{label}"]').column("energy_mw") == ["10", "253"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("U1.NET,Quality,U2.NET,Quality,FAN,Quality", "1,Bad,2,Good,3,Bad"),
        ("U1.NET,Quality,U2.NET,Quality.1", "1,Bad,2,Good"),
        ("U1.NET,U2.NET,FAN,U1.NET Quality,U2.NET Quality,FAN Quality", "1,2,3,Bad,Good,Bad"),
    ],
)
def test_in_a_wide_table_each_tag_has_its_own_quality(header, cells, table):
    assert table(f"Time,{header}\n2026-07-14 17:00,{cells}", NET).column("asset_id") == [2]


@pytest.mark.parametrize("label", ["__deleted", "Is Deleted", "Void"])
def test_a_row_that_is_marked_deleted_is_a_retraction(label, table):
    found = table(f"asset_id,at,ddp_mw,{label}\n1,2026-07-14 17:00,60,false\n1,2026-07-14 17:10,120,true")

    assert found.column("retracted") == [None, True]


@pytest.mark.parametrize("second", ["Timestamp", "Timestamp.1"])
def test_each_tag_takes_the_time_before_it(second, table):
    found = table(f"Timestamp,U1.NET,{second},U2.NET\n2026-07-14 17:00,1,2026-07-14 17:05,2\n,,2026-07-14 17:10,3", NET)

    assert found.times() == ["17:00-04", "17:05-04", "17:10-04"]
    assert found.column("asset_id") == [1, 2, 2]


def test_a_tag_without_its_own_time_does_not_borrow_anothers(table):
    found = table("Timestamp,U1.NET,Timestamp,U2.NET\n2026-07-14 17:00,1,,2", NET)

    assert ([event["asset_id"] for event in found.events], len(found.refusals)) == ([1], 1)


def test_influxdbs_annotations_may_come_before_each_of_its_tables(table):
    above = "#group,false,false,false\n#datatype,dateTime:RFC3339,double,string\n#default,,,\n,_time,_value,unit_id"
    text = lines(above, ",2026-07-14T21:00:00Z,60,1", "", above, ",2026-07-14T21:05:00Z,61,1")

    found = table(text, 'columns = { unit_id = "asset_id", _value = "energy_mw" }')

    assert found.column("energy_mw") == ["60", "61"]


def test_a_short_day_number_among_long_ones_is_exact(table):
    days = ("46217.7118055556", "46217.7125", "46217.7131944444", "46217.7138888889", "46217.7145833333")

    found = table(lines(METERS, *(f"1,{day},{mw}" for day, mw in zip(days, (0, 50, 0, 0, 0), strict=True))))

    assert (reads(found), found.refusals) == ({"17:05": "10"}, [])


def day_in_a_row(labels, unit="kW"):
    cells = ",".join(str(1000 * number) for number in range(1, len(labels) + 1))
    return f"asset_id,Date,Units,{','.join(labels)},Total\n1,7/14/2026,{unit},{cells},9"


def clock_times(first, spelling="%H:%M"):
    return [f"{datetime.min + timedelta(minutes=first + 5 * n):{spelling}}" for n in range(288)]  # noqa: DTZ901


@pytest.mark.parametrize(
    "labels", [clock_times(0), clock_times(5, "%-H:%M"), [*clock_times(5)[:-1], "24:00"], clock_times(5, "%I:%M %p")]
)
def test_a_day_may_be_one_row_with_a_column_for_each_interval(labels, table):
    found = table(day_in_a_row(labels), 'cells = "reduction_mw"')

    assert found.column("reduction_mw") == [str(number) for number in range(1, 289)]
    assert found.column("interval_start")[::287] == ["2026-07-14T00:00:00-04:00", "2026-07-14T23:55:00-04:00"]


@pytest.mark.parametrize("labels", [[f"HE{n:02}" for n in range(1, 25)], [str(n) for n in range(24)]])
def test_or_for_each_hour(labels, table):
    found = table(day_in_a_row(labels, "kWh"), 'type = "meter"')

    assert found.column("energy_mwh") == [str(number) for number in range(1, 25)]
    assert found.times("hour_start")[::23] == ["00:00-04", "23:00-04"]


@pytest.mark.parametrize(
    ("text", "mapping", "cause"),
    [
        (day_in_a_row(clock_times(0)), "", 'a column for each time of day. Say what its cells hold, as with cells = "'),
        (day_in_a_row(clock_times(0), ""), 'type = "meter"', "whether its cells are power or energy"),
        (day_in_a_row([str(n) for n in range(1, 97)]), 'type = "meter"', "Label each with its time"),
    ],
    ids=["field", "unit", "numbered"],
)
def test_such_a_table_is_refused_where_it_leaves_something_open(text, mapping, cause, table):
    found = table(text, mapping)

    assert (found.events, cause in found.refusals[0]) == ([], True)
