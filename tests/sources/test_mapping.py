import pytest

from stream_app import DlocError
from tests.sources.reading import read_text
from tests.support import events

RULE = '[[tables.files]]\nmatch = "SCADA*.csv"\n'
EXPORT = f"""{RULE}
columns = {{ "Unit" = "asset_id", "Read Time" = "interval_start", "Usage" = "reduction_mw" }}
units = {{ reduction_mw = "kWh" }}
stamps = "end"
time_zone = "UTC"
ignore = ["Quality"]
values = {{ net_supply_mw = 0.125 }}
"""
PRICE = "location_id;interval_start;lmp\n7608;06/07/2026 16:05;1.234\n"


def test_a_rule_adapts_an_export(settings, tmp_path):
    settings(EXPORT)

    found = read_text(tmp_path, "Unit,Read Time,Usage,Quality\n101,2026-07-14 21:10,433.5,ok\n", "scada-july.csv")

    assert found == ([events.meter(reduction_mw="5.202", net_supply_mw="0.125", step_is_guessed=True)], [], [])


def test_a_rule_leaves_other_files_alone(settings, tmp_path):
    settings(EXPORT)

    assert read_text(tmp_path, "asset_id,interval_start,energy_mw\n1,2026-07-14 17:05,1\n").times() == ["17:05-04"]


@pytest.mark.parametrize(("unit", "mw"), [("kW", "0.6"), ("kWh", "7.2"), ("MWh", "7200"), ("MW", "600")])
def test_a_quantity_becomes_average_mw(unit, mw, settings, tmp_path):
    settings(f'{RULE}units = {{ energy_mw = "{unit}" }}')

    found = read_text(tmp_path, "asset_id,interval_start,energy_mw\n1,2026-07-14 17:05,600\n", "scada.csv")

    assert found.column("energy_mw") == [mw]


def test_a_quarter_hours_energy_is_not_taken_for_an_intervals(settings, tmp_path):
    settings(EXPORT)

    found = read_text(tmp_path, "Unit,Read Time,Usage\n1,2026-07-14 21:15,1\n1,2026-07-14 21:30,1\n", "scada.csv")

    assert found.events == []
    assert "the rows are 15 minutes apart" in found.refusals[0]


def test_a_mapped_column_that_is_gone_is_named(settings, tmp_path):
    settings(EXPORT)

    assert (
        "no column 'Usage'"
        in read_text(tmp_path, "Unit,Read Time,kWh\n1,2026-07-14 21:10,1\n", "scada.csv").refusals[0]
    )


def test_conventions_settle_what_a_file_leaves_in_doubt(settings, tmp_path):
    settings("")
    assert "'1.234' may be 1.234 or 1234" in read_text(tmp_path, PRICE).refusals[0]

    settings('[tables]\ndecimal_mark = ","\ndate_order = "day-first"\ntime_zone = "America/Chicago"')

    assert read_text(tmp_path, PRICE).events == [events.price(events.at("17:05", "2026-07-06"), "1234")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[tables]\ntime_zone = "Boston"', "tables.time_zone: 'Boston' is not a time zone"),
        (f'{RULE}columns = {{ asset_id = "Unit" }}', "'Unit' is not one of dloc's columns"),
        (f'{RULE}units = {{ lmp = "kW" }}', "lmp cannot be in kW"),
        (f'{RULE}stamp = "end"', "tables.files.1.stamp"),
    ],
)
def test_a_bad_mapping_stops_the_job_and_names_its_place(text, cause, settings, tmp_path):
    settings(text)

    with pytest.raises(DlocError, match=cause):
        read_text(tmp_path, PRICE)


OFFER = "asset_id,hour_start,min_mw,max_mw,price_1,mw_1,price_2,mw_2,price_3,mw_3\n1,2026-07-14 17:00,0,150,"
OWNERS = "asset_id,name,kind,location_id,ramp_rate,customer_id,customer_name,ownership_share\n"
OWNERS += "1,A,generator,4000,1,1,One,60\n"


def test_cumulative_offer_mw_become_widths(table):
    (blocks,) = table(f"{OFFER}30,50,60,110,200,150", 'offer_mw = "cumulative"').column("blocks")

    assert [block["mw"] for block in blocks] == ["50", "60", "40"]
    assert "mw_3: 40 is below the 60" in table(f"{OFFER}30,50,60,60,200,40", 'offer_mw = "cumulative"').refusals[0]


@pytest.mark.parametrize(
    ("name", "prices", "type_name"),
    [("bids.csv", (9, 5), "bid"), ("bids.csv", (5, 9), "offer"), ("a.csv", (5, 5), "offer")],
)
def test_a_file_of_bids_is_told_by_its_name_and_its_prices(name, prices, type_name, table):
    assert table(f"{OFFER}{prices[0]},1,{prices[1]},1,,", name=name).column("type") == [type_name]


def test_status_codes_become_flags_and_an_unknown_one_is_refused(table):
    rows = [f"1,2026-07-14 17:0{n},50,{code}" for n, code in enumerate(("4.0", "reg", "1", "9"))]
    mapping = "statuses = { 1 = { online = false }, 4 = {}, REG = { regulating = true } }"

    found = table("\n".join(["asset_id,at,ddp_mw,Status", *rows]), mapping)

    assert [(e.get("online"), e.get("regulating")) for e in found.events] == [(None, None), (None, True), (False, None)]
    assert "line 5: Status: '9' is an unknown code" in found.refusals[0]


def test_a_batterys_signed_samples_are_split_before_they_are_averaged(table):
    rows = [f"7,2026-07-14 17:0{minute},{mw}" for minute, mw in enumerate((10, 10, -20, -20, 0))]

    found = table("\n".join(["asset_id,interval_start,energy_mw", *rows]), "batteries = { 7 = 8 }")

    assert [(event["asset_id"], event["energy_mw"]) for event in found.events] == [(7, "4"), (8, "8")]


def test_so_are_its_instructions_and_without_the_mapping_the_refusal_says_how(table):
    text = "asset_id,at,ddp_mw,regulating\n7,2026-07-14 17:00,-20,Y"

    found = table(text, "batteries = { 7 = 8 }")

    assert [(e["asset_id"], e["ddp_mw"], e["regulating"]) for e in found.events] == [(7, "0", True), (8, "20", True)]
    assert "of kind dard" in table(text).refusals[0]


def test_rows_for_one_asset_with_different_customers_are_its_owners(table):
    (record,) = table(f"{OWNERS}1,A,generator,4000,1,2,Two,40").events

    assert (record["ownership_share"], record["co_owners"]) == ("60", [events.owner(2, "40", customer_name="Two")])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,A,generator,4000,1,2,Two,41", "the shares add up to 101%"),
        ("1,A,generator,4001,1,2,Two,40", "location_id: differs between the rows of asset 1's owners"),
    ],
)
def test_owners_that_make_no_sense_are_refused(row, cause, table):
    found = table(OWNERS + row)

    assert (found.events, cause in found.refusals[0]) == ([], True)
