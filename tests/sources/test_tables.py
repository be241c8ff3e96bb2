import openpyxl
import pytest

from stream_app.sources.paths import read_paths
from tests.sources.reading import read, read_text
from tests.support import events

METERS = "asset_id,interval_start,reduction_mw,net_supply_mw\n"
READ = "101,2026-07-14 17:05"
ASSETS = "asset_id,name,kind,customer_id,customer_name,location_id,ramp_rate"
OFFERS = "asset_id,hour_start,until,min_mw,max_mw,price_1,mw_1,price_2,mw_2\n"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row.split(","))
    book.save(path)
    return path


def test_the_columns_give_the_type_even_against_the_files_name(tmp_path):
    assert read_text(tmp_path, f"{METERS}{READ},5.2,0", "prices.csv").events == [events.meter(reduction_mw="5.2")]


@pytest.mark.parametrize(("name", "wanted"), [("meter reads.csv", "meter"), ("ISO figures.csv", "iso_figures")])
def test_the_name_gives_the_type_where_the_columns_do_not(name, wanted, tmp_path):
    assert read_text(tmp_path, f"asset_id,interval_start,retracted\n{READ},Y", name).column("type") == [wanted]


def test_columns_that_fit_two_types_are_refused(tmp_path):
    found = read_text(tmp_path, f"asset_id,interval_start,energy_mw,edp_mw\n{READ},1,2")

    assert found.events == []
    assert "fit both meter and iso_figures. Add a column called type" in found.refusals[0]


def test_a_type_column_of_another_meaning_is_ignored(tmp_path):
    found = read_text(tmp_path, f"Type,{METERS}Actual,{READ},1,0")

    assert found.column("type") == ["meter"]
    assert "ignored the column 'Type'" in found.remarks[0]


def test_a_missing_column_is_named_with_the_cure(tmp_path):
    (refusal,) = read_text(tmp_path, f"asset_id,interval_start,reduction_mw (kVA)\n{READ},5200", "meters.csv").refusals

    assert "needs a column for energy_mw or reduction_mw" in refusal
    assert "'reduction_mw (kVA)'" in refusal


def test_two_columns_with_one_meaning_are_refused(tmp_path):
    found = read_text(tmp_path, f"asset_id,interval_start,energy_mw,Energy (MW)\n{READ},1,2")

    assert found.events == []
    assert "both mean energy_mw" in found.refusals[0]


def test_the_summary_names_ignored_columns_and_the_defaults_taken_in_their_place(tmp_path):
    ignored, defaults = read_text(tmp_path, f",asset_id,at,ddp_mw,Audit Flag,lmp\n0,{READ},5,Y,3").remarks

    assert ignored.endswith("ignored the columns number 1, 'Audit Flag' (is it audit?), 'lmp'")
    assert "audit no" in defaults


def test_no_remark_promises_a_reserve_zone(tmp_path):
    found = read_text(tmp_path, f"{ASSETS},reserve_zone_id\n1,A,DRR,1,C,7619,1,\n2,B,drr,1,C,7603,1,")

    assert (found.column("reserve_zone_id"), found.remarks) == ([None, None], [])


def test_an_offer_stands_for_every_hour_up_to_until(tmp_path):
    found = read_text(tmp_path, f"{OFFERS}101,2026-11-01 00:00,2026-11-01 03:00,1,10,100,4,,")

    assert found.times("hour_start") == ["00:00-04", "01:00-04", "01:00-05", "02:00-05"]
    assert found.column("blocks") == [[{"price": "100", "mw": "4"}]] * 4


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("2026-07-14 17:00,1,10,100,4,,", "until: must be on the hour, after"),
        ("2026-07-14 18:30,1,10,100,4,,", "until: must be on the hour"),
        ("2126-07-14 18:00,1,10,100,4,,", "at most 400 days on"),
        (",1,10,100,4,150,", "mw_2: is missing"),
        ("2026-07-15 17:00,11,10,100,4,,", "min_mw: 11 is above max_mw"),
    ],
)
def test_a_bad_offer_row_is_refused_once(cells, cause, tmp_path):
    (refusal,) = read_text(tmp_path, f"{OFFERS}101,2026-07-14 17:00,{cells}").refusals

    assert cause in refusal


@pytest.mark.parametrize(("text", "share"), [("50%", "50"), ("50", "50"), ("0.5%", "0.5"), ("0", "0")])
def test_a_share_is_a_percentage(text, share, tmp_path):
    found = read_text(tmp_path, f"{ASSETS},ownership_share\n1,A,generator,1,C,4000,1,{text}")

    assert found.column("ownership_share") == [share]


def test_a_share_that_may_be_a_fraction_is_refused(tmp_path):
    found = read_text(tmp_path, f"{ASSETS},ownership_share\n1,A,generator,1,C,4000,1,0.5")

    assert "'0.5' may be 0.5% or 50%. Write it with a % sign" in found.refusals[0]


def test_a_loss_factor_may_be_a_percentage(tmp_path):
    assert read_text(tmp_path, "date,loss_factor\n7/14/2026,6.5%").column("loss_factor") == ["0.065"]


