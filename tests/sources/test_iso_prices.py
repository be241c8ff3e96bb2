import json

import pytest

from stream_app import settle
from stream_app.sources.iso_price_json import price_items
from stream_app.sources.options import ReadOptions
from tests.sources.reading import framed, read, read_text, sort_out
from tests.support import events

LMP_COLUMNS = ["Location ID", "Local Time", "Energy Component", "LMP"]
HOUR = [f"01:{minute:02}" for minute in range(0, 60, 5)]
GRIDSTATUS = "Interval Start,Interval End,Market,Location,LMP\n"
INTERVAL = "2026-07-14 21:05:00+00:00,2026-07-14 21:10:00+00:00"


def record(time="17:05:00", **fields):
    location = {"@LocId": "7608", "$": "A ZONE"}
    return {"BeginDate": f"2026-07-14T{time}.000-04:00", "Location": location, "LmpTotal": 31.1} | fields


def reply(value, **options):
    content = value if isinstance(value, bytes) else json.dumps(value).encode()
    return sort_out(price_items(content, "reply", options=ReadOptions(**options)))


def lmp_file(rows, day="07/14/2026", title="Five-Minute LMPs"):
    return framed(LMP_COLUMNS, rows, title, f"Report for: {day} - {day}")


def long_day(tmp_path, times):
    rows = [f'{place},"{time}:00",0,{n}' for n, time in enumerate(times) for place in (1, 2)]
    found = read_text(tmp_path, lmp_file(rows, "11/01/2026"))
    return found._replace(
        events=sorted((e for e in found.events if e["location_id"] == 2), key=lambda e: int(e["lmp"]))
    )


@pytest.mark.parametrize(
    "value",
    [
        {"FiveMinLmps": {"FiveMinLmp": [record()]}},
        {"FiveMinLmps": {"FiveMinLmp": record()}},
        {"FiveMinLmp": [record(LmpTotal="31.10")]},
        [record()],
        record(),
    ],
)
def test_a_record_is_read_however_it_is_wrapped(value, tmp_path):
    wanted = [events.price(lmp="31.1")]

    assert reply(value).events == wanted
    assert read_text(tmp_path, json.dumps(value), "prices.txt").events == wanted
    assert read_text(tmp_path, json.dumps(value, indent=1).encode("utf-16"), "prices.txt").events == wanted


def test_a_price_stamped_a_second_late_belongs_to_its_interval():
    assert reply([record("00:45:01")]).times() == ["00:45-04"]


def test_a_price_keeps_digits_that_a_float_would_lose():
    content = json.dumps(record(LmpTotal=7)).replace(": 7}", ": 0.10000000000000000001}")

    assert reply(content.encode()).column("lmp") == ["0.10000000000000000001"]


def test_a_reserve_price_is_read_and_stamped():
    prices = {"BeginDate": events.at("17:05"), "ReserveZoneId": "7000", "TmsrClearingPrice": 20, "TmorClearingPrice": 0}

    found = reply({"FiveMinReservePrices": {"FiveMinReservePrice": [prices]}}, final=True)

    assert found.events == [events.reserve_price(tmsr="20", tmor="0", final=True)]


def test_a_record_without_its_price_is_no_zero():
    found = reply([record(LmpTotal=None), record("17:10:00", LmpTotal=0)])

    assert found.times() == ["17:10-04"]
    assert found.remarks == ["reply: 1 of its 2 records have no price, and were left out"]


def test_an_hour_with_eleven_of_its_prices_has_one_gap_and_no_average(tmp_path):
    times = [f"17:{minute:02}" for minute in range(0, 60, 5)]
    fleet = [events.asset(), events.offer(), events.dispatch("17:00"), events.dispatch("18:00", 0)]
    fleet += [*map(events.meter, times), *map(events.reserve_price, times)]
    (tmp_path / "lmp.json").write_text(json.dumps([record(f"{time}:00") for time in times if time != "17:25"]))

    result = settle([events.write_events(tmp_path / "fleet", fleet), tmp_path / "lmp.json"], tmp_path / "out")

    assert result.gaps_by_input == {"price": 1}
    assert result.gaps.examples[0].startswith("2026-07-14 17:25, asset 101")


@pytest.mark.parametrize(
    "content",
    [
        '{"FiveMinLmps": {}}',
        '{"FiveMinReservePrices":""}',
        '{"FiveMinLmps": {"FiveMinLmp": []}}',
        "[]",
        "No data exists for this period.\n",
        '"C","Five-Minute LMPs"\n"C","No data exists for this period."\n',
        '"C","Five-Minute LMPs"\nNo data exists for this period.\n',
        lmp_file([]),
    ],
)
def test_a_day_without_data_says_so(content, tmp_path):
    assert read_text(tmp_path, content) == ([], [], [f"{tmp_path / 'data.csv'}: the ISO has no data for this period"])


def test_hourly_prices_do_not_pass_for_five_minute_ones():
    found = reply({"HourlyLmps": {"HourlyLmp": [record("17:00:00")]}})

    assert found.events == []
    assert "'HourlyLmps'" in found.refusals[0]


@pytest.mark.parametrize(
    "content",
    [
        b'{"error": "try later"}',
        b"<html>",
        b'{"FiveMinLmps": {"Five',
        b'{"LmpTotal": %s}' % (b"9" * 5000),
        events.asset(),
    ],
    ids=["an error", "a page", "cut short", "an endless number", "an asset"],
)
def test_a_reply_that_holds_no_prices_is_refused(content):
    found = reply(content)

    assert (found.events, len(found.refusals), found.remarks) == ([], 1, [])


