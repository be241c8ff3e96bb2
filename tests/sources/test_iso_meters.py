import gzip
import io
from datetime import date, timedelta

import openpyxl
import pytest

from stream_app.rules.calendar import DAY, midnight
from tests.sources.reading import read_text

HOURS = list(range(1, 25))


def stamps(day, minutes=60):
    day, step = date.fromisoformat(day), timedelta(minutes=minutes)
    count = (midnight(day + DAY) - midnight(day)) // step
    return [f"{midnight(day) + number * step:%Y-%m-%dT%H:%M:%SZ}" for number in range(count)]


def xml(day="2026-07-14", minutes=60, about=""):
    begins = stamps(day, minutes)
    readings = (
        f"<energy_reading><begin>{begin}</begin><mw>{n - 1.5}</mw></energy_reading>\n"
        for n, begin in enumerate(begins, start=1)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<reading_blocks xmlns="http://xmlns.iso-ne.com/metering/reading_blocks">'
        f"<reading_block><asset_id>102</asset_id><reading_block_begin>{begins[0]}</reading_block_begin>{about}\n"
        f"{''.join(readings)}</reading_block></reading_blocks>\n"
    )


def csv(header, times):
    rows = [f"{time},{n - 1.5}" for n, time in enumerate(times, start=1)]
    return "\n".join(["Meter", "Daily", "***", header, *rows, "***\n"])


def old_csv(day="07/14/2026", hours=HOURS, kind="Unit"):
    return csv(f"9,102,{kind},{day}", hours)


def sub_hourly_csv(day="2026-07-14", minutes=60):
    begins = stamps(day, minutes)
    return csv(f"9,102,UNIT,{'Hourly' if minutes == 60 else 'Five Minute'},{begins[0]}", begins)


def test_an_hours_reading_is_its_energy_with_its_sign_and_is_not_final(tmp_path):
    found = read_text(tmp_path, old_csv())

    assert found.column("energy_mwh")[-1] == "22.5"
    assert found.events[0] == {
        "type": "hourly_meter",
        "asset_id": 102,
        "hour_start": "2026-07-14T00:00:00-04:00",
        "energy_mwh": "-0.5",
    }
    assert read_text(tmp_path, old_csv(), final=True).column("final") == [True] * 24


@pytest.mark.parametrize(
    ("day", "hours", "first_times"),
    [
        ("2026-07-14", HOURS, ["00:00-04", "01:00-04", "02:00-04", "03:00-04"]),
        ("2026-11-01", ["01", "02", "02*", *HOURS[2:]], ["00:00-04", "01:00-04", "01:00-05", "02:00-05"]),
        ("2026-03-08", [1, *HOURS[2:]], ["00:00-05", "01:00-05", "03:00-04", "04:00-04"]),
    ],
)
def test_the_three_forms_agree_on_any_day(day, hours, first_times, tmp_path):
    found = read_text(tmp_path, old_csv(f"{date.fromisoformat(day):%m/%d/%Y}", hours))

    assert found.times("hour_start")[:4] == first_times
    assert len(found.events) == len(hours)
    assert read_text(tmp_path, xml(day)) == read_text(tmp_path, sub_hourly_csv(day)) == found


@pytest.mark.parametrize(("day", "count"), [("2026-07-14", 288), ("2026-11-01", 300), ("2026-03-08", 276)])
def test_five_minute_readings_are_reads(day, count, tmp_path):
    found = read_text(tmp_path, sub_hourly_csv(day, 5))

    assert found.column("type") == ["meter"] * count
    assert (found.times()[1][:5], found.events[1]["energy_mw"]) == ("00:05", "0.5")
    assert read_text(tmp_path, xml(day, 5, "<asset_type_desc>Unit</asset_type_desc>")) == found


def as_workbook(text):
    workbook = openpyxl.Workbook()
    for line in text.splitlines():
        cells = line.split(",")
        workbook.active.append([9, 102, "Unit", date(2026, 7, 14)] if cells[2:] else [*map(number_or_text, cells)])
    workbook.save(content := io.BytesIO())
    return content.getvalue()


