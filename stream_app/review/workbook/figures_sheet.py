"""The workbook's sheet with both sides' figures. Ours are live formulas, made from those in `rules.formulas`."""

from decimal import Decimal
from typing import Any

from stream_app.review.cells import differing
from stream_app.review.derived import DERIVED, recomputed
from stream_app.review.reconcile.results import Difference, Figures, Reconciliation
from stream_app.rules.columns import figures_by_name
from stream_app.rules.credit import Credit
from stream_app.rules.formulas import formulas_of
from stream_app.rules.kinds import AssetKind
from stream_app.tables.table import DOLLARS, MEGAWATTS, OutputColumn
from stream_app.tables.xlsx import CellFormula, SheetValue, SheetWriter

_WHERE = (OutputColumn("Day", 13), OutputColumn("Interval", 10), OutputColumn("Asset ID", 10), OutputColumn("Side", 10))
_INPUTS = ("lmp", "tmsr_price", "tmor_price", "loss_factor")
_ORDER = (*_INPUTS, *Credit._fields[:-1], "ownership_share", "participant_share")
_NUMBER_FORMATS = {"$": DOLLARS, "$/MWh": DOLLARS, "MW": MEGAWATTS}
_UNDERLINED = {"bottom": 4}


class FiguresSheet:
    """Two rows for each difference, ours above the ISO's, with a column for each figure that either side has."""

    def __init__(self, sheet: SheetWriter, result: Reconciliation) -> None:
        self._sheet = sheet
        self._result = result
        # One field can have two labels, since a DARD's report has its own.
        columns = {(kind, name): figures_by_name(kind)[name] for kind, name in _figures_in(result)}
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
        ours = difference.our_figures
        iso = difference.iso_figures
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

    def _credit(self, figures: Figures | None, owed: Decimal) -> SheetValue:
        if figures is None:
            return owed
        position = self._positions_of(figures)[figures.row.kind.owed_column]
        return CellFormula(f"ROUND({self._sheet.fixed_cell(position)},2)", owed)

    def _values(self, figures: Figures | None, is_live: bool) -> list[SheetValue]:
        if figures is None:
            return ["no row", *[None] * (self._width - 1)]
        values: dict[str, Any] = dict(figures.row.values)
        if (inputs := figures.inputs) is not None:
            prices = inputs.reserve_prices or (None, None)
            values |= dict(zip(_INPUTS, (inputs.lmp, *prices, inputs.loss_factor), strict=True))
        if is_live and figures.row.has_working:
            live = [name for name in DERIVED if name in values and _follows(name, figures)]
            if inputs is not None:
                kind = figures.row.kind
                live += [kind.at_the_lmp("edp"), kind.at_the_lmp("actual"), "reserve_revenue"]
            for name in live:
                values[name] = self._formula(name, figures)
        by_position = {position: values.get(name) for name, position in self._positions_of(figures).items()}
        return [by_position.get(len(_WHERE) + number) for number in range(self._width)]

    def _positions_of(self, figures: Figures) -> dict[str, int]:
        return {name: position for (kind, name), position in self._positions.items() if kind is figures.row.kind}

    def _formula(self, name: str, figures: Figures) -> CellFormula:
        cells = {term: self._sheet.cell(position) for term, position in self._positions_of(figures).items()}
        text = formulas_of(figures.row.kind, figures.rules)[name].with_cells(cells)
        # The inner rounding takes away the noise of binary arithmetic, which would tip a half cent the wrong way.
        return CellFormula(f"ROUND(ROUND({text},9),2)", figures.row.values[name])


def _figures_in(result: Reconciliation) -> list[tuple[AssetKind, str]]:
    """Each kind of asset and name of a figure that the sheet shows, in the order of its columns."""
    inputs = _INPUTS if result.from_events else ()
    found = set()
    for difference in result.differences:
        for side in filter(None, (difference.our_figures, difference.iso_figures)):
            found |= {(side.row.kind, name) for name in (*side.row.values, *inputs)}
    kinds = sorted({kind for kind, _ in found}, key=lambda kind: kind.name)
    return [(kind, name) for name in _ORDER for kind in kinds if (kind, name) in found]


def _follows(name: str, figures: Figures) -> bool:
    """A formula goes in only where it gives the reported figure: not under a code, for one."""
    row = figures.row
    if row.values[name] is None or (name == "initial_credit" and row.code is not None):
        return False
    return bool(recomputed(name, row.values, row.kind, figures.rules) == row.values[name])
