"""Versions that lose only by the order of the files, or for want of an `as_of`."""

from decimal import Decimal

import pytest

from tests.support import events as make
from tests.support.cases import without_sections
from tests.support.events import generator

EARLY = {"as_of": make.at("19:00")}
LATE = {"as_of": make.at("21:00")}
FINAL = {"final": True}
RULES = {"type": "rules", "effective_from": make.DAY}


def read(energy_mw, **fields):
    return make.meter(energy_mw=energy_mw, **fields)


def with_read(own):
    return [own if event["type"] == "meter" else event for event in generator()]


@pytest.mark.parametrize(
    ("other", "credit"),
    [
        (read(80), "200.00"),
        (make.price(lmp=140), "200.00"),
        (generator(ownership_share=50)[0], "200.00"),
        (RULES | {"edp_ramp_limit": False}, "400.00"),
    ],
)
def test_values_that_only_the_order_of_files_decides_are_a_finding_with_their_dollars(other, credit, settle_files):
    lists = [*generator(), RULES], [other]

    result = settle_files(*lists, final=True)

    assert (result.is_clean, result.findings.ties.count, result.credit) == (False, 1, Decimal(credit))
    assert result.credit + result.change_in_reverse == settle_files(*lists[::-1]).credit == 400
    assert "Status: preliminary" in result.files[0].path.read_text()
    assert result.totals[0].status == "preliminary"


def test_a_tie_in_an_instruction_of_the_day_before_reaches_the_day_that_it_stands_on(settle_files):
    yesterday = make.at("12:00", "2026-07-13")
    events = [event for event in generator(["00:00"], energy_mw=50) if event != make.dispatch("00:00", 60)]
    events.append(events[1] | {"hour_start": make.at("00:00")})

    result = settle_files([*events, make.dispatch(yesterday, 80)], [make.dispatch(yesterday, 60)], final=True)

    assert (result.totals[-1].status, result.credit, result.change_in_reverse) == ("preliminary", 400, -200)


def test_a_tie_leaves_the_reports_that_do_not_use_it_final(settle_files):
    others = [event | {"asset_id": 102} for event in generator(customer_id=2) if "asset_id" in event]

    result = settle_files([*generator(), *others], [read(80)], final=True)

    assert {file.customer_id: file.status for file in without_sections(result.files)} == {1: "preliminary", 2: "final"}


@pytest.mark.parametrize(
    "lists",
    [
        (with_read(read(60, **EARLY)), [read(80)]),
        (with_read(read(60, **EARLY, **FINAL)), [read(80, **FINAL)]),
        ([read(80, **FINAL)], with_read(read(60, **EARLY, **FINAL))),
        ([*with_read(read(60, **EARLY)), read(80)],),
        ([*generator()[1:], generator(**EARLY)[0]], [generator(ownership_share=50)[0]]),
        (with_read(read(60, **EARLY)), [read(99), read(80)]),
    ],
    ids=["a later file", "final", "final, in an earlier file", "a later line", "a record", "corrected twice"],
)
def test_a_correction_that_loses_for_want_of_an_as_of_is_a_finding_with_its_dollars(lists, settle_files):
    result = settle_files(*lists)

    assert (result.is_clean, result.findings.undated.count) == (False, 1)
    assert (result.credit, result.change_in_reverse) == (400, -200)


@pytest.mark.parametrize(("split", "status"), [(0, "final"), (1, "preliminary")])
def test_one_stream_has_the_finding_but_keeps_the_status_that_it_has_on_kafka(split, status, settle_files):
    events = [*with_read(read(60, **EARLY)), read(80)]

    result = settle_files(events[:split], events[split:], final=True)

    assert (result.is_clean, result.files[0].status) == (False, status)


@pytest.mark.parametrize(
    ("first", "words", "cure"),
    [({}, "with the files in the opposite order", "`final`"), (EARLY, "if those values won", "want of an `as_of`")],
)
def test_the_summary_gives_both_totals_and_the_cure(first, words, cure, dloc, files, out):
    lists = (with_read(read(80, **first)), [read(60)])[:: 1 if first else -1]

    ran = dloc("settle", *files(*lists), "--out", out, "--final")

    assert ran.status == 1
    assert f"is $200.00, and {words} it is $400.00: $200.00 lies between them" in ran.err
    assert cure in ran.err
    assert "Status: preliminary" in next(out.glob("SD_*DLOC_*")).read_text()


@pytest.mark.parametrize(
    "lists",
    [
        (generator(), [read(80, **FINAL)]),
        (generator(), [read(80, **EARLY)]),
        (generator(), [read(60)]),
        ([*generator(), read(80)], [read(80)]),
        (with_read(read(80, **LATE, **FINAL)), [read(60, **EARLY, **FINAL)]),
        (with_read(read(80, **EARLY, **FINAL)), [read(60)]),
        ([*with_read(read(60, **FINAL)), read(80, **EARLY, **FINAL)],),
        (with_read(read(80, **EARLY)), [read(60), read(80)]),
    ],
    ids=[
        "final",
        "issued later",
        "the same",
        "corrected alike in its own file",
        "both dated",
        "the undated one is not final",
        "a dated correction further down its file",
        "the undated one is corrected alike",
    ],
)
def test_a_value_that_wins_on_its_merits_is_no_finding(lists, settle_files):
    assert settle_files(*lists).is_clean
