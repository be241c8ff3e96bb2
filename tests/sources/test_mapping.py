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


@pytest.fixture
def settings(tmp_path, monkeypatch):
    monkeypatch.setenv("DLOC_CONFIG", str(tmp_path / "dloc.toml"))
    return (tmp_path / "dloc.toml").write_text


def test_a_rule_adapts_an_export(settings, tmp_path):
    settings(EXPORT)

    found = read_text(tmp_path, "Unit,Read Time,Usage,Quality\n101,2026-07-14 21:10,433.5,ok\n", "scada-july.csv")

    assert found == ([events.meter(reduction_mw="5.202", net_supply_mw="0.125")], [], [])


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
    assert "15 minutes or more apart" in found.refusals[0]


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
