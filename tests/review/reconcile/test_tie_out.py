import pytest

from stream_app.reports.reading.scanning import found_in
from tests.review.statements import daily_summary, hourly_summary, save
from tests.support.cases import iso_file
from tests.support.events import DAY, generator, price

OURS = generator(("17:05", "17:10"), subaccount_id="9001")
CHEAPER = [*OURS, price(lmp=170)]


@pytest.mark.parametrize(
    ("detail", "summary", "parting", "status"),
    [
        (OURS, "800", "all agree", 0),
        (OURS, "800.01", "all agree", 0),
        (OURS, "790", "the summary parts from ours and the detail", 1),
        (CHEAPER, "700", "ours parts from the detail and the summary", 1),
        (CHEAPER, "800", "the detail parts from ours and the summary", 1),
        (CHEAPER, "1", "all differ", 1),
    ],
)
def test_it_says_where_ours_the_detail_and_the_summary_part(detail, summary, parting, status, iso, compare, tmp_path):
    iso(detail)
    daily_summary(tmp_path / "iso", DAY, summary)

    ran = compare(OURS, "--json")

    assert ([tie["parting"] for tie in ran.json["tie_outs"]], ran.status, ran.err) == ([parting], status, "")
    assert (parting in compare(OURS).out) == (parting != "all agree")


def test_totals_that_agree_do_not_hide_a_subaccount_or_an_hour_that_does_not(iso, compare, tmp_path):
    iso(OURS)
    daily_summary(tmp_path / "iso", DAY, "800", **{"9001": "500", "9002": "300"})
    hourly_summary(tmp_path / "iso", DAY, ["17", 101, "400"], ["18", 101, "400"])

    ran = compare(OURS, "--json")

    assert (ran.status, "only its Dispatch LOC is compared" in ran.err) == (1, True)
    assert {tie["what"]: (tie["detail"], tie["summary"]) for tie in ran.json["tie_outs"]} == {
        "the day": ("800.00", "800.00"),
        "subaccount 9001": ("800.00", "500.00"),
        "subaccount 9002": ("0.00", "300.00"),
        "the generators' hours": ("800.00", "800.00"),
        "asset 101, hour end 17": ("0.00", "400.00"),
        "asset 101, hour end 18": ("800.00", "400.00"),
    }


def test_a_summary_for_a_day_with_no_detail_is_a_finding_and_stops_no_true_up(iso, compare, dloc, tmp_path):
    iso(OURS)
    daily_summary(tmp_path / "iso", "2026-07-15", "55")

    (tie,) = compare(OURS, "--json").json["tie_outs"]

    assert (tie["detail"], tie["parting"]) == (None, "there is no detail, and ours is not the summary")
    assert dloc("settle", tmp_path / "e.jsonl", tmp_path / "iso", "--true-up", "--out", tmp_path / "out").status == 0


def subaccount_summary(folder, subaccount, asset_id, credit, suffix):
    """It is issued five seconds after the customer's."""
    name = f"SD_RTNCPCPYMTHRSUB_000000001_2026071400_20260720120005{suffix}.CSV"
    labels = ["Subaccount ID", "Trading Interval", "Asset ID", "Dispatch Lost Opportunity Cost NCPC Credit"]
    rows = [["H", *labels], ["H", *["String"] * 4], ["D", subaccount, "18", asset_id, credit], ["T", "1 lines"]]
    save(folder / f"{subaccount}.csv", [["C", name], *rows])


@pytest.mark.parametrize("is_in_the_name", [True, False])
@pytest.mark.parametrize("north", ["800", "700"])
def test_a_subaccounts_summary_is_held_to_its_own_rows_only(north, is_in_the_name, iso, compare, tmp_path):
    south = [e | {"asset_id": 102} if "asset_id" in e else e for e in generator(subaccount_id="9002")]
    iso([*OURS, *south])
    hourly_summary(tmp_path / "iso", DAY, ["18", 101, "800"], ["18", 102, "400"])
    for subaccount, asset_id, credit in (("9001", 101, north), ("9002", 102, "400")):
        subaccount_summary(tmp_path / "iso", subaccount, asset_id, credit, f"_{subaccount}" * is_in_the_name)

    ran = compare([*OURS, *south], "--json")

    expected = {"the generators' hours": ("1200.00", "1200.00", "1200.00")}
    if north == "700":
        for what in ("the generators' hours of subaccount 9001", "asset 101, hour end 18"):
            expected[what] = ("800.00", "800.00", "700.00")
    assert {tie["what"]: (tie["ours"], tie["detail"], tie["summary"]) for tie in ran.json["tie_outs"]} == expected
    assert ran.status == (north == "700")


def test_the_isos_own_sample_is_read():
    (summary,) = found_in(iso_file("data/mis/sr_rtncpcstlmntsum_000000001_2015060200_20161221144539.csv")).summaries

    assert (str(summary.day), str(summary.total)) == ("2017-06-02", "112706.47")
    assert summary.by_subaccount == {"9001": summary.total}
