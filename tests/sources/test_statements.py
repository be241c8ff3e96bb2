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
        ("location_id,interval_start,DA LMP", "", 'columns = { "DA LMP" = "lmp" }', "'DA LMP' is another market"),
        ("location_id,interval_start,lmp,Market", ",DAHR", "", "'DAHR' is another market"),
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
