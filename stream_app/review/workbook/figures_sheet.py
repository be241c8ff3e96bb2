"""The workbook's sheet with both sides' figures. Ours are live formulas, where the credit declares them."""

from decimal import Decimal
from typing import Any

from stream_app.core.columns import ASSET, LABELS, SUBACCOUNT, Column
from stream_app.core.expressions import Expression
from stream_app.core.input_texts import inputs_by_name
from stream_app.core.line import IntervalLine
from stream_app.core.report_row import differing
from stream_app.credits.registry import CREDITS
from stream_app.review.reconcile.results import Difference, Reconciliation, SideOfRow
from stream_app.rules.kinds import AssetKind
from stream_app.tables.table import DOLLARS, MEGAWATTS, OutputColumn
from stream_app.tables.xlsx import CellFormula, SheetValue, SheetWriter

_WHERE = (OutputColumn("Day", 13), OutputColumn("Interval", 10), OutputColumn("Asset ID", 10), OutputColumn("Side", 10))
_INPUTS = ("lmp", "tmsr_price", "tmor_price", "loss_factor")
_NUMBER_FORMATS = {"$": DOLLARS, "$/MWh": DOLLARS, "MW": MEGAWATTS}
_NO_FIGURES = {column.name for column in (*LABELS, *ASSET, *SUBACCOUNT)}
_UNDERLINED = {"bottom": 4}


class FiguresSheet:
    """Two rows for each difference, ours above the ISO's, with a column for each figure that either side has."""

    def __init__(self, sheet: SheetWriter, result: Reconciliation) -> None:
        self._sheet = sheet
        self._result = result
        # One field can have two labels, since a DARD's report has its own.
        columns = _columns_in(result)
        units = {column.label: column.unit for column in columns.values()}
        labels = list(units)
        self._width = len(labels)
        self._positions = {key: len(_WHERE) + labels.index(column.label) for key, column in columns.items()}
        figures = [OutputColumn(label, 15, _NUMBER_FORMATS.get(unit, "General")) for label, unit in units.items()]
        sheet.begin_table([*_WHERE, *figures], frozen_columns=len(_WHERE))
        sheet.page.fit_to_pages(2, 0)
        sheet.page.repeat_columns(0, len(_WHERE) - 1)

    def add(self, difference: Difference) -> tuple[SheetValue, SheetValue]:
        """Write our row and the ISO's, and give each side's credit as a reference to it."""
        ours = difference.our_side
        iso = difference.iso_side
        where = difference.where
        about: list[SheetValue] = [where.day, where.interval.label, where.asset_id]
        our_credit = self._credit(ours, difference.ours)
        self._sheet.add([*about, self._result.sides.ours, *self._values(ours, is_live=True)])
        iso_credit = self._credit(iso, difference.iso)
        marked = []
        if ours and iso:
            names = differing(iso.row, ours.row, self._result.tolerance)
            positions = self._positions_of(iso)
            marked = [positions[name] for name in names if name in positions]
        self._sheet.add([*about, self._result.sides.iso, *self._values(iso, is_live=False)], _UNDERLINED, marked)
        return our_credit, iso_credit

    def _credit(self, side: SideOfRow | None, owed: Decimal) -> SheetValue:
        if side is None:
            return owed
        position = self._positions_of(side)[side.row.layout.owed_column or ""]
        return CellFormula(f"ROUND({self._sheet.fixed_cell(position)},2)", owed)

    def _values(self, side: SideOfRow | None, is_live: bool) -> list[SheetValue]:
        if side is None:
            return ["no row", *[None] * (self._width - 1)]
        values: dict[str, Any] = dict(side.row.values)
        if isinstance(side.line, IntervalLine):
            inputs = side.line.inputs
            prices = inputs.reserve_prices or (None, None)
            values |= dict(zip(_INPUTS, (inputs.lmp, *prices, inputs.loss_factor), strict=True))
        if is_live and CREDITS[self._result.credit].reports:
            formulas = CREDITS[self._result.credit].live_formulas(side.row, side.rules, side.line)
            values |= {name: self._live(formula, values[name], side) for name, formula in formulas.items()}
        by_position = {position: values.get(name) for name, position in self._positions_of(side).items()}
        return [by_position.get(len(_WHERE) + number) for number in range(self._width)]

    def _positions_of(self, side: SideOfRow) -> dict[str, int]:
        return {name: position for (kind, name), position in self._positions.items() if kind is side.row.kind}

    def _live(self, formula: Expression, value: Decimal, side: SideOfRow) -> CellFormula:
        cells = {term: self._sheet.cell(position) for term, position in self._positions_of(side).items()}
        # The inner rounding takes away the noise of binary arithmetic, which would tip a half cent the wrong way.
        return CellFormula(f"ROUND(ROUND({formula.with_cells(cells)},9),2)", value)


def _columns_in(result: Reconciliation) -> dict[tuple[AssetKind, str], Column]:
    """The figures that the sheet shows, by kind of asset and name, in the order of its columns."""
    sides = (side for each in result.differences for side in (each.our_side, each.iso_side) if side)
    layouts = sorted({side.row.layout for side in sides}, key=lambda layout: layout.kind.name)
    columns: dict[tuple[AssetKind, str], Column] = {}
    credit = CREDITS[result.credit]
    if not credit.reports:
        names = ((layout, name) for layout in layouts for name in layout.named if name not in _NO_FIGURES)
        return {(layout.kind, name): layout.named[name] for layout, name in names}
    for name in _INPUTS if result.from_events else ():
        columns |= {(layout.kind, name): inputs_by_name(layout.kind)[name] for layout in layouts}
    for name in (figure.name for figure in credit.figures):
        columns |= {(layout.kind, name): layout.named[name] for layout in layouts if name in layout.named}
    return columns
