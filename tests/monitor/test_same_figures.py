"""`dloc month`, `accrual`, `rows` and the Month page, on months that are drawn at random."""

import csv
import io
import random
from collections import Counter
from decimal import Decimal

import pytest

from stream_app import settle
from stream_app.demo.fleet import DEMO_DAY, Fleet
from tests.monitor.feeding import messages_for
from tests.monitor.folders import JULY, plant, show_folders
from tests.review.conftest import dloc  # noqa: F401
from tests.review.statements import issue, zipped

EARNS = {170: 300, 200: 400, 230: 500}
ASSETS = (101, 102, 103, 104)


def drawn_month(chance, folder):
    """Writes both sides' reports. The result is what each owes, by day, customer and asset."""
    days = JULY if chance.random() < 0.3 else chance.sample(JULY, 5)
    accounts = {asset_id: (1 + asset_id % 2, chance.choice(["NORTH", "SOUTH", None])) for asset_id in ASSETS}
    events = {"out": [], "iso": [], "old": []}
    owed = {"out": Counter(), "iso": Counter()}
    flaws = chance.choice([0, 0.2, 0.2]) if days is JULY else 0.25
    for day in sorted(days):
        has_come = {(side, customer): chance.random() >= flaws for side in owed for customer in (1, 2)}
        for asset_id in ASSETS:
            if chance.random() < flaws:
                accounts[asset_id] = chance.choice([1, 2]), chance.choice(["NORTH", "SOUTH", None])
            customer_id, subaccount_id = accounts[asset_id]
            record = {"customer_id": customer_id, "subaccount_id": subaccount_id}
            lmps = chance.choices(list(EARNS), k=2)
            for side in owed:
                if has_come[side, customer_id] and chance.random() >= flaws / 2:
                    own = chance.choices(list(EARNS), k=2) if chance.random() < flaws else lmps
                    events[side] += plant(day, asset_id, own, **record)
                    owed[side][day, customer_id, asset_id] = sum(EARNS[lmp] for lmp in own)
                    if side == "out" and chance.random() < flaws:
                        events["old"] += plant(day, asset_id, [230], **record)
    issue(events["old"], folder / "out", "20260801000000", ours=True)
    issue(events["out"], folder / "out", "20260802000000", ours=True)
    issue(events["iso"], folder / "iso")
    for path in sorted((folder / "iso").iterdir())[::3]:
        zipped(path)
    return owed["out"], owed["iso"]


def summed(lines, key_of, amount_of):
    totals = Counter()
    for line in lines:
        totals[key_of(line)] += Decimal(amount_of(line) or 0)
    return {key: total for key, total in totals.items() if total}


def by_holding(lines, name, customer="customer_id", asset="asset_id"):
    return summed(lines, lambda line: (int(line[customer]), int(line[asset])), lambda line: line.get(name))


def by_day(lines, name):
    return summed(lines, lambda line: line["day"], lambda line: line.get(name))


@pytest.mark.parametrize("seed", range(12))
def test_month_accrual_rows_and_the_month_page_give_the_same_figures(seed, dloc, site, tmp_path):  # noqa: F811
    ours, iso = drawn_month(random.Random(seed), tmp_path)
    show_folders(site, tmp_path)
    sides = "--ours", tmp_path / "out", "--iso", tmp_path / "iso"

    month = dloc("month", "2026-07", *sides, "--json").json
    accrual = dloc("accrual", "--month", "2026-07", *sides, "--json").json
    our_rows = list(csv.DictReader(io.StringIO(dloc("rows", tmp_path / "out").out)))
    iso_rows = list(csv.DictReader(io.StringIO(dloc("rows", tmp_path / "iso", "--iso").out)))
    page = site.get("/months/2026-07")
    export = list(csv.DictReader(io.StringIO(site.request("/api/months/2026-07/csv")[2].decode("utf-8-sig"))))

    stated = {key[:2] for key in iso}
    our_days = {key[0] for key in ours}
    compared = [key for key in ours.keys() | iso.keys() if key[:2] in stated and key[0] in our_days]
    differences = {key: ours[key] - iso[key] for key in compared}
    for owed, rows, in_month, in_accrual, on_the_page, in_the_export in (
        (ours, our_rows, "ours", "now", "credit", "Credit"),
        (iso, iso_rows, "iso", "iso", "iso", "ISO"),
        (differences, None, "difference", None, "difference", "Difference"),
    ):
        holdings = summed(owed, lambda key: key[1:], owed.get)
        days = summed(owed, lambda key: key[0], owed.get)
        assert holdings == by_holding(month["assets"], in_month) == by_holding(page["assets"], on_the_page)
        assert holdings == by_holding(export, in_the_export, "Customer ID", "Asset ID")
        assert days == by_day(month["days"], in_month) == by_day(page["days"], on_the_page)
        assert f"{sum(owed.values())}.00" == month["totals"][in_month] == page["total"][on_the_page]
        if rows:
            assert holdings == by_holding(accrual["assets"], in_accrual) == by_holding(rows, "credit")
            assert (days, month["totals"][in_month]) == (by_day(rows, "credit"), accrual["totals"][in_accrual])

    def account_of(line):
        return int(line["customer_id"]), line["subaccount_id"] or None, int(line["asset_id"])

    assert summed(our_rows, account_of, lambda row: row["credit"]) == summed(
        page["assets"], account_of, lambda line: line["credit"]
    )
    assert summed(iso_rows, account_of, lambda row: row["credit"]) == summed(
        page["assets"], account_of, lambda line: line.get("iso")
    )
    is_whole = len({key[:2] for key in ours}) == 2 * len(JULY)
    assert month["status"] == page["total"]["status"] == ("final" if is_whole else "incomplete")
    for in_month, on_the_page in zip(month["days"], page["days"], strict=True):
        for name, absent in (("status", None), ("rows_differing", 0), ("awaited", None)):
            assert in_month[name] == on_the_page.get(name, absent)


def test_the_month_page_says_the_same_from_the_demos_rows_as_from_its_reports(dloc, store, site, tmp_path):  # noqa: F811
    chance = random.Random(1)
    fleet = Fleet(15)
    events = [*fleet.records(), *fleet.events(DEMO_DAY)]
    ours = [event for event in events if event["type"] != "meter" or chance.random() > 0.003]
    theirs = [
        event | {"lmp": chance.randrange(20, 300)} if event["type"] == "price" and chance.random() < 0.1 else event
        for event in events
    ]
    issue(theirs, tmp_path / "iso", payments=True)
    settle(ours, tmp_path / "out")
    store.take_own(messages_for(ours))
    show_folders(site, tmp_path)
    addresses = [f"/months/2026-07?{query}" for query in ("", "customer=2", "credit=rrp", "credit=commitment")]

    from_reports = list(map(site.get, addresses))
    site.source.reports = None
    from_rows = list(map(site.get, addresses))

    month = dloc("month", "2026-07", "--ours", tmp_path / "out", "--iso", tmp_path / "iso", "--json").json
    assert from_rows == from_reports
    assert from_rows[0]["accrued"] == month["books"]["accrued"]
    assert Decimal(from_rows[0]["total"]["underpaid"]) > 0
