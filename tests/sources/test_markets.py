"""Day-ahead and real-time inputs have the same columns, and neither may pass for the other."""

import json

import pytest
from xlsxwriter import Workbook

from tests.sources.reading import framed, read, read_text

OFFER = "asset_id,hour_start,min_mw,max_mw,price_1,mw_1{}\n1,2026-07-14 17:00,1,9,40,9{}\n"
HOURLY = "Location ID,Date,Hour Ending,{}\n4000,7/14/2026,17,31\n4000,7/14/2026,18,32\n"
FIVE_MINUTES = "location_id,interval_start,{}\n4000,2026-07-14 17:00,{cells}\n4000,2026-07-14 17:05,{cells}\n"
ISO_LABELS = ["Date", "Hour Ending", "Location ID", "Location Name", "Locational Marginal Price", "Energy Component"]
COMMITMENT = "Asset ID,Start,End,Reason,{}\n1,2026-07-14 17:00,2026-07-14 19:00,lv var,{}\n"


def offer(label="", cell=""):
    return OFFER.format(label and f",{label}", cell and f",{cell}")


def iso_lmps(day, hours):
    rows = [f'"{day}","{hour}","4000",".H.INTERNAL_HUB",{30 + n}.25,1' for n, hour in enumerate(hours)]
    return framed(ISO_LABELS, rows, "Day-Ahead Energy Market Hourly LMP Report")


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("offers.csv", offer(), "offer"),
        ("adam-offers-3da4.csv", offer(), "offer"),
        ("offers.csv", offer("DA LMP", "99"), "offer"),
        ("DA offers.csv", offer(), "day_ahead_offer"),
        ("DayAheadOffers.csv", offer(), "day_ahead_offer"),
        ("offers_da20260714.csv", offer(), "day_ahead_offer"),
        ("day-ahead/offers.csv", offer(), "day_ahead_offer"),
        ("day-ahead/rt_offers.csv", offer(), "offer"),
        ("da_bids.csv", offer(), "day_ahead_bid"),
        ("offers at commitment.csv", offer(), "commitment_offer"),
        ("offers.csv", "Day-Ahead Offers, July\n" + offer(), "day_ahead_offer"),
        ("offers.csv", offer("Market", "DAM"), "day_ahead_offer"),
        ("da_and_rt_offers.csv", offer("Market", "RT"), "offer"),
        ("Moore Dam offers.csv", offer("Market", "Real-Time"), "offer"),
        ("day-ahead.csv", offer("type", "offer"), "offer"),
        ("prices.csv", HOURLY.format("DA LMP ($/MWh)"), "day_ahead_price"),
        ("da_lmp.csv", HOURLY.format("LMP"), "day_ahead_price"),
        ("Moore Dam prices.csv", FIVE_MINUTES.format("LMP", cells=31), "price"),
        ("prices.csv", FIVE_MINUTES.format("DA LMP,LMP", cells="99,31"), "price"),
    ],
    ids=lambda value: value[:24],
)
def test_a_table_is_of_the_market_that_it_names(name, text, expected, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)

    found = read_text(tmp_path, text, name)

    assert set(found.column("type")) == {expected}
    assert found.column("lmp")[0] in (None, "31")


@pytest.mark.parametrize(
    ("name", "text", "mapping", "cause"),
    [
        ("da_and_rt_offers.csv", offer(), "", "may mean that these are day-ahead offers"),
        ("Moore Dam offers.csv", offer(), "", "Add a column called market"),
        ("rt_offers.csv", "Day-Ahead Offers\n" + offer(), "", "may mean that these are day-ahead offers"),
        ("da_offers.csv", offer(), 'type = "offer"', "may mean that these are day-ahead offers"),
        ("da_offers.csv", offer("Market", "RT"), "", "another market than the table's"),
        ("prices.csv", HOURLY.format("LMP"), "", "day_ahead_prices"),
        ("da_prices.csv", FIVE_MINUTES.format("LMP", cells=31), "", "day-ahead, which are hourly"),
        ("da_prices.csv", HOURLY.format("RT LMP"), 'columns = { "RT LMP" = "lmp" }', "five-minute"),
        ("p.csv", HOURLY.format("RT"), 'type = "day_ahead_price"\ncolumns = { RT = "lmp" }', "another market"),
        ("p.csv", FIVE_MINUTES.format("type,DA LMP", cells="price,31"), "", "'DA LMP' is another market"),
        (
            "c.csv",
            COMMITMENT.format("Source,Min Run Time", "RT,60").replace("\n", "\n,,date,,,minutes\n", 1),
            "",
            "to hours",
        ),
    ],
    ids=lambda value: value[:24],
)
def test_a_table_that_could_be_read_in_two_ways_is_refused(name, text, mapping, cause, table):
    found = table(text, mapping, name)

    assert found.events == []
    assert cause in found.refusals[0]


