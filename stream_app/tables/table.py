"""The table that every rendering takes."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

# Number formats, as a spreadsheet spells them.
DOLLARS = "$#,##0.00;-$#,##0.00"
MEGAWATTS = "#,##0.000"
COUNT = "#,##0"

# A string is always text, whatever it looks like. None is an empty cell.
CellValue = str | int | Decimal | date | None


class OutputColumn(NamedTuple):
    """A column of a table. One with a number format is aligned to the right. `width` is in a workbook's characters."""

    label: str
    width: int = 20
    number_format: str = ""


class OutputTable(NamedTuple):
    """A table to print or export. `rows` may be a stream, if it is rendered only once."""

    columns: Sequence[OutputColumn]
    rows: Iterable[Sequence[CellValue]]

    @classmethod
    def labelled(cls, labels: Iterable[str], rows: Iterable[Sequence[CellValue]]) -> "OutputTable":
        """A table whose columns need nothing but their labels."""
        return cls([OutputColumn(label) for label in labels], rows)

    @property
    def labels(self) -> list[str]:
        return [column.label for column in self.columns]
