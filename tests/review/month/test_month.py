import json
from decimal import Decimal

import openpyxl
import pytest

from stream_app import Rules, settle
from stream_app.rules.exact import shared_out
from tests.review.statements import daily_summary, issue
from tests.support import events as make
from tests.support.cases import events_of, lines_of
from tests.support.events import generator, on, price, write_events

JUNE = [f"2026-06-{number:02}" for number in range(1, 31)]
RAPID_RESPONSE = {"type": "iso_figures", "asset_id": 101, "interval_start": make.at("17:05"), "rrp_credit": 50}


def each_day(days, events):
    return [event for day in days for event in on(day, events)]


@pytest.fixture
def month(dloc, tmp_path, monkeypatch):
    """In a working folder. The result takes the events, whose reports it issues with that version."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dloc.toml").write_text('[folders]\ninputs = "in"\nreports = "out"\nstatements = "iso"\n')
    for name in ("in", "out", "iso", "journals"):
        (tmp_path / name).mkdir()

    def run(events, *flags, version="20260801120000"):
        issue(events, tmp_path / "out", version, ours=True, payments=True)
        write_events(tmp_path / "in" / "events.jsonl", events)
        return dloc("month", *flags)

    return run


def test_a_whole_month_that_the_iso_agrees_with_is_clean(month, tmp_path):
    events = [event | {"final": True} for event in each_day(JUNE, generator())]
    issue(events, tmp_path / "iso")

    ran = month(events, "--json")

    assert (ran.status, ran.json["month"], ran.json["status"]) == (0, "2026-06", "final")
    assert ran.json["totals"] == {"ours": "12000.00", "iso": "12000.00", "before": None} | dict.fromkeys(
        ("difference", "underpaid", "overpaid"), "0.00"
    )


@pytest.mark.parametrize(
    ("ours", "theirs", "wanted"),
    [
        (JUNE[:-1], [], {"status": None, "ours": None, "inputs": [], "iso": "400.00", "difference": None}),
        ([price() | {"retracted": True}], [], {"status": "incomplete", "gaps": 1, "difference": "-400.00"}),
        ([], [price(lmp=170)], {"status": "preliminary", "difference": "100.00", "rows_differing": 1}),
    ],
    ids=["missing", "incomplete", "the ISO differs"],
)
def test_one_flawed_day_makes_the_exit_status_1(ours, theirs, wanted, month, tmp_path):
    events = each_day(JUNE, generator())
    issue([*events, *on(JUNE[-1], theirs)], tmp_path / "iso")

    ran = month(each_day(ours, generator()) if ours == JUNE[:-1] else [*events, *on(JUNE[-1], ours)], "--json")

    assert ran.status == 1
    assert wanted.items() <= ran.json["days"][-1].items()


def test_a_day_shows_what_has_come_the_isos_earlier_version_and_the_month_before(month, tmp_path):
    drr = [event | {"asset_id": 102} if "asset_id" in event else event for event in make.example()]
    drr = [event | {"reserve_zone_id": 7003} if "reserve_zone_id" in event else event for event in drr]
    events = [*generator(), *drr, *on("2026-06-14", generator(("17:05", "17:10")))]
    issue([*generator(), price(lmp=170)], tmp_path / "iso", "20260720120000")
    issue(generator(), tmp_path / "iso", "20260920120000")
    daily_summary(tmp_path / "iso", make.DAY, "400")

    (day,) = [day for day in month(events, "--json").json["days"] if day["status"]]

    assert (day["statements"], day["ours"], day["iso"], day["before"]) == (
        ["detail", "summary"],
        "412.38",
        "400.00",
        "800.00",
    )
    assert (day["difference"], day["awaited"], [each["amount"] for each in day["earlier_iso"]]) == (
        "0.00",
        "12.38",
        ["300.00"],
    )
    screen = month(events).out
    assert "ISO had $300.00 on 2026-07-20; no statement yet for $12.38" in screen
    standing, books = screen.split("\nThe journal")
    assert (len(standing.splitlines()) < 25, len(books.splitlines())) == (True, 3)


def test_reports_that_the_inputs_have_overtaken_are_named(month, dloc, tmp_path):
    month(generator())
    write_events(tmp_path / "in" / "later.jsonl", [price(lmp=170, final=True)])

    assert "inputs now give $300.00" in dloc("month").out


def test_what_codes_cost_is_what_explain_says(month, dloc):
    times = ("17:05", "17:10", "17:15")
    events = [*generator(times), make.dispatch(ddp_mw=60, audit=True), price("17:15") | {"retracted": True}]

    (forgone,) = month(events, "--json").json["forgone"]

    assert [forgone[name] for name in ("code", "rows", "rows_unknown", "dollars")] == [28, 3, 1, "800.00"]
    assert (
        "Without the code, the credit would have been $400.00"
        in dloc("explain", "--asset", 101, "--interval", "17:10").out
    )


def test_each_other_reading_moves_the_total_by_what_settling_under_it_would_and_writes_nothing(month, dloc, tmp_path):
    events = list(map(json.loads, lines_of(events_of("readings"))))
    month(events, "--no-inputs")
    files = sorted(tmp_path.rglob("*"))

    readings = dloc("month", "--json").json["readings"]

    assert (len(readings), sorted(tmp_path.rglob("*"))) == (6, files)
    for each in readings:
        change = settle(events, rules=Rules(**{each["setting"]: each["value"]})).credit - settle(events).credit
        assert Decimal(each["change"]) == change != 0


def test_a_drrs_credit_is_shared_among_its_sites_to_the_cent(month):
    loads = {"a": 1, "b": 1, "c": 1, "over": 4}
    reads = [make.site_read(site_id=name, baseline_mw=3, load_mw=load) for name, load in loads.items()]
    events = [*(event for event in make.example() if event["type"] != "meter"), *reads]

    (asset,) = month(events, "--json").json["assets"]

    credits = {site["site_id"]: Decimal(site["credit"]) for site in asset["sites"]}
    assert (sum(credits.values()), credits.pop("over")) == (Decimal(asset["ours"]), 0)
    assert max(credits.values()) - min(credits.values()) <= Decimal("0.01") < min(credits.values())


def test_odd_cents_go_to_the_largest_remainders():
    assert list(map(str, shared_out(Decimal("1.00"), list(map(Decimal, (1, 1, 1, 4)))))) == [
        "0.15",
        "0.14",
        "0.14",
        "0.57",
    ]


def test_with_no_journal_an_earlier_month_was_booked_as_it_stood_at_the_last_close(month, dloc, tmp_path):
    june = on("2026-06-14", generator())
    month(june, version="20260703120000")
    events = [*june, *on("2026-06-14", [price(lmp=230)]), *generator()]

    unbooked, closed = month(events, "--json"), dloc("month", "--json", "--last-close", "2026-07-05")

    assert "there is no journal and there was no report at the last close: 2026-06." in unbooked.err
    assert [(line["debit"], line["credit"]) for line in closed.json["journal"][4:6]] == [
        ("100.00", "0.00"),
        ("0.00", "100.00"),
    ]


def test_the_months_that_were_never_booked_are_named_in_one_line(month):
    ran = month(each_day(["2026-04-14", "2026-06-14", "2026-07-14"], generator()))

    assert [line.rpartition(": ")[2] for line in ran.err.splitlines() if "no journal" in line] == ["2026-04, 2026-06."]


def test_the_workbook_has_its_charts_and_keeps_names_as_text(month, tmp_path):
    month(generator(name="=1+1"), "--xlsx", "month.xlsx")

    book = openpyxl.load_workbook(tmp_path / "month.xlsx", data_only=True)
    assert (book.sheetnames, len(book["Summary"]._charts)) == (["Summary", "Days", "Assets", "Readings", "Journal"], 2)
    assert (book["Assets"]["A2"].value, book["Assets"]["A2"].data_type) == ("=1+1", "s")
    assert ("Ours", 400, None) in book["Summary"].values


def test_input_that_cannot_be_used_makes_the_exit_status_1(month, dloc, tmp_path):
    assert month(each_day(JUNE, generator())).status == 0
    write_events(tmp_path / "in" / "later.jsonl", [price(lmp="n/a")])

    ran = dloc("month", "--json")

    assert (ran.status, ran.json["input_faults"]) == (1, 1)
    assert "later.jsonl, line 1: lmp" in ran.err


def test_a_day_that_one_customer_lacks_is_incomplete_unless_another_then_had_its_assets(month, tmp_path):
    joint = each_day(JUNE, generator(ownership_share=75, co_owners=[make.owner(2, 25)]))
    assert month(joint).status == 0
    (report,) = (tmp_path / "out").glob("SD_RTNCPCDLOC_000000002_2026060900_*")
    report.unlink()
    ran = month([])
    assert (ran.status, "incomplete" in ran.out, "no report for customer 2" in ran.out) == (1, True, True)

    for report in (tmp_path / "out").iterdir():
        report.unlink()
    sold = generator(customer_id=2, effective_from="2026-06-16")[0]
    assert month([*each_day(JUNE, generator()), sold]).status == 0


def test_the_owners_of_one_asset_share_its_gaps(month):
    joint = generator(ownership_share=75, co_owners=[make.owner(2, 25)])

    assert month([*joint, price() | {"retracted": True}], "--json").json["days"][13]["gaps"] == 1


def test_our_own_reports_are_not_taken_for_the_isos(month):
    ran = month(generator(), "--iso", "out", "--json")

    assert (ran.json["totals"]["iso"], "--iso: these are dloc's own reports" in ran.err) == (None, True)


@pytest.mark.parametrize(
    ("given", "title"),
    [
        ([], "Dispatch LOC and rapid response"),
        (["17:05"], "Dispatch LOC and rapid response"),
        (["17:05", "17:10"], "Dispatch LOC"),
    ],
)
def test_the_figure_is_named_with_the_rapid_response_credit_until_the_iso_gives_that(month, dloc, given, title):
    figures = [RAPID_RESPONSE | {"interval_start": make.at(time)} for time in given]

    journal = month([*generator(("17:05", "17:10")), *figures], "--json").json["journal"]

    assert journal[0]["memo"] == f"{title} credit for 2026-07, incomplete on 30 of its days"
    for screen in (dloc("month").out, dloc("accrual", "--month", "2026-07").out):
        assert (title in screen, "rapid response" in screen) == (True, len(given) < 2)


def test_a_true_up_leaves_dispatch_loc_alone_even_if_the_iso_paid_no_rapid_response_credit(month, dloc, tmp_path):
    month(generator())
    issue(generator(), tmp_path / "iso")
    dloc("settle", "--true-up")

    assert dloc("month", "--json", "--no-inputs").json["title"] == "Dispatch LOC"


def test_a_true_up_does_not_make_the_reports_look_behind_the_inputs(month, dloc, tmp_path):
    month(generator())
    issue([*generator(), RAPID_RESPONSE], tmp_path / "iso")
    dloc("settle", "--true-up")

    day = dloc("month", "--json").json["days"][13]

    assert (day["ours"], day["from_inputs"]) == ("350.00", "350.00")


def test_a_workbook_that_cannot_be_written_gives_one_line(month, tmp_path):
    (tmp_path / "month.xlsx").mkdir()

    ran = month(generator(), "--xlsx", "month.xlsx")

    assert (ran.status, ran.err.count("\n"), "month.xlsx: cannot be written" in ran.err) == (2, 1, True)


def test_each_estimate_could_move_what_settling_with_the_other_figure_would(month, dloc):
    slow = [event | {"ramp_rate": 4} if event["type"] == "asset" else event for event in generator()]
    events = [*slow, make.reserve_price(tmsr=12, tmor=0, final=True)]
    none_paid = {"type": "iso_figures", "asset_id": 101, "interval_start": make.at("17:05"), "reserve_credit": 0}
    credit = settle(events).credit
    edp = settle(events, rules=Rules(edp_ramp_limit=False)).credit - credit

    ran = month(events, "--json")

    assert ran.json["could_move"] == {
        "edp": str(edp),
        "reserve_credit": str(settle([*events, none_paid]).credit - credit),
    }
    assert (edp, ran.json["could_move"]["reserve_credit"]) == (180, "40.00")
    assert "reserve credit could add $40.00" in dloc("settle", "--out", "again").out
    assert settle([*events, none_paid | {"edp_mw": 80}]).totals[0].could_move.sentences() == []


def test_what_an_offline_asset_would_have_earned_is_left_out_of_the_screen(month):
    events = [*generator(), make.dispatch(ddp_mw=60, online=False)]

    assert [each["code"] for each in month(events, "--json").json["forgone"]] == [35]
    assert "Forgone" not in month(events).out
