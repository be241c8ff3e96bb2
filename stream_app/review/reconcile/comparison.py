"""Compares one day's paired rows: their credits, and on request every cell."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from stream_app.reports.reading.statement import StatementRow
from stream_app.review.cells import (
    ROUNDING_DOLLARS,
    agree,
    differing,
    first_differing,
    rests_on_an_assumption,
    step_of,
    text_of,
)
from stream_app.review.reconcile import attribution
from stream_app.review.reconcile.our_rows import OurRow
from stream_app.review.reconcile.pairing import Pair, Pairing
from stream_app.review.reconcile.results import VERSIONS, Cell, Difference, Figures, Reconciliation, Uncompared
from stream_app.review.scopes import Held, Scope
from stream_app.rules.columns import COLUMNS
from stream_app.rules.exact import ZERO_DOLLARS
from stream_app.rules.inputs import INPUT_NAMES
from stream_app.rules.readings import DEFAULT_RULES

_WHOLE_ROW = "the whole row"
_ACTIVITY = ("ddp_mw", "reduction_mw", "net_supply_mw", *(name for name in COLUMNS if name.startswith("cleared_")))


@dataclass
class Comparison:
    """It adds to `result`. With `sources`, each difference keeps where our inputs came from."""

    result: Reconciliation
    pairing: Pairing
    cells: bool
    sources: bool

    def run(self) -> None:
        for pair in self.pairing.pairs(self.result):
            if pair.scope.holds_credit:
                self._credits(pair)
            else:
                self._presence(pair)
        for statement in self.pairing.iso:
            self.result.faults += [f"{statement.place_of(line)}: {cause}" for line, cause in statement.faults]
            scope = Scope.of(statement.heading).whole
            for row in statement.rows:
                self._row_of_a_report(scope, Held(statement, row))

    def _credits(self, pair: Pair) -> None:
        result, our_row, iso_row = self.result, pair.ours and pair.ours.row, pair.iso and pair.iso.row
        ours, iso = (ZERO_DOLLARS if row is None else row.owed for row in (our_row, iso_row))
        if ours is None or iso is None or (pair.is_overdue and iso):
            known = None if pair.is_overdue else ours
            result.cannot_compare.append(Uncompared(pair.where, self._why_not(pair, ours), known, iso))
            return
        parts: list[attribution.Part] = []
        if isinstance(our_row, OurRow) and iso_row is not None:
            our_row, parts = self._with_parts(our_row, iso_row, pair.scope)
            ours = our_row.owed or ZERO_DOLLARS
        result.rows, result.ours, result.iso = result.rows + 1, result.ours + ours, result.iso + iso
        if abs(ours - iso) <= result.tolerance:
            result.rows_under_tolerance += ours != iso
            result.under_tolerance += ours - iso
            return
        if our_row is not None and iso_row is not None:
            name = first_differing(our_row, iso_row, min(result.tolerance, ROUNDING_DOLLARS))
            first, step = our_row.label_of(name), step_of(name, our_row, iso_row)
        else:
            first, step = _WHOLE_ROW, -2
            detail = "only the ISO has a row" if our_row is None else "the ISO has no row"
            if result.from_events:
                parts = [attribution.Part(attribution.MISSING_ROW, attribution.OTHER_INPUTS, ours - iso, detail)]
        our_figures = self._figures(pair.ours._replace(row=our_row)) if pair.ours and our_row else None
        iso_figures = self._figures(pair.iso) if pair.iso else None
        result.differences.append(Difference(pair.where, ours, iso, our_figures, iso_figures, first, step, parts))

    def _with_parts(self, ours: OurRow, iso: StatementRow, scope: Scope) -> tuple[OurRow, list[attribution.Part]]:
        """An EDP from the user's own `iso_figures` stands only where it hides nothing that could be disputed."""
        if ours.has_working and iso.has_working and not self._same_output(ours, iso) and ours.is_trued_up:
            # The ISO's reserve credit goes with the ISO's output. Beside ours, it would inflate the claim.
            ours = ours.without("reserve_credit")
        own = ours.without("edp_mw")
        parts = []
        if not self._agree(own, iso):
            spins = iso.asset_id in self._spinning_assets
            previous_mw = self._previous_mw(scope, iso)
            parts = attribution.split(own.settled.inputs, own.asset_day.rules, iso, previous_mw, spins)
        is_disputable = any(part.kind == attribution.OTHER_INPUTS for part in parts)
        return (ours, []) if self._agree(ours, iso) and not is_disputable else (own, parts)

    @cached_property
    def _spinning_assets(self) -> set[int]:
        return {row.asset_id for statement in self.pairing.iso for row in statement.rows if row.values.get("tmsr_mw")}

    def _agree(self, one: StatementRow, other: StatementRow) -> bool:
        return agree("adjusted_credit", one.owed, other.owed, self.result.tolerance)

    def _same_output(self, one: StatementRow, other: StatementRow) -> bool:
        return agree("actual_mw", one.values["actual_mw"], other.values["actual_mw"], self.result.tolerance)

    def _previous_mw(self, scope: Scope, row: StatementRow) -> Decimal | None:
        key = (row.asset_id, row.interval.number - 1)
        ours, iso = self.pairing.our_rows[scope].get(key), self.pairing.iso_rows[scope].get(key)
        if ours is None or iso is None or not (ours.row.has_working and iso.row.has_working):
            return None
        return None if self._same_output(ours.row, iso.row) else iso.row.values["actual_mw"]

    def _figures(self, held: Held) -> Figures:
        row, rules = held.row, held.statement.heading.rules or DEFAULT_RULES
        if not isinstance(row, OurRow):
            return Figures(held.place, row, rules)
        # A plain copy, so that the day's facts need not stay in memory.
        plain = StatementRow(row.line, row.kind, row.asset_id, row.interval, row.values)
        return Figures(held.place, plain, rules, row.settled.inputs, tuple(row.sources()) if self.sources else ())

    def _why_not(self, pair: Pair, ours: Decimal | None) -> str:
        if pair.is_overdue:
            return "our meter reads end before it"
        if pair.ours is not None and isinstance(pair.ours.row, OurRow) and ours is None:
            return f"we have no {', no '.join(INPUT_NAMES[name] for name in pair.ours.row.settled.missing)}"
        return f"the credit is blank ({self.result.sides.ours if ours is None else self.result.sides.iso})"

    def _presence(self, pair: Pair) -> None:
        """A dispatch row on one side only is a difference, unless nothing happened in it."""
        self.result.dispatch_rows += 1
        held = pair.ours or pair.iso
        if held is not None and not (pair.ours and pair.iso) and any(map(held.row.values.get, _ACTIVITY)):
            ours, iso = ("present", "absent") if pair.ours else ("absent", "present")
            report = held.statement.heading.layout.code
            self.result.cells.append(Cell(pair.where, report, held.label, _WHOLE_ROW, ours, iso, held.place))

    def _row_of_a_report(self, scope: Scope, iso: Held) -> None:
        result, row, counted = self.result, iso.row, self.pairing.iso_rows[scope][iso.row.key]
        if scope.holds_credit and not self._agree(row, counted.row):
            result.faults.append(f"{iso.place}: its credit is not that of {counted.place}, which is the one compared")
        ours = self.pairing.our_rows.get(scope, {}).get(row.key) if self.cells else None
        if ours is None or (scope.holds_credit and ours.row.owed is None):
            return
        where, report = self.pairing.where(scope, row), iso.statement.heading.layout.code
        for name in differing(row, ours.row, result.tolerance):
            texts = text_of(name, ours.row.values[name]), text_of(name, row.values[name])
            # Between two versions of one report, no assumption of ours is at work.
            is_assumed = rests_on_an_assumption(name) and result.sides != VERSIONS
            listing = result.assumption_differs if is_assumed else result.cells
            listing.append(Cell(where, report, iso.label, row.label_of(name), *texts, iso.place))
