"""A credit that is only declared and registered reaches every tool, and is totalled apart."""

import csv
import io
from collections import Counter
from decimal import Decimal

import pytest

from stream_app.credits import registry
from tests.credits.standby import STANDBY
from tests.monitor.folders import show_folders
from tests.review.conftest import dloc  # noqa: F401
from tests.review.statements import issue
from tests.support import events as make

NEXT_DAY = "2026-07-15"
COMMITMENT = {"type": "commitment", "asset_id": 101, "source": "Real-Time", "reason": "Economic"}


def hour_of(day, time, lmp):
    """Held down for one interval, which earns $400.00 at an LMP of 200, and $100.00 at 110."""
    events = make.generator([time], ownership_share=75, co_owners=[make.owner(2, 25)])
    offer = events.pop(1) | {"hour_start": make.at(f"{time[:2]}:00")}
    return make.on(day, [*events, offer, make.price(time, lmp)])


# Each side of midnight has $500.00 of the fee, so the credit is $100.00 and then $400.00.
EVENTS = [
    *hour_of(make.DAY, "23:50", 200),
    *hour_of(NEXT_DAY, "00:05", 110),
    COMMITMENT | {"start": make.at("23:00"), "end": make.at("01:00", NEXT_DAY)},
]


@pytest.fixture(autouse=True)
def standby():
    tables = (registry.CALCULATIONS, registry.CREDITS, registry.LAYOUTS)
    before = [dict(table) for table in tables]
    registry.register(STANDBY)
    yield
    for table, entries in zip(tables, before, strict=True):
        table.clear()
        table.update(entries)


@pytest.fixture
def run(dloc, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    make.write_events(tmp_path / "events.jsonl", EVENTS)
    return dloc


def owed_in(ran):
    owed = Counter()
    for row in csv.DictReader(io.StringIO(ran.out)):
        owed[row["day"], int(row["customer_id"])] += Decimal(row["credit"])
    return owed


def test_settle_writes_its_report_and_gives_its_total_apart(run, tmp_path):
    out = run("settle", "events.jsonl", "--out", "out").out

    assert "Total credit: $500.00" in out
    assert "Standby credit, apart from that: $500.00" in out
    assert len(list(tmp_path.glob("out/SD_RTSTANDBY_*"))) == 4
    assert run("audit", "out").status == 0


def test_explain_shows_its_line_beside_the_row(run):
    asked = ("explain", "events.jsonl", "--asset", 101, "--date", NEXT_DAY, "--interval", "00:05")

    explained = run(*asked, "--json").json

    line = explained["other_credits"]["standby"]
    assert (explained["credit"], line["credit"], line["end"]) == ("100.00", "400.00", make.at("01:00", NEXT_DAY))
    assert [owner["dollars"] for owner in line["owners"]] == ["300.00", "100.00"]
    assert line["estimates"] == explained["estimates"]
    assert "Standby Offset = 100.00" in run(*asked).out


@pytest.mark.parametrize("source", ["events.jsonl", "out"])
def test_rows_gives_one_credit_at_a_time(source, run):
    run("settle", "events.jsonl", "--out", "out")

    plain = run("rows", source)

    assert owed_in(plain) == {(make.DAY, 1): 300, (make.DAY, 2): 100, (NEXT_DAY, 1): 75, (NEXT_DAY, 2): 25}
    assert "--credit standby" in plain.err
    standby = owed_in(run("rows", source, "--credit", "standby"))
    assert standby == {(make.DAY, 1): 75, (make.DAY, 2): 25, (NEXT_DAY, 1): 300, (NEXT_DAY, 2): 100}


def test_what_its_needed_rows_lack_or_doubt_passes_on_to_it(run, tmp_path):
    no_price = [event for event in EVENTS if event["type"] != "price" or NEXT_DAY in event["interval_start"]]
    make.write_events(tmp_path / "events.jsonl", [*no_price, make.meter(make.at("00:05", NEXT_DAY), energy_mw=999)])

    rows = csv.DictReader(io.StringIO(run("rows", "events.jsonl", "--credit", "standby").out))

    found = [(row["credit"], row["status"], row["missing"], row["doubts"]) for row in rows if row["customer_id"] == "1"]
    assert found == [("", "incomplete", "price", ""), ("375.00", "preliminary", "", "read_out_of_range")]


def test_month_and_the_month_page_total_it_apart(run, site, tmp_path):
    issue([*EVENTS, make.price("23:50", 170)], tmp_path / "out", ours=True)
    show_folders(site, tmp_path)

    month = run("month", "2026-07", "--ours", "out", "--json").json
    pages = [site.get(f"/months/2026-07{query}") for query in ("", "?credit=standby")]

    other = month["other_credits"][-1]
    assert (month["totals"]["ours"], other["credit"], other["totals"]["ours"]) == ("400.00", "standby", "600.00")
    assert [pages[0]["ncpc"]["credits"][-1][name] for name in ("name", "ours")] == ["standby", "600.00"]
    assert [page["total"]["credit"] for page in pages] == ["400.00", "600.00"]


def test_reconcile_compares_it_apart(run, tmp_path):
    issue([*EVENTS, make.price("23:50", 170)], tmp_path / "iso")
    asked = ("reconcile", "--iso", "iso", "--ours", "events.jsonl", "--json")

    plain = run(*asked).json
    standby = run(*asked, "--credit", "standby").json

    assert (plain["difference"], standby["difference"]) == ("100.00", "-100.00")
    assert [cause["cause"] for cause in standby["causes"]] == ["cannot be told"]
    assert any("--credit standby" in remark for remark in plain["remarks"])
