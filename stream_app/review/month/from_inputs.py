"""What only the inputs can say about a day: what has come, what codes cost, and what other readings would give."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from stream_app.batch.days import SpooledDay
from stream_app.batch.findings import Findings
from stream_app.ledger.asset_day import AssetDay, Row
from stream_app.ledger.day_facts import DayFacts
from stream_app.ledger.reads import READ_TYPES
from stream_app.rules.codes import STATUS_CODES
from stream_app.rules.credit import forgone, owed_to_all, settle_interval
from stream_app.rules.dispatch_point import economic_dispatch_point
from stream_app.rules.exact import ZERO, ZERO_DOLLARS, divide
from stream_app.rules.readings import SETTINGS, Choice
from stream_app.settlement.settled_day import SettledAssetDay, settle_fleet

FEEDS = {
    "reads": READ_TYPES,
    "instructions": {"dispatch"},
    "offers": {"offer", "bid"},
    "LMPs": {"price"},
    "reserve prices": {"reserve_price"},
}
# A customer, a DRR, and one of its sites or None.
SiteKey = tuple[int, int, str | None]


@dataclass
class DayOfInputs:
    """`site_dollars` are not rounded, and `site_mw` is summed over the intervals that were paid."""

    day: date
    findings: Findings
    feeds: list[str] = field(default_factory=list)
    credit: Decimal | None = None
    coded_rows: Counter[int] = field(default_factory=Counter)
    unknown_rows: Counter[int] = field(default_factory=Counter)
    forgone: defaultdict[int, Decimal] = field(default_factory=partial(defaultdict, Decimal))
    changes: dict[tuple[str, Choice], Decimal] = field(default_factory=dict)
    site_dollars: defaultdict[SiteKey, Decimal] = field(default_factory=partial(defaultdict, Decimal))
    site_mw: defaultdict[SiteKey, Decimal] = field(default_factory=partial(defaultdict, Decimal))


def look_at_inputs(day: SpooledDay) -> DayOfInputs:
    """Call it inside `exact_arithmetic()`. Nothing is written."""
    result = DayOfInputs(day.date, Findings())
    facts = day.load(result.findings)
    types = {fact.event.type for fact in facts.versions if fact.event.when >= facts.day.start}
    types |= {"dispatch"} if facts.opening.instructions and types else set()
    result.feeds = [feed for feed, its_types in FEEDS.items() if types & its_types]
    variants = _other_readings(facts)
    result.changes = dict.fromkeys(variants, ZERO_DOLLARS)
    horizon = facts.horizon()
    for settled in settle_fleet(facts, horizon):
        if settled.rows:
            result.credit = (result.credit or ZERO_DOLLARS) + settled.credit
        _add_forgone(settled, result)
        _add_sites(settled, result)
        rows = [row for row in settled.rows if row.credit.edp_mw is not None]
        for setting, variant in variants.items():
            other = AssetDay(variant, settled.asset.asset_id)
            result.changes[setting] += sum([_change(row, other) for row in rows], ZERO_DOLLARS)
    return result


def _other_readings(facts: DayFacts) -> dict[tuple[str, Choice], DayFacts]:
    rules = facts.opening.rules
    return {
        (name, value): replace(
            facts, opening=replace(facts.opening, rules=replace(rules, **dict[str, Any]({name: value})))
        )
        for name, setting in SETTINGS.items()
        for value in setting.meanings
        if value != getattr(rules, name)
    }


def _change(row: Row, other: AssetDay) -> Decimal:
    inputs = other.inputs(row.interval)
    assert inputs is not None and inputs.instructed is not None
    # Most rows are not held down under either reading, and that is quick to see.
    if (
        row.credit.code is not None
        and (economic_dispatch_point(inputs, other.rules) or ZERO) <= inputs.instructed.ddp_mw
    ):
        return ZERO_DOLLARS
    return (owed_to_all(settle_interval(inputs, other.rules)[0], inputs) or ZERO_DOLLARS) - (row.owed or ZERO_DOLLARS)


def _add_forgone(settled: SettledAssetDay, result: DayOfInputs) -> None:
    for row in settled.rows:
        if (code := row.credit.code) is not None and code in STATUS_CODES:
            shares = forgone(row.inputs, settled.asset_day.rules)
            result.coded_rows[code] += 1
            result.unknown_rows[code] += not shares
            result.forgone[code] += sum(shares)


def _add_sites(settled: SettledAssetDay, result: DayOfInputs) -> None:
    """Each interval's credit goes to the sites by what they delivered in it."""
    drr = settled.asset.customer_id, settled.asset.asset_id
    for row in settled.rows if settled.asset_day.kind.reduces_demand else ():
        if owed := row.owed:
            delivered = settled.asset_day.reads.delivered_by_site(row.interval.start)
            if not (total_mw := sum(delivered.values(), ZERO)):
                result.site_dollars[*drr, None] += owed
            for site_id, site_mw in delivered.items():
                result.site_dollars[*drr, site_id] += divide(owed * site_mw, total_mw) if total_mw else ZERO
                result.site_mw[*drr, site_id] += site_mw
