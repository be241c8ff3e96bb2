"""Files whose meaning shows only in the dollars that they settle to."""

import re
from decimal import Decimal

import pytest

from stream_app import settle
from tests.sources.test_iso_meters import old_csv, sub_hourly_csv, xml

TIMES = [f"2026-07-14 {hour}:{minute:02}" for hour in (17, 18) for minute in range(0, 60, 5)]
CURVE = "asset_id,hour_start,until,min_mw,max_mw,price_1,mw_1"


def credit(folder, kind, mw, **files):
    """Of one asset that is held at `mw` for two hours, while the price is $100."""
    files = {
        "assets": f"asset_id,name,kind,customer_id,customer_name,location_id,ramp_rate\n102,A,{kind},1,C,4000,100",
        "dispatch": f"asset_id,at,ddp_mw,online\n102,{TIMES[0]},{mw},Y\n102,2026-07-14 19:00,,N",
        "meters": "\n".join(["asset_id,interval_start,energy_mw", *(f"102,{time},{mw}" for time in TIMES)]),
        "prices": "\n".join(["location_id,interval_start,lmp", *(f"4000,{time},100" for time in TIMES)]),
        "reserve": "\n".join(["reserve_zone_id,interval_start,tmsr,tmor", *(f"7000,{time},0,0" for time in TIMES)]),
    } | files
    (folder / "in").mkdir()
    for name, text in files.items():
        (folder / "in" / f"{name}.csv").write_text(f"{text}\n")
    result = settle(folder / "in", folder / "out")
    assert result.findings.refused.examples == []
    return result.credit


@pytest.mark.parametrize(("until", "dollars"), [("2026-07-14 22:00", 0), ("2026-07-14 18:00", 20 * 60)])
def test_a_derate_stands_up_to_its_until(until, dollars, tmp_path):
    offers = f"{CURVE}\n102,{TIMES[0]},2026-07-14 19:00,0,100,40,100"
    limits = f"asset_id,interval_start,until,max_mw\n102,{TIMES[0]},{until},80"

    assert credit(tmp_path, "generator", 80, offers=offers, limits=limits) == dollars


@pytest.mark.parametrize(("available", "dollars"), [(0, 0), (1000, 2 * 20 * 60)])
def test_an_empty_battery_is_owed_nothing(available, dollars, tmp_path):
    offers = f"{CURVE},available_mwh\n102,{TIMES[0]},2026-07-14 19:00,0,20,40,20,{available}"

    assert credit(tmp_path, "generator", 0, offers=offers) == dollars


def metered(text, per_hour):
    """The ISO's meter file, with -62 MW in the two hours and 0 in the others."""
    mws = iter([0] * 17 * per_hour + [-62] * 2 * per_hour + [0] * 5 * per_hour)
    return re.sub(r"(?<=[,>])-?[0-9]+\.5", lambda _: str(next(mws)), text)


@pytest.mark.parametrize(
    "files",
    [
        {"revenue": metered(old_csv(kind="Load"), 1)},
        {"revenue": metered(xml(), 1)},
        {"meters": metered(sub_hourly_csv(minutes=5).replace("UNIT", "LOAD"), 12)},
        {"meters": metered(xml(minutes=5), 12)},
    ],
    ids=["hourly load", "hourly reply", "five-minute load", "five-minute reply"],
)
def test_the_isos_meter_gives_a_pumps_consumption_below_zero(files, tmp_path):
    bids = f"{CURVE}\n102,{TIMES[0]},2026-07-14 19:00,0,100,160,100"

    assert credit(tmp_path, "dard", 60, bids=bids, **files) == Decimal(2 * (100 - 62) * 60)
