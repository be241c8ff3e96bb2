"""What must hold for any input, on generated days."""

from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest

from stream_app import Rules, settle
from stream_app.events.codec import event_from
from stream_app.rules.calendar import operating_day
from stream_app.rules.choices import SETTINGS
from tests.support import second_calculator
from tests.support.cases import rows_of
from tests.support.events import write_events
from tests.support.scenarios import scenario
from tests.support.second_calculator import rounded
from tests.support.verifier import without_stamp

SEEDS = range(12)
OTHER_RULES = [
    {},
    *({name: choice} for name, setting in SETTINGS.items() for choice in setting.meanings if choice != setting.default),
    {"edp_ramp_from": "economic", "edp_ramp_down": False},
]
EDP, ACTUAL = "Economic Dispatch Point", "Dispatch LOC Actual Output"
AS_A_GENERATORS = {f"{EDP} Reserve Profit": f"{EDP} Reserve Revenue"} | {
    f"{theirs} Energy {part}": f"{ours} Energy {role}"
    for theirs, ours in ((EDP, EDP), ("Consumption", "Actual Output"))
    for part, role in (("Bid", "Revenue"), ("Cost", "Cost"), ("Savings", "Profit"))
}


def events_for(seed):
    return [event for _, event in scenario(seed, days=2)]


def settled(events, folder, **options):
    folder.mkdir()
    return settle(write_events(folder / "events.jsonl", events), folder / "out", **options)


def contents(result):
    return [without_stamp(file.path.read_bytes().decode()) for file in result.files]


def credit_rows(result):
    """A DARD's columns get the labels of a generator's that play the same part."""
    files = [file for file in result.files if file.credit is not None and file.subaccount_id is None]
    return [
        {(AS_A_GENERATORS.get(k, k) if file.report == "SD_RTNCPCDDLOC" else k): v for k, v in row.items()}
        | {"day": file.day}
        for file in files
        for row in rows_of(file.path)
    ]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_different_facts_and_redelivery_change_nothing(seed, tmp_path):
    events, random = events_for(seed), Random(seed)
    by_fact = {}
    for event in events:
        # A retraction without a source is a version of both commitments with its start.
        fact = event_from(event)
        by_fact.setdefault((fact.type, fact.subject, fact.when, fact.site), []).append(event)
    # A redelivery is a fact's versions, from some point on, sent once more.
    queues = [versions + versions[random.randrange(2 * len(versions)) :] for versions in by_fact.values()]
    turns = [queue for queue in queues for _ in queue]
    random.shuffle(turns)
    shuffled = [queue.pop(0) for queue in turns]

    assert len(shuffled) > len(events)
    assert contents(settled(shuffled, tmp_path / "shuffled")) == contents(settled(events, tmp_path / "ordered"))


@pytest.mark.parametrize("seed", SEEDS)
def test_every_printed_row_adds_up_and_no_credit_is_negative(seed, tmp_path):
    result = settled(events_for(seed), tmp_path / "job")
    rows = credit_rows(result)
    worked = [row for row in rows if row[f"Dispatch LOC {EDP}"] is not None]

    assert any(row["Adjusted Dispatch LOC"] for row in worked)
    for row in worked:
        for point in (EDP, "Actual Output"):
            margin = row[f"{point} Energy Revenue"] - row[f"{point} Energy Cost"]
            assert row[f"{point} Energy Profit"] == rounded(Fraction(margin) / 12, 2)
        for whole, stem in ((f"Dispatch LOC {EDP}", EDP), *((n, n) for n in (f"{EDP} TMSR", f"{EDP} TMOR", ACTUAL))):
            if f"{stem} Net Supply MW" in row:
                assert row[whole] == row[f"{stem} Demand Reduction MW"] + row[f"{stem} Net Supply MW"]
        would_have = row[f"{EDP} Energy Profit"] + row[f"{EDP} Reserve Revenue"]
        did = row["Actual Output Energy Profit"] + row["Real-Time Reserve Credit"]
        initial = 0 if row["Dispatch LOC Ineligible Code"] else max(0, would_have - did)
        adjusted = max(0, initial - row["Rapid Response Pricing Opportunity Cost NCPC Credit"])
        assert (row["Initial Dispatch LOC"], row["Adjusted Dispatch LOC"]) == (initial, adjusted)
        if "Ownership Share" in row:
            share = rounded(Fraction(adjusted * row["Ownership Share"]) / 100, 2)
            assert row["Participant Share of Dispatch LOC"] == share
    owed = [row.get("Participant Share of Dispatch LOC", row["Adjusted Dispatch LOC"]) for row in rows]
    assert all(credit is None or credit >= 0 for credit in owed)
    assert result.credit == sum(filter(None, owed), Decimal(0))


@pytest.mark.parametrize("settings", OTHER_RULES, ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_each_setting_agrees_with_the_second_calculator(seed, settings, tmp_path):
    events = events_for(seed)

    rows = credit_rows(settled(events, tmp_path / "job", rules=Rules(**settings)))

    found = {}
    for row in rows:
        start = next(i.start for i in operating_day(row["day"]).intervals if i.label == row["Trading Interval"])
        key = row["Asset ID"], start
        owed = row.get("Participant Share of Dispatch LOC", row["Adjusted Dispatch LOC"])
        found[key] = (
            row["Dispatch LOC Ineligible Code"],
            owed if key not in found or owed is None else owed + found[key][1],
        )
    assert found == second_calculator.settle(events, **settings)