def number_or_text(cell):
    return float(cell) if cell[-1].isdigit() else cell


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(xml().encode()),
        xml().encode("utf-16"),
        "\n" + xml().replace("\n", "\r\n"),
        xml().replace("<", "<m:").replace("<m:/", "</m:").replace("<m:?", "<?").replace("xmlns=", "xmlns:m="),
        xml(about="<asset_type_desc>Unit</asset_type_desc><meter_interval_type>Hourly</meter_interval_type>"),
        gzip.compress(old_csv().encode()),
        old_csv("7/14/26").replace("\n", ",,\r\n"),
        old_csv("14.07.2026").replace(",", ";").replace(".5", ",5"),
        old_csv().replace("Meter\nDaily", "Meter Daily"),
        as_workbook(old_csv()),
    ],
    ids=range(10),
)
def test_it_reads_alike_however_it_was_saved(content, tmp_path):
    assert read_text(tmp_path, content) == read_text(tmp_path, old_csv())


@pytest.mark.parametrize("kind", ["Tie Line", "FCM Demand"])
def test_only_a_units_or_a_loads_readings_are_taken(kind, tmp_path):
    found = read_text(tmp_path, old_csv(kind=kind) + old_csv().replace("102", "103"))

    assert found.column("asset_id") == [103] * 24
    assert f"passed over the blocks of type {kind} (1)" in found.remarks[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (old_csv("03/08/2026", range(1, 24)), "'2' is no Hour Ending of 2026-03-08. Use 1, 3, 4"),
        (old_csv("11/01/2026", range(1, 26)), "'25' is no Hour Ending of 2026-11-01. Use 1, 2, 2*, 3"),
        (old_csv("11/01/2026", [1, 2, *HOURS[1:]]), "'2' comes twice"),
        (old_csv(hours=range(24)), "'0' is no Hour Ending"),
        (old_csv("July"), "'July' is no date"),
        (old_csv(kind="Battery"), "'Battery' is no asset type"),
        (sub_hourly_csv().replace("Z", ""), "has no time zone"),
        (sub_hourly_csv(minutes=5).replace("Five Minute", "Hourly"), "does not begin an hour of 2026-07-14"),
        (xml().replace("T04:00:00Z</reading", "T00:00:00Z</reading"), "does not begin an operating day"),
        (xml().replace("?>", '?><!DOCTYPE r [<!ENTITY e "1">]>').replace("-0.5", "&e;"), "has a DOCTYPE"),
        (xml()[:-200], "cut short or damaged"),
    ],
    ids=lambda value: value[:30],
)
def test_a_block_whose_times_or_type_cannot_be_right_is_refused_whole_and_once(content, cause, tmp_path):
    found = read_text(tmp_path, content)

    (refusal,) = found.refusals
    assert found.events == []
    assert cause in refusal


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (old_csv().replace("\n3,1.5", "\n3,"), "line 7: MW: is missing"),
        (old_csv().replace("\n3,1.5", "\n3,1,234.5"), "line 7: the row has 3 cells"),
        (old_csv().replace("\n3,1.5", ""), "lacks 1 of its 24 readings, the first at 2026-07-14T02:00:00-04:00"),
        (old_csv()[:-7], "line 28: the file ends in this row"),
        (xml().replace("<mw>1.5</mw>", "<mw/>"), "reading 3: MW: is missing"),
        (xml().replace("<mw>1.5</mw>", "<mw>1,500</mw>"), "reading 3: MW: '1,500' is not a number"),
    ],
    ids=lambda value: value[:30],
)
def test_a_reading_that_is_bad_or_absent_is_named_and_is_no_zero(content, cause, tmp_path):
    found = read_text(tmp_path, content)

    assert len(found.events) == 23
    assert cause in found.refusals[0]


def test_blocks_before_damage_are_kept(tmp_path):
    found = read_text(tmp_path, xml().replace("\n", "").replace("</reading_blocks>", "<reading_block></oops>"))

    assert len(found.events) == 24
    assert "cut short or damaged" in found.refusals[0]


def test_a_reply_without_blocks_has_no_data(tmp_path):
    assert "the ISO has no data" in read_text(tmp_path, "<reading_blocks/>").remarks[0]
