"""What a report is: some columns of one calculation's lines, for one kind of asset; or several sections."""

from collections import namedtuple
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property
from typing import Any, NamedTuple

from stream_app.core.columns import LABELS, OF_THE_RECORD, SUBACCOUNT, TRADING_HOUR, Column, by_name
from stream_app.rules.kinds import AssetKind


@dataclass(frozen=True, eq=False)
class ReportSection:
    """Rows of a report under a header of their own. A section of credits cannot be read without its `required`."""

    title: str
    columns: tuple[Column, ...]
    required: tuple[str, ...] = ()
    is_modelled: bool = True

    @classmethod
    def not_modelled(cls, title: str, units: Mapping[str, str]) -> "ReportSection":
        """It is written without rows, and is not read. `units` is by label."""
        return cls(title, tuple(Column(label, label, unit) for label, unit in units.items()), is_modelled=False)

    @cached_property
    def named(self) -> dict[str, Column]:
        return by_name(self.columns)


@dataclass(frozen=True, kw_only=True)
class Layout:
    """`calculation` names the lines that it prints, and `subject` says so in words. Reports of one subject repeat rows.

    `owed_column` holds an owner's dollars, if the lines are a credit's. A row shows its working if it has all of
    `essentials`. `steps` are the columns in the order of calculation, where that is not the order of printing.
    In a report without dollars, something happened in a row if one of its `activity` columns is not 0.
    `added_on` gives the first day of each column that the report has not always had. A twin is a report that the ISO
    lists but whose description we lack, so it is written only on request.
    A report with `sections` has its columns there.
    """

    code: str
    title: str = field(compare=False)
    calculation: str = field(compare=False)
    subject: str
    kind: AssetKind = field(compare=False)
    columns: tuple[Column, ...] = field(compare=False)
    by_subaccount: bool = field(default=False, compare=False)
    owed_column: str | None = field(default=None, compare=False)
    essentials: tuple[str, ...] = field(default=(), compare=False)
    steps: tuple[str, ...] = field(default=(), compare=False)
    activity: tuple[str, ...] = field(default=(), compare=False)
    added_on: dict[str, date] = field(default_factory=dict, compare=False)
    is_twin: bool = field(default=False, compare=False)
    sections: tuple[ReportSection, ...] = field(default=(), compare=False)

    @property
    def holds_credit(self) -> bool:
        return self.owed_column is not None

    @property
    def credit(self) -> str | None:
        """The name of the credit whose dollars it holds."""
        return self.calculation if self.holds_credit else None

    @cached_property
    def is_hourly(self) -> bool:
        return TRADING_HOUR in self.columns

    @cached_property
    def named(self) -> dict[str, Column]:
        return by_name(self.columns)

    @cached_property
    def figures(self) -> tuple[str, ...]:
        """The names of the columns that come from a line, and not from its time or its asset's record."""
        return tuple(column.name for column in self.columns if column not in (*LABELS, *OF_THE_RECORD))

    @cached_property
    def working(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if column.role == "working")

    def figures_from(self, values: Mapping[str, Any]) -> NamedTuple:
        """A line's figures, for a calculation that has no class of its own for them. What is left out is NULL."""
        figures: NamedTuple = _figures_class(self.figures)._make(map(values.get, self.figures))
        return figures

    def columns_on(self, day: date) -> tuple[Column, ...]:
        return tuple(column for column in self.columns if self.added_on.get(column.name, day) <= day)

    def step_of(self, name: str) -> int:
        """A column that is no step of the calculation comes last."""
        steps = self.steps or self.figures
        return steps.index(name) if name in steps else len(steps)

    def twin(self, code: str) -> "Layout":
        """A subaccount's form of a customer's report, or the reverse. Its columns go as in the ISO's pairs."""
        columns = [column for column in self.columns if column not in SUBACCOUNT]
        place = columns.index(self.named["asset_name"]) + 1 if self.by_subaccount else 0
        title = self.title.removesuffix(" Report").removesuffix(" Subaccount")
        return replace(
            self,
            code=code,
            title=f"{title} Report" if self.by_subaccount else f"{title} Subaccount Report",
            by_subaccount=not self.by_subaccount,
            columns=(*columns[:place], *SUBACCOUNT, *columns[place:]),
            is_twin=True,
        )


@cache
def _figures_class(names: tuple[str, ...]) -> Any:
    return namedtuple("Figures", names)
