"""Works each of the ISO's rows out under every reading, and keeps count of which readings give that row."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from stream_app.ledger.asset_day import AssetDay
from stream_app.ledger.day_facts import DayFacts
from stream_app.reports.reading.statement import Statement, StatementRow, stated
from stream_app.review.calibrate.readings import BY_MEGAWATTS, by_dollars
from stream_app.review.cells import agree
from stream_app.review.derived import stated_reserves
from stream_app.review.reconcile.our_rows import is_taken_from_a_statement
from stream_app.rules.codes import STATUS_CODES, status_codes
from stream_app.rules.credit import Credit, work_out
from stream_app.rules.dispatch_point import economic_dispatch_point
from stream_app.rules.exact import ZERO_DOLLARS, cents
from stream_app.rules.inputs import Given, Inputs, missing_inputs
from stream_app.rules.shown_limits import with_shown_ability

WORST_KEPT = 10
_COMPARED = ("edp_mw", "actual_mw", "edp_cost", "actual_cost")
_NOTHING_GIVEN = Given()


class Misfit(NamedTuple):
    """A row that some reading does not give. They sort by `size`: the dollars between the two, then the MW."""

    size: tuple[Decimal, Decimal]
    day: date
    asset_id: int
    interval: str
    ours: Decimal
    iso: Decimal
    our_edp_mw: Decimal | None
    iso_edp_mw: Decimal | None


class Pattern(NamedTuple):
    """Each of `alike` is a set of readings that give one result for a row, and `matching` those that give the ISO's."""

    alike: frozenset[int]
    matching: int


@dataclass
class Evidence:
    """`unexplained` and `worst` are by set of readings. `passed_over` counts the rows that say nothing of any."""

    rows: Counter[Pattern] = field(default_factory=Counter)
    unexplained: defaultdict[int, Decimal] = field(default_factory=partial(defaultdict, Decimal))
    worst: defaultdict[int, list[Misfit]] = field(default_factory=partial(defaultdict, list))
    passed_over: int = 0

    def extend(self, other: "Evidence") -> None:
        self.rows += other.rows
        self.passed_over += other.passed_over
        for readings, dollars in other.unexplained.items():
            self.unexplained[readings] += dollars
        for readings, misfits in other.worst.items():
            self.worst[readings] = heapq.nlargest(WORST_KEPT, self.worst[readings] + misfits, key=lambda row: row[:4])


def evidence_of(facts: DayFacts, statements: Iterable[Statement], tolerance: Decimal) -> Evidence:
    """Call it inside `exact_arithmetic()`. A row that is in several reports counts once."""
    evidence, by_asset = Evidence(), defaultdict[int, dict[int, StatementRow]](dict)
    for row in (row for statement in statements for row in statement.rows):
        by_asset[row.asset_id].setdefault(row.interval.number, row)
    variants = [replace(facts, opening=replace(facts.opening, rules=rules)) for rules in BY_MEGAWATTS]
    for asset_id, rows in by_asset.items():
        days = [AssetDay(variant, asset_id) for variant in variants] if asset_id in facts.opening.assets else []
        for row in rows.values():
            if days and _can_tell(row, days[0].inputs(row.interval)):
                _weigh(row, _results(row, days), facts.day.date, tolerance, evidence)
            else:
                evidence.passed_over += 1
    return evidence


def _can_tell(row: StatementRow, ours: Inputs | None) -> bool:
    if ours is None or row.code in STATUS_CODES or row.owed is None or row.kind is not ours.kind:
        return False
    return not (status_codes(ours) or missing_inputs(ours))


def _results(row: StatementRow, days: list[AssetDay]) -> Iterator[tuple[Credit, int]]:
    """Each distinct result with its readings. What no setting touches is taken from the ISO's row."""
    by_megawatts: dict[object, tuple[Inputs, int]] = {}
    for day, readings in zip(days, BY_MEGAWATTS.values(), strict=True):
        inputs = day.inputs(row.interval)
        assert inputs is not None
        if inputs.given.edp_mw is not None and is_taken_from_a_statement(day, row.interval):
            inputs = inputs._replace(given=_NOTHING_GIVEN)
        if reserves := stated_reserves(row.values):
            inputs = with_shown_ability(inputs, reserves)
        key = edp_mw, _ = economic_dispatch_point(inputs, day.rules), inputs.instructed
        if key in by_megawatts:
            by_megawatts[key] = by_megawatts[key][0], by_megawatts[key][1] | readings
            continue
        credits = [stated(name, row.values) if row.has_working else None for name in Given._fields[1:]]
        given = Given(edp_mw, *(credit and cents(credit) for credit in credits))
        by_megawatts[key] = inputs._replace(given=given, ownership_share=row.values.get("ownership_share")), readings
    for inputs, readings in by_megawatts.values():
        for rules, alike in by_dollars(bool(inputs.loss_factor)).items():
            credit = work_out(inputs, rules)
            assert credit is not None
            yield credit, readings & alike


def _weigh(
    row: StatementRow, results: Iterable[tuple[Credit, int]], day: date, tolerance: Decimal, evidence: Evidence
) -> None:
    """Readings that match are alike whatever their odd cents."""
    shown, iso = _COMPARED if row.has_working else (), row.owed or ZERO_DOLLARS
    others, matching = defaultdict[object, int](int), 0
    for credit, readings in results:
        ours, figures = credit.owed_to(row.kind) or ZERO_DOLLARS, [getattr(credit, name) for name in shown]
        if abs(ours - iso) <= tolerance and all(
            agree(name, figure, row.values[name], tolerance) for name, figure in zip(shown, figures, strict=True)
        ):
            matching |= readings
            continue
        others[ours, *figures] |= readings
        evidence.unexplained[readings] += abs(ours - iso)
        edps = credit.edp_mw, row.values["edp_mw"] if shown else None
        size = abs(ours - iso), abs((edps[0] or 0) - (edps[1] or edps[0] or ZERO_DOLLARS))
        worst, misfit = evidence.worst[readings], Misfit(size, day, row.asset_id, row.interval.label, ours, iso, *edps)
        (heapq.heappush if len(worst) < WORST_KEPT else heapq.heappushpop)(worst, misfit)
    evidence.rows[Pattern(frozenset(filter(None, (matching, *others.values()))), matching)] += 1
