"""Events, settled in this process, for tests that look at a credit's own lines."""

from stream_app.batch.days import sorted_by_day
from stream_app.rules.choices import DEFAULT_RULES
from stream_app.settlement.settled_day import settle_fleet
from stream_app.sources.paths import inputs_in, read_paths


def settled_days(source, rules=DEFAULT_RULES, contested=False):
    """By day, written as 2026-07-14, and asset. All of the input must be usable, though it may be `contested`."""
    days = {}
    with sorted_by_day(read_paths(inputs_in(source)), rules) as given:
        for day in given.days():
            facts = day.load(given.findings)
            days |= {(str(day.date), each.asset.asset_id): each for each in settle_fleet(facts, facts.horizon())}
    faults = (given.findings.refused, given.findings.unusable) if contested else given.findings.faults
    assert not any(listing.examples for listing in faults), [listing.examples for listing in faults]
    return days