@pytest.mark.parametrize("time", ["17:05:00", "2026-07-14 17:05:00", "7/14/2026 17:05", "5:05:01 PM"])
def test_the_csv_file_gives_the_beginning_of_the_interval(time, tmp_path):
    assert read_text(tmp_path, lmp_file([f'7608,"{time}",1,-2.5'])).events == [events.price(lmp="-2.5")]


def test_a_column_may_be_added_or_moved(tmp_path):
    content = framed(["lmp", "New", " LOCAL  TIME", "Location ID"], ['200,9,"2026-07-14 17:05:00",7608'])

    assert read_text(tmp_path, content).events == [events.price(lmp="200")]


def test_a_missing_column_is_named(tmp_path):
    assert "no column called LMP" in read_text(tmp_path, framed(LMP_COLUMNS[:3], ["1,17:05:00,1"])).refusals[0]


def test_a_time_without_any_day_is_refused(tmp_path):
    content = framed(LMP_COLUMNS, ["1,17:05:00,1,1"], "Report for: 07/14/2026 - 07/15/2026")

    assert "line 4: Local Time: '17:05:00' has no date" in read_text(tmp_path, content).refusals[0]


def test_reserve_headers_may_have_stray_spaces_and_quotes(tmp_path):
    labels = '"Local Time" , "Reserve Zone ID" ,Ten-Minute Spinning Reserve Clearing Price", "Other"'
    content = f'"C","Reserves"\n"H",{labels},Total Reserve Clearing Price"\n"D","07/14/2026 17:05",7000,20,15,10\nT,1\n'

    assert read_text(tmp_path, content).events == [events.reserve_price(tmsr="20", tmor="10")]


@pytest.mark.parametrize(
    ("title", "flag", "final"), [("Final LMPs", False, True), ("Preliminary LMPs", True, None), ("LMPs", True, True)]
)
def test_a_title_that_says_final_or_preliminary_beats_the_flag(title, flag, final, tmp_path):
    assert read_text(tmp_path, lmp_file(["1,17:05:00,1,1"], title=title), final=flag).column("final") == [final]


def test_a_file_cut_short_keeps_its_whole_rows_only(tmp_path):
    content = lmp_file(["1,17:05:00,1,11", "1,17:10:00,1,250"])

    found = read_text(tmp_path, content[: content.index("250") + 2])

    assert [event["lmp"] for event in found.events] == ["11"]
    assert all("cut short" in refusal for refusal in found.refusals) and len(found.refusals) == 2


@pytest.mark.parametrize(
    ("times", "offsets"),
    [
        (["00:55", *HOUR, *HOUR, "02:00"], "4" * 13 + "5" * 13),
        (["01:00", "01:30", "01:10", "01:55"], "4455"),
        (["00:55", "01:00", "01:05"], "444"),
        (["01:50", "01:55", "02:00"], "555"),
        (sorted(HOUR * 2), "45" * 12),
    ],
)
def test_the_order_of_a_locations_rows_tells_the_repeated_hour(times, offsets, tmp_path):
    assert long_day(tmp_path, times).times() == [f"{t}-0{offset}" for t, offset in zip(times, offsets, strict=True)]


@pytest.mark.parametrize("times", [["00:55", *HOUR, "02:00"], HOUR, (HOUR * 2)[::-1], ["01:00", "01:00", "01:05"]])
def test_a_repeated_hour_that_the_order_does_not_explain_is_refused(times, tmp_path):
    found = long_day(tmp_path, times)

    assert not any("T01:" in event["interval_start"] for event in found.events)
    assert "happened twice that day" in found.refusals[0]


def test_a_gridstatus_name_is_found_in_a_later_file_and_keeps_its_place_in_the_order(tmp_path):
    (tmp_path / "a.csv").write_text(
        f"{GRIDSTATUS}{INTERVAL},REAL_TIME_5_MIN,DR.One,1\n{INTERVAL},REAL_TIME_5_MIN,Far,3"
    )
    events.write_events(tmp_path / "b.jsonl", [events.price(lmp=2), events.asset(location_name="dr.one")])

    found = read(tmp_path)

    assert found.events[:2] == [events.price(lmp="1"), events.price(lmp="2")]
    assert found.refusals == []
    assert "left out 1 row whose location, such as 'Far'" in found.remarks[0]


def test_gridstatus_names_without_asset_records_are_refused_with_the_cure(tmp_path):
    found = read_text(tmp_path, f"{GRIDSTATUS}{INTERVAL},REAL_TIME_5_MIN,DR.One,1\n")

    assert "Give the asset records in the same command" in found.refusals[0]


def test_a_name_that_two_locations_share_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text(f"{GRIDSTATUS}{INTERVAL},REAL_TIME_5_MIN,Twin,1\n")
    events.write_events(tmp_path / "b", [events.asset(n, location_id=n, location_name="Twin") for n in (1, 2)])

    assert "to locations 1 and 2" in read(tmp_path).refusals[0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"{INTERVAL},REAL_TIME_HOURLY", "is another market"),
        ("2026-07-14 21:00:00+00:00,2026-07-14 22:05:00+00:00,", "the rows are 65 minutes apart"),
        ("2026-07-14 17:00,2026-07-14 17:15,", "15 minutes apart, and the credit is settled on five-minute prices"),
    ],
)
def test_other_markets_in_a_gridstatus_file_are_refused(row, cause, tmp_path):
    found = read_text(tmp_path, f"{GRIDSTATUS}{row},.Z.MAINE,1\n")

    assert found.events == []
    assert cause in found.refusals[0]
