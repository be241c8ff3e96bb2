"""A month of a small fleet as its owner holds it, settled with nothing but a settings file."""

from datetime import date, timedelta
from decimal import Decimal

from stream_app.rules.calendar import operating_day
from tests.support.cases import newest_reports, rows_of
from tests.support.processes import run_dloc

DAYS = [operating_day(date(2026, 11, 1) + timedelta(n)) for n in range(30)]
SETTINGS = """
[[tables.files]]
match = "historian/*"
missing = [-9999]
quality = { column = "Quality", bad = ["Bad"] }
tags = { "U{asset_id}.NET_KW" = { field = "energy_mw" } }

[[tables.files]]
match = "rtu.csv"
columns = { "Unit" = "asset_id", "Sent" = "at", "DDP" = "ddp_mw", "UCM" = "status" }
statuses = { 2 = { online = false }, 4 = { online = true } }

[[tables.files]]
match = "offers.csv"
offer_mw = "cumulative"

[[tables.files]]
match = "revenue/*"
values = { asset_id = 201, final = true }

[[tables.files]]
match = "stores.csv"
values = { asset_id = 501, final = true }
"""


def write(path, header, rows):
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join([header, *rows, ""]))


def write_inputs(folder):
    """The generator is held at 60 MW all month, and its DRR is called to 2 MW from 17:00 to 18:00 each day."""
    intervals = [interval for day in DAYS for interval in day.intervals]
    write(
        folder / "assets.csv",
        "asset_id,name,kind,customer_id,customer_name,location_id,ramp_rate",
        ["201,Mill,generator,1,Acme,4000,10", "501,Stores,drr,1,Acme,4000,1"],
    )
    write(folder / "sites.csv", "asset_id,site_id", ["501,A", "501,B"])
    write(
        folder / "offers.csv",
        "asset_id,hour_start,until,min_mw,max_mw,price_1,mw_1,price_2,mw_2,price_3,mw_3",
        [
            "201,11/1/2026 0:00,12/1/2026 0:00,20,100,20,40,40,70,300,100",
            "501,11/1/2026 0:00,12/1/2026 0:00,1,3,40,3,,,,",
        ],
    )
    write(folder / "lmp.csv", "location_id,interval_start,lmp,final", [f"4000,{i.local_start},52,Y" for i in intervals])
    reserves = [f"7000,{interval.local_start},0,0,Y" for interval in intervals]
    write(folder / "reserve.csv", "reserve_zone_id,interval_start,tmsr,tmor,final", reserves)
    calls = [f"501,{day.date} {time}" for day in DAYS for time in ("17:00:00,2,4", "18:00:00,0,2")]
    write(folder / "rtu.csv", "Unit,Sent,DDP,UCM", ["201,2026-10-31 22:13:07,60,4", *calls])
    called = [interval.local_start for interval in intervals if interval.hour_end == "18"]
    stores = [f"{site},{start},500,1500" for start in called for site in "AB"]
    write(folder / "stores.csv", "Site,Interval Start,Load (kW),Baseline (kW)", stores)
    for day in DAYS:
        minutes = [day.start + timedelta(minutes=n) for n in range(5 * len(day.intervals))]
        values = {7: "0,Bad", 77: "-9999,Good"}
        rows = [f"U201.NET_KW,{at:%Y-%m-%d %H:%M:%S},{values.get(n, '61000,Good')}" for n, at in enumerate(minutes)]
        write(folder / "historian" / f"{day.date}.csv", "Tag,Timestamp (UTC),Value,Quality", rows)


def write_revenue_meters(folder, days):
    for day in days:
        hours = [f"{day.date:%m/%d/%Y},{hour.hour_end},60" for hour in day.intervals[::12]]
        write(folder / "revenue" / f"{day.date}.csv", "Date,Hour End,MWh", hours)


def test_a_month_as_users_hold_it_comes_to_final_reports(tmp_path):
    (tmp_path / "dloc.toml").write_text(SETTINGS)
    write_inputs(tmp_path / "in")

    def settle():
        return run_dloc("--config", "dloc.toml", "settle", "in", "--out", "out", cwd=tmp_path)

    write_revenue_meters(tmp_path / "in", DAYS[:-2])
    ran = settle()
    lines = [line.split() for line in ran.stdout.splitlines()]
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert [line[:6] for line in lines[2:4]] == [
        ["2026-11-01", "to", "2026-11-28", "Acme", "(1)", "final"],
        ["2026-11-29", "to", "2026-11-30", "Acme", "(1)", "preliminary"],
    ]
    assert len(lines) < 50

    write_revenue_meters(tmp_path / "in", DAYS[-2:])
    ran = settle()
    reports = newest_reports(tmp_path / "out").values()
    assert (ran.returncode, len(reports)) == (0, 60)
    assert all('Status: final"' in path.read_text() for path in reports)
    # The generator loses 10 MW at $12 a MWh for 721 hours. The DRR loses 1.055 MW at $12, which is $1.06 an interval.
    drr_rows = [row for path in reports if "DRR" in path.name for row in rows_of(path)]
    assert [row["Adjusted Dispatch LOC"] for row in drr_rows] == [Decimal("1.06")] * 360
    assert f"Total credit: ${721 * 120 + 360 * Decimal('1.06'):,}" in ran.stdout
