import pytest

from tests.review.statements import issue
from tests.support.events import asset, example, on, price

EVENTS = [*example(), asset(subaccount_id="9001")]


@pytest.fixture
def accrual(dloc, tmp_path):
    issue(EVENTS, tmp_path / "out", "20260715050000", ours=True)
    issue([*EVENTS, price(lmp=260)], tmp_path / "out", "20260801040000", ours=True)
    return lambda *flags: dloc("accrual", "--month", "2026-07", tmp_path, *flags)


def amounts(ran):
    (row,) = ran.json["assets"]
    return [row[name] for name in ("then", "now", "change", "iso")]


def test_what_was_booked_at_month_end_stays_as_later_versions_come(accrual, tmp_path):
    assert amounts(accrual("--json")) == ["12.38", "37.15", "24.77", None]
    issue([*EVENTS, price(lmp=120)], tmp_path / "out", "20260901000000", ours=True)
    issue([*EVENTS, price(lmp=260)], tmp_path / "iso")
    assert amounts(accrual("--json")) == ["12.38", "0.00", "-12.38", "37.15"]


@pytest.mark.parametrize(
    ("time", "then"),
    [
        ("2026-07-14", None),
        ("2026-07-15", "12.38"),
        ("2026-08-01T03:59:59Z", "12.38"),
        ("2026-08-01T00:00-04:00", "37.15"),
    ],
)
def test_a_version_counts_from_its_stamp_and_a_day_runs_to_its_end(accrual, time, then):
    assert amounts(accrual("--as-at", time, "--json"))[0] == then


def test_gaps_and_the_weakest_status_are_shown(accrual, tmp_path):
    issue([event for event in EVENTS if event["type"] != "price"], tmp_path / "out", "20260901000000", ours=True)
    ran = accrual("--json")
    (row,) = ran.json["assets"]
    assert (ran.status, row["status"], row["gaps"], row["status_then"]) == (1, "incomplete", 1, "preliminary")


def test_the_table_names_what_is_not_there(accrual):
    ran = accrual()
    assert ["101", "UNIT", "101", "$12.38", "$37.15", "$24.77", "none"] in [
        line.split()[:7] for line in ran.out.splitlines()
    ]
    assert (ran.status, "no report for 30 days" in ran.out) == (0, True)


def test_another_month_is_an_error_not_a_zero(accrual):
    ran = accrual("--month", "2026-06")
    assert (ran.status, "no credit report of ours for 2026-06" in ran.err) == (2, True)


def test_a_month_that_mixes_rules_is_named(accrual, tmp_path):
    assert "rules" not in accrual().err
    change = {"type": "rules", "effective_from": "2026-07-01", "loss_on_cost": "pro_rata"}
    issue([*EVENTS, change], tmp_path / "out", "20260901000000", ours=True)

    ran = accrual("--json")
    assert ran.json["other_rules"] == [{"rules": {"loss_on_cost": "pro_rata"}, "days": ["2026-07-14"]}]
    assert "July 2026 mixes reports that were made under different rules." in ran.err
    assert "on 2026-07-14: loss_on_cost=pro_rata." in ran.err


def test_a_day_that_only_one_customer_lacks_is_named(accrual, tmp_path):
    other = [event | {"asset_id": 102} if "asset_id" in event else event for event in example()]
    issue([*on("2026-07-15", other), asset(102, customer_id=2)], tmp_path / "out", ours=True)

    assert "Customer 2, unlike others, has no report for 1 day: 2026-07-14." in accrual().out


def test_a_folder_with_both_sides_gives_each_flag_its_own_and_ours_as_the_isos_are_named(accrual, dloc, tmp_path):
    flags = "accrual", "--month", "2026-07", "--ours", tmp_path / "out", "--iso", tmp_path / "out", "--json"
    assert "given as the ISO's are shadow settlements by dloc" in dloc(*flags).err

    issue([*EVENTS, price(lmp=190)], tmp_path / "out")

    assert amounts(dloc(*flags)) == ["12.38", "37.15", "24.77", "8.25"]
