"""A true-up stands through later plain runs, and the summary names what our figure is until there is one."""

import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from stream_app import Rules, settle
from stream_app.reports.reading.scanning import scans_in
from tests.review.statements import issue
from tests.support import events as make
from tests.support.cases import without_sections
from tests.support.events import generator

OURS = generator(("17:05", "17:10"))
STORED = Path(__file__).parent / "stored"


def rapid_response(dollars, times=("17:05", "17:10")):
    figures = {"type": "iso_figures", "asset_id": 101, "rrp_credit": dollars}
    return [figures | {"interval_start": make.at(time)} for time in times]


@pytest.fixture
def trued_up(files, out, tmp_path):
    """The ISO pays $100 of each interval's $400 as the rapid response credit."""
    issue([*OURS, *rapid_response(100)], tmp_path / "iso")
    file, _sheet, _payments = settle([*files(OURS), tmp_path / "iso"], out, true_up=True).files
    assert file.credit == 600
    return file.path


def test_a_plain_run_leaves_the_true_up_as_it_is_and_says_so(trued_up, dloc, files, out):
    ran = dloc("settle", *files(OURS), "--out", out)

    assert (ran.status, list(out.glob("SD_*DLOC_*"))) == (0, [trued_up])
    assert "Total credit: $600.00\nThis is Dispatch LOC.\n" in ran.out
    assert "the true-up stands" in ran.out
    assert trued_up.read_text().splitlines()[4].endswith("Status: preliminary. Trued up to the ISO's reports\"")


def test_a_correction_is_settled_with_the_true_up_again_and_again(trued_up, settle_files):
    corrected = [*OURS, make.meter("17:10", energy_mw=80)]

    results = [settle_files(corrected), settle_files(corrected), settle_files(OURS)]

    assert [(each.credit, each.files[0].written, each.is_clean) for each in results] == [
        (400, True, True),
        (400, False, True),
        (600, True, True),
    ]


def test_a_new_true_up_takes_the_old_ones_place(trued_up, settle_files, files, out, tmp_path):
    newer = issue([*OURS, *rapid_response(150)], tmp_path / "later", version="20260820120000")

    assert settle([*files(OURS), *newer.values()], out, true_up=True).credit == 500
    assert settle_files(OURS).credit == 500


def test_the_isos_reads_stand_too(settle_files, files, out, tmp_path):
    ours = [make.asset(subaccount_id="9001"), *make.example()[1:]]
    issue([*ours, make.meter(reduction_mw=6)], tmp_path / "iso")
    first = settle([*files(ours), tmp_path / "iso"], out, true_up=True)

    again = settle_files(ours)

    assert (first.is_clean, again.is_clean, [file.written for file in again.files]) == (True, True, [False] * 4)
    assert again.credit == first.credit != Decimal("12.38")


def test_the_isos_instructions_stand_only_for_an_asset_with_none_of_its_own(settle_files, files, out, tmp_path):
    """Its dispatch report cannot say that an asset was not dispatchable."""
    rest = [make.asset(subaccount_id="9001"), *[e for e in make.example()[1:] if e["type"] != "dispatch"]]
    own = [make.dispatch(dispatchable=False), make.dispatch("17:10", 0)]
    report = issue([*rest, *own], tmp_path / "iso")["SD_RTNCPCDRR5MINSUB"]

    assert settle([*files(rest, own), report], true_up=True).totals[0].codes == {34: 1}

    assert settle([*files(rest), report], out, true_up=True).totals[0].codes == {None: 1}
    assert settle_files(rest).totals[0].codes == {None: 1}
    assert settle_files(rest, own).totals[0].codes == {34: 1}


def test_replace_undoes_it_and_says_by_how_much(trued_up, dloc, files, out, settle_files):
    ran = dloc("settle", *files(OURS), "--out", out, "--replace")

    assert (ran.status, "+$200.00" in ran.out, "the true-up is undone" in ran.out) == (0, True, True)
    assert settle_files(OURS).credit == 800


@pytest.mark.parametrize("content", [None, '{"dloc": "true-up", "format": 2}\n', '{"dloc": "true-up", "format": 1}\n{'])
def test_without_the_saved_figures_a_trued_up_report_is_held_back(content, trued_up, settle_files, out):
    (saved,) = out.glob(".*")
    saved.write_text(content) if content else saved.unlink()

    result = settle_files(OURS)

    assert ([held.path for held in without_sections(result.held)], result.is_clean) == ([trued_up], False)


def test_the_notice_is_read_back_beside_other_rules(files, out, tmp_path):
    issue([*OURS, *rapid_response(100)], tmp_path / "iso")
    rules = Rules(ncpc_ddp="last")

    file, _sheet, _payments = settle([*files(OURS), tmp_path / "iso"], out, true_up=True, rules=rules).files

    heading = scans_in(file.path)[0].heading
    assert (heading.is_trued_up, heading.rules, heading.status) == (True, rules, "preliminary")


def test_a_true_up_saved_in_format_1_stands(settle_files, out):
    shutil.copytree(STORED / "true-up-1", out)

    assert (settle_files(OURS).credit, settle_files(OURS).is_clean) == (600, True)


@pytest.mark.parametrize(("times", "is_split"), [((), False), (("17:05",), False), (("17:05", "17:10"), True)])
def test_our_figure_is_named_as_two_credits_until_the_iso_has_split_every_row(times, is_split, dloc, files, out):
    ran = dloc("settle", *files([*OURS, *rapid_response(0, times)]), "--out", out)

    assert "Total credit: $800.00" in ran.out
    assert ("This is Dispatch LOC and rapid response credit together" in ran.out) != is_split


@pytest.mark.parametrize("iso_lmp", [30, 79])
def test_a_true_up_keeps_our_dispatch_point_where_the_iso_used_another_price(iso_lmp, files, out, tmp_path):
    statements = issue([*OURS, make.price("17:10", iso_lmp)], tmp_path / "iso")

    assert settle([*files(OURS), *statements.values()], out, true_up=True).credit == 800
