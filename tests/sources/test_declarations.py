"""A unit, a time zone or a market that a table states is applied, or the table is refused."""

import pytest

HEADER = "asset_id,interval_start,energy_mw"
MAPPED = 'columns = { "Output [kW]" = "energy_mw", "Read Time (GMT)" = "interval_start" }'


@pytest.mark.parametrize(
    ("text", "mapping"),
    [
        ("asset_id,interval_start_utc,energy_kw\n1,2026-07-14 21:05,60000", ""),
        ("Asset ID,Time (America/Chicago),Energy (kWh)\n1,2026-07-14 16:05,5000", ""),
        (f"{HEADER}\n,UTC,kW\n1,2026-07-14 21:05,60000", ""),
        (f"{HEADER}\n,EPT,MW\n1,2026-07-14 17:05,60", ""),
        (f"{HEADER},Time Zone,UOM\n1,2026-07-14 16:05,60000,UTC-05:00,kW", ""),
        (f"{HEADER},TZ,Unit\n1,2026-07-14 17:05,5,EDT,MWh", ""),
        (f"{HEADER},Unit\n1,2026-07-14 17:05,60,Turbine 2", ""),
        (f"All times are in UTC\nUnits: kW\n{HEADER}\n1,2026-07-14 21:05,60000", ""),
        (f"Time zone: Coordinated Universal Time\n{HEADER}\n1,2026-07-14 21:05,60", ""),
        (f"Time Zone,(UTC) Coordinated Universal Time,Units,kilowatts\n{HEADER}\n1,2026-07-14 21:05,60000", ""),
        (f"Time zone: (UTC-05:00) Eastern Time (US & Canada)\n{HEADER}\n1,2026-07-14 17:05,60", ""),
        (f"Time zone: (GMT-06:00) Central Time (US & Canada)\n{HEADER}\n1,2026-07-14 16:05,60", ""),
        (f"Time zone: UTC-05:00  Units: kW\n{HEADER}\n1,2026-07-14 16:05,60000", ""),
        (f"Time zone: Site\n{HEADER}\n1,2026-07-14 21:05,60", 'time_zone = "UTC"'),
        (f"Reads (UTC) (kW)\n{HEADER}\n1,2026-07-14 21:05,60000", ""),
        (f"{HEADER}\n1,2026-07-14 21:05,60000\nNote: all times are in UTC and all values in kW", ""),
        (f"Central Maine Power: the 900 kW chiller, MW, EDT\n{HEADER}\n1,2026-07-14 17:05,60", ""),
        (f"{HEADER},Time Zone\n1,2026-07-14 17:05,60,(UTC-05:00) Eastern Time (US & Canada)", ""),
        (f"{HEADER},Time Zone\n1,2026-07-14 17:05,60,Eastern Daylight Time", ""),
        (f"{HEADER},UTC Offset\n1,2026-07-14 16:05,60,-5", ""),
        ("asset_id,Eastern Time,energy_mw\n1,2026-07-14 17:05,60", ""),
        ("asset_id,Time (Greenwich Mean Time),Energy (kilowatt-hours)\n1,2026-07-14 21:05,5000", ""),
        (f"{HEADER}\n1,2026-07-14 17:05,60.0 MW", ""),
        (f"{HEADER}\n1,2026-07-14 17:05,5000kWh", ""),
        (f"Printed 2026-07-15 04:00 UTC\n{HEADER}\n1,2026-07-14 17:05,60", ""),
        ("asset_id,Read Time (GMT),Output [kW]\n1,2026-07-14 21:05,60000", MAPPED),
        ("asset_id,Read Time (GMT),Output [kW]\n1,2026-07-14 21:05,60000", f'{MAPPED}\ntime_zone = "UTC"'),
        ("asset_id,interval_start_local,interval_start_utc,energy_mw\n1,2026-07-14 17:05,2026-07-14 21:05,60", ""),
        (f"{HEADER},Time Zone\n1,2026-07-14 16:05,60,EST", 'time_zone = "Etc/GMT+5"'),
        (f"{HEADER},Time Zone\n1,2026-07-14T21:05Z,60,Mars", ""),
    ],
)
def test_what_a_table_states_is_applied(text, mapping, table):
    found = table(text, mapping)

    assert (found.times(), found.column("energy_mw")) == (["17:05-04"], ["60"])


def test_each_row_may_have_its_own_zone_and_unit(table):
    found = table(f"{HEADER},Time Zone,Units\n1,2026-11-01 01:55,1,EDT,MW\n1,2026-11-01 01:00,2000,EST,kW")

    assert (found.times(), found.column("energy_mw")) == (["01:55-04", "01:00-05"], ["1", "2"])


def test_a_price_in_cents_a_kilowatt_hour(table):
    assert table("location_id,interval_start,LMP (cents/kWh)\n4000,2026-07-14 17:05,4.5").column("lmp") == ["45"]


