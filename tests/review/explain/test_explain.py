import re
from datetime import date
from fractions import Fraction

import pytest

from stream_app.batch.days import sorted_by_day
from stream_app.review.explain.explanation import explain_row, nodes_of
from stream_app.review.terms import TERMS, terms_in
from stream_app.rules.columns import COLUMNS
from stream_app.rules.readings import Rules
from stream_app.settlement.settled_day import settle_fleet
from stream_app.sources.paths import read_paths
from tests.support.cases import events_of
from tests.support.events import asset, at, dispatch, example, meter, price, write_events


@pytest.fixture
def explain(dloc, tmp_path):
    def run(events, *flags, interval="17:05"):
        path = write_events(tmp_path / "events.jsonl", events)
        return dloc("explain", path, "--asset", 101, "--interval", interval, *flags)

    return run


def value_of(working):
    """The printed arithmetic, done in fractions."""
    text = re.sub(r"^(.*), at least 0$", r"max(0, \1)", working).replace("∞", "999999")
    text = text.translate({ord("×"): "*", ord("−"): "-", ord("≥"): ">="}).replace(", else", " else")
    return eval(re.sub(r"\d+(\.\d+)?", r"Fraction('\g<0>')", text), {"Fraction": Fraction})


@pytest.mark.parametrize("name", TERMS)
def test_every_term_is_in_its_formula(name):
    assert set(terms_in(name, COLUMNS[name].formula)) == set(TERMS[name].values())


@pytest.mark.parametrize("rules", [Rules(), Rules("add", edp_ramp_limit=False)])
def test_every_filled_in_formula_comes_to_the_figure_above_it(rules):
    with sorted_by_day(read_paths([events_of("long-day")]), rules) as source:
        facts = next(source.days([date(2026, 11, 1)])).load(source.findings)
        rows = [row for settled in settle_fleet(facts, facts.horizon()) for row in settled.rows[::3]]
    checked = set()
    for row in rows:
        explanation = explain_row(row.inputs, rules)
        assert explanation["credit"] == str(row.owed)
        for node in nodes_of(explanation["tree"]):
            if node["formula"] and node["name"] in {*TERMS, "reserve_credit"} and "C(" not in node["formula"]:
                half = Fraction(1, 200 if node["unit"] == "$" else 2000)
                assert abs(value_of(node["working"]) - Fraction(node["value"])) <= half, node
                checked.add(node["name"])
    assert checked >= {"reserve_revenue", "reserve_credit", "tmor_reduction_mw", "initial_credit", "participant_share"}


def test_the_text_shows_formulas_estimates_and_assumptions(explain):
    ran = explain(example())
    assert ran.status == 0
    for line in (
        "Credit: $12.38",
        "max(0, 61.08 + 0.00 − (40.44 + 8.26))",
        "Credit = 8.26  estimate A9",
        "A10 The Real",
    ):
        assert line in ran.out


def test_a_source_has_its_line_its_status_and_the_versions_that_it_replaced(explain):
    corrected = price(lmp=210, final=True, as_of=at("19:00"))
    sources = explain([*example(), corrected, corrected], "--json").json["sources"]
    (lmp,) = [source for source in sources if source["input"] == "price"]
    assert (lmp["origin"][-6:], lmp["final"], lmp["as_of"], lmp["says"]["lmp"]) == ("line 9", True, at("19:00"), "210")
    assert [(old["origin"][-6:], old["says"]["lmp"]) for old in lmp["replaced"]] == [("line 3", "200")]


def test_an_exported_origin_goes_before_the_file_and_line(explain):
    assert "[LMP] dloc.prices, offset 41," in explain([*example(), price(lmp=201, origin="dloc.prices, offset 41")]).out


def test_a_figure_that_the_iso_gave_is_no_estimate_and_rests_on_no_assumption(explain):
    given = {"type": "iso_figures", "asset_id": 101, "interval_start": at("17:05"), "reserve_credit": 5}
    row = explain([*example(), given], "--json").json
    assert (row["credit"], row["estimates"]) == ("15.64", ["edp_mw", "rrp_credit"])
    assert "A9" not in row["assumptions"]


@pytest.mark.parametrize(
    ("changes", "codes", "why"),
    [
        ([dispatch(audit=True, dispatchable=False), meter(reduction_mw=-1)], [28, 34, 35], "quantity is -1.000 MW"),
        ([price(lmp=120)], [40, 41], "the EDP is 4.000 MW and the metered quantity 5.200 MW"),
    ],
)
def test_every_code_that_applied_is_given_with_its_reason(explain, changes, codes, why):
    row = explain([*example(), *changes], "--json").json
    assert (row["credit"], [code["code"] for code in row["codes"]]) == ("0.00", codes)
    assert why in row["codes"][-1]["because"]


def test_a_gap_says_what_is_missing_and_has_no_credit(explain):
    ran = explain([event for event in example() if event["type"] != "price"])
    assert (ran.status, "A gap: there is no LMP." in ran.out, "Real-Time LMP = missing" in ran.out) == (1, True, True)


@pytest.mark.parametrize(
    ("time", "start"),
    [("01:05", "01:05:00-04:00"), ("1:05x", "01:05:00-05:00"), ("2026-11-01T06:07:30Z", "01:05:00-05:00")],
)
def test_a_time_is_a_label_or_an_instant(dloc, time, start):
    ran = dloc("explain", events_of("long-day"), "--asset", 101, "--interval", time, "--date", "2026-11-01", "--json")
    assert ran.json["interval_start"] == f"2026-11-01T{start}"


@pytest.mark.parametrize(
    ("events", "interval", "message"),
    [
        (example(), "17:07", "has no interval 17:07"),
        (example(), "2026-07-14T17:05", "is no time"),
        (example(), "09:00", "no instruction had it online"),
        (example(), "19:00", "last meter read is at 17:05"),
        ([*example(), meter(at("17:05", "2026-07-15"))], "17:05", "Say which with --date"),
        ([asset(102), meter(asset_id=102)], "17:05", "Asset 101 has no record"),
    ],
)
def test_a_row_that_cannot_be_found_gets_the_reason(explain, events, interval, message):
    ran = explain(events, interval=interval)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