def test_text_is_the_same_however_its_accents_and_spaces_are_stored(tmp_path):
    assert read_text(tmp_path, f"{ASSETS}\n1,Cafe\u0301\xa01,drr,1,C,7608,1").column("name") == ["Café 1"]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (",0", "is missing"),
        ("5,N/A", "net_supply_mw: 'N/A' is not a number"),
        ("5,#DIV/0!", "'#DIV/0!' is not a number"),
        ("1,234.50,", "the row has 5 cells, and the header 4"),
        ('"5,0', "a quote is opened and never closed"),
    ],
)
def test_a_bad_row_is_refused_by_its_line_and_costs_no_other(cells, cause, tmp_path):
    found = read_text(tmp_path, f"{METERS}{READ},1,\n{READ},{cells}\n{READ},3,\n")

    assert [event["reduction_mw"] for event in found.events] == ["1", "3"]
    assert len(found.refusals) == 1
    assert "data.csv, line 3: " in found.refusals[0] and cause in found.refusals[0]


def test_unquoted_thousands_are_refused_even_in_most_rows(tmp_path):
    found = read_text(tmp_path, f"{METERS}{READ},1,234.5,\n{READ},1,250.5,\n{READ},999,\n")

    assert [event["reduction_mw"] for event in found.events] == ["999"]


def test_a_file_that_ends_within_a_row_loses_that_row(tmp_path):
    found = read_text(tmp_path, f"{METERS}{READ},1,0\n{READ},5")

    assert len(found.events) == 1
    assert "ends part of the way through this row" in found.refusals[0]


def test_units_totals_notes_and_a_repeated_header_are_not_rows(tmp_path):
    found = read_text(tmp_path, f"{METERS},,MW,MW\n{READ},1,0\n{METERS}{READ},2,0\nTotal,,3,0\nSource: SCADA\n")

    assert found.column("reduction_mw") == ["1", "2"]
    assert found.remarks[-1].endswith("row 6 and 1 more: passed over as a total or a note")


def test_rows_under_a_second_header_are_not_read_under_the_first(tmp_path):
    found = read_text(tmp_path, f"{METERS}{READ},1,0\n\nasset_id,interval_start,energy_mw\n{READ},2\n")

    assert len(found.events) == 1
    assert "another header begins in row 4" in found.refusals[0]


def test_a_later_sheet_arrives_later_whatever_its_row(tmp_path):
    path = workbook(tmp_path / "b.xlsx", old=[METERS, "", "", f"{READ},1,0"], new=[METERS, f"{READ},2,0"])

    old, new = (item.origin for item in read_paths([path]) if hasattr(item, "origin"))

    assert old < new
    assert str(new) == f"{path}, sheet new, row 2"


def test_notes_and_hidden_sheets_are_passed_over_and_named(tmp_path):
    rows = [METERS, f"{READ},1,0"]

    found = read(workbook(tmp_path / "b.xlsx", notes=["Ask about July"], reads=rows, hidden=rows))

    assert found.column("type") == ["meter"]
    assert [remark.split(": ")[0].rpartition(" ")[2] for remark in found.remarks] == ["Sheet", "notes", "hidden"]


def test_a_workbook_without_any_table_is_refused(tmp_path):
    assert "no row names columns" in read(workbook(tmp_path / "b.xlsx", notes=["Ask about July"])).refusals[-1]


def test_a_formula_that_was_never_calculated_is_no_blank(tmp_path):
    found = read(workbook(tmp_path / "b.xlsx", reads=[METERS, f"{READ},1,=1+1"]))

    assert found.events == []
    assert "net_supply_mw: '#FORMULA WITHOUT A SAVED VALUE'" in found.refusals[0]


@pytest.mark.parametrize("until", ["2026-07-14 22:00", "22:00", "22"])
def test_limits_keep_their_until(until, table):
    found = table(f"asset_id,date,interval_start,until,max_mw\n1,7/14/2026,17:55,{until},80")

    assert found.column("until") == ["2026-07-14T22:00:00-04:00"]


@pytest.mark.parametrize(
    ("label", "cell", "mapping"),
    [
        ("available_mwh", "2", ""),
        ("Available (MWh)", "2", ""),
        ("Available kWh", "2000", ""),
        ("SoC", "2000", 'columns = { SoC = "available_mwh" }\nunits = { available_mwh = "kWh" }'),
    ],
)
def test_stored_energy_is_no_average_power(label, cell, mapping, table):
    assert table(f"asset_id,interval_start,{label}\n{READ},{cell}", mapping).column("available_mwh") == ["2"]


def test_the_isos_daily_energy_is_not_what_storage_has_left(table):
    found = table(f"{OFFERS.strip()},Maximum Daily Energy Available\n101,2026-07-14 17:00,,1,10,100,4,,,0")

    assert found.column("available_mwh") == [None]
    assert found.remarks[0].endswith("ignored the column 'Maximum Daily Energy Available'")


def test_no_reserves_is_a_choice_and_no_blank(table):
    rows = [f"{n},A,dard,1,C,4000,1,{cells}" for n, cells in enumerate(("None,N", "Non-spinning,Y", "NULL,"))]

    found = table("\n".join([f"{ASSETS},reserves,storage", *rows]))

    assert (found.column("reserves"), found.column("storage")) == (["none", "non_spinning", None], [False, None, None])


def test_a_forecast_that_is_unknown_does_not_lift_the_limit(table):
    found = table(f"asset_id,interval_start,min_mw,max_mw\n{READ},,NaN\n101,2026-07-14 17:10,n/a,40")

    assert [event["max_mw"] for event in found.events] == ["40"]
    assert "line 2: max_mw: 'NaN' is no reading" in found.refusals[0]