@pytest.mark.parametrize(
    ("header", "cells", "mapping", "cause"),
    [
        (f"{HEADER}\n,,kVA", "", "", "energy_mw is in 'kVA', a unit that dloc does not know"),
        (f"{HEADER}\n,EPT,hp", "", "", "energy_mw is in 'hp'"),
        (f"{HEADER}\n,AST,MW", "", "", "its times are in 'AST', a zone that dloc does not know"),
        (f"Time zone: (UTC-05:00) Bogota\n{HEADER}", "", "", "'(UTC-05:00) Bogota', which may be its times' zone"),
        (f"Time zone: Central European Time\n{HEADER}", "", "", "Set time_zone"),
        (f"Time zone: Central Standard Time\n{HEADER}", "", "", "Set time_zone"),
        (f"Time zone: Eastern Standard Time\n{HEADER}", "", "", "says EST, which was not in force"),
        (f"From 2026-07-14 00:00 UTC\n{HEADER}", "", "", "says 'UTC', which may be its times' zone"),
        (f"kWh by interval\n{HEADER}", "", "", "says 'kWh', which may be the unit of energy_mw"),
        (f"Units: therms\n{HEADER}", "", "", "says 'therms', which may be the unit of energy_mw"),
        (f"All values in kVA\n{HEADER}", "", "", "says 'kVA'"),
        ("Interval ending\nasset_id,time,energy_mw", "", "", "Set stamps"),
        (HEADER, " kVA", "", "energy_mw is in 'kVA'"),
        ("asset_id,interval_start,Energy (MW)", " kW", "", "is in MW, but also that it is in kW"),
        (f"{HEADER},UOM", ",therms", "", "'therms'"),
        (f"{HEADER},Time Zone", ",CST", "", "'CST'"),
        (f"{HEADER},Time Zone", ",EST", "", "says EST, which was not in force"),
        (f"{HEADER},Time Zone", ",UTC", 'time_zone = "America/New_York"', "'UTC', but time_zone is America/New_York"),
        (f"{HEADER},Units", ",kW", 'units = { energy_mw = "kWh" }', "is in kW, but its mapping says kWh"),
        (
            "asset_id,interval_start,Energy (MW)",
            "",
            'units = { energy_mw = "kW" }',
            "is in MW, but its mapping says kW",
        ),
        ("asset_id,interval_start,Energy (MW)\n,,kW", "", "", "is in MW, but also that it is in kW"),
        ("asset_id,interval_start,Q (MVAR)", "", 'columns = { "Q (MVAR)" = "energy_mw" }', "'MVAR'"),
        ("location_id,interval_start,DA LMP", "", 'columns = { "DA LMP" = "lmp" }', "day-ahead, which are hourly"),
        ("location_id,interval_start,lmp,Market", ",DAHR", "", "day-ahead, which are hourly"),
        ("location_id,interval_start,lmp,Market", ",RTHR", "", "'RTHR' is another market"),
        ("location_id,interval_start,lmp,Market", ",FMM", "", "'FMM' is a market that dloc does not know"),
        ("asset_id,at,ddp_mw,Market", ",Day Ahead", "", "is another market"),
    ],
)
def test_what_is_unknown_or_contradicts_the_mapping_is_refused_once(header, cells, mapping, cause, table):
    found = table(
        "\n".join([header, *(f"1,2026-07-14 17:{minute:02},60{cells}" for minute in range(0, 60, 5))]), mapping
    )

    assert (found.events, len(found.refusals)) == ([], 1)
    assert cause in found.refusals[0]


@pytest.mark.parametrize("market", ["RT5M", "REAL_TIME_5_MIN", "Real-Time", "rtm", "ISO-NE"])
def test_the_five_minute_market_has_many_names(market, table):
    assert table(f"location_id,interval_start,lmp,market\n4000,2026-07-14 17:05,60,{market}").column("lmp") == ["60"]


def test_each_cell_may_have_its_own_unit_and_then_only_a_zero_needs_none(table):
    cells = ("1.2 GW", "950 kW", "0", "60")

    found = table("\n".join([HEADER, *(f"1,2026-07-14 17:{5 * n:02},{cell}" for n, cell in enumerate(cells))]))

    assert [event["energy_mw"] for event in found.events] == ["1200", "0.95", "0"]
    assert "line 5: energy_mw: '60' has no unit, though other cells" in found.refusals[0]


def test_a_note_that_comes_too_late_to_be_applied_is_refused(table):
    found = table("\n".join([HEADER, *["1,2026-07-14 17:05,60"] * 2000, "Note: times are in UTC"]))

    assert "the note in row 2002 says 'UTC'. Move it above the header" in found.refusals[0]