def test_a_workbooks_name_speaks_only_for_a_sheet_that_has_none_of_its_own(tmp_path):
    with Workbook(tmp_path / "day-ahead offers.xlsx") as book:
        for name in ("Sheet1", "RT offers", "offers"):
            sheet = book.add_worksheet(name)
            for number, line in enumerate(offer().splitlines()):
                sheet.write_row(number, 0, line.split(","))

    found = read(tmp_path)

    assert [event["type"] for event in found.events] == ["day_ahead_offer", "offer"]
    assert ["sheet offers" in refusal for refusal in found.refusals] == [True]


def test_one_gridstatus_file_may_hold_both_markets(tmp_path):
    rows = ["17:00-04:00,2026-07-14 18:00-04:00,DAY_AHEAD_HOURLY", "17:00-04:00,2026-07-14 17:05-04:00,REAL_TIME_5_MIN"]
    text = "Interval Start,Interval End,Market,Location,LMP\n" + "".join(
        f"2026-07-14 {row},.Z.MAINE,31\n" for row in rows
    )

    day_ahead, real_time = read_text(tmp_path, text).events

    assert day_ahead == {
        "type": "day_ahead_price",
        "location_id": 4001,
        "hour_start": real_time["interval_start"],
        "lmp": "31",
    }


def test_the_columns_of_a_commitment_and_an_offer_may_have_their_usual_names(table):
    labels = "Market,Startup Cost ($),Min Run Time,Release Time,Shutdown Time"
    found = table(COMMITMENT.format(labels, 'DA,"$1,500.00",2,2026-07-14 17:10,2026-07-14 18:50'))
    (offered,) = table(offer("No Load Cost ($/hr),Must Run", "310.5,Y")).events

    assert found.events == [
        {
            "type": "commitment",
            "asset_id": 1,
            "start": "2026-07-14T17:00:00-04:00",
            "end": "2026-07-14T19:00:00-04:00",
            "source": "Day-Ahead",
            "reason": "LV VAR",
            "start_up_fee": "1500",
            "min_run_time_hours": "2",
            "released_at": "2026-07-14T17:10:00-04:00",
            "shutdown_at": "2026-07-14T18:50:00-04:00",
        }
    ]
    assert "took 'Min Run Time' to be in hours" in found.remarks[0]
    assert (offered["no_load_fee"], offered["self_scheduled"]) == ("310.5", True)


def test_an_instruction_stands_though_its_reason_is_in_an_operators_own_words(table):
    found = table("asset_id,at,ddp_mw,Reason\n1,2026-07-14 17:00,5,called by phone\n1,2026-07-14 17:05,6,lscpr")

    assert found.column("reason") == [None, "LSCPR"]


@pytest.mark.parametrize(
    ("day", "hours", "starts"),
    [
        ("11/01/2026", ["01", "02", "02X", "03", "24"], ["00:00-04", "01:00-04", "01:00-05", "02:00-05", "23:00-05"]),
        ("03/08/2026", ["01", "02", "04"], ["00:00-05", "01:00-05", "03:00-04"]),
        ("03/08/2026", ["01", "03", "04"], ["00:00-05", "01:00-05", "03:00-04"]),
    ],
)
def test_the_isos_day_ahead_file_gives_final_hourly_prices_when_the_clocks_change(day, hours, starts, tmp_path):
    found = read_text(tmp_path, iso_lmps(day, hours))

    assert found.times("hour_start") == starts
    assert found.column("lmp") == [f"{30 + n}.25" for n in range(len(hours))]
    assert {(event["type"], event["final"]) for event in found.events} == {("day_ahead_price", True)}


def test_an_hourly_reply_is_day_ahead_only_if_its_name_says_so(tmp_path):
    record = {"BeginDate": "2026-07-14T17:00:00.000-04:00", "Location": {"@LocId": "4000"}, "LmpTotal": 31}
    reply = json.dumps({"HourlyLmps": {"HourlyLmp": [record]}})

    assert read_text(tmp_path, reply, "WW_DALMP_ISO_20260714.json").column("type") == ["day_ahead_price"]
    assert read_text(tmp_path, reply, "lmp_rt_final_20260714.json").events == []
