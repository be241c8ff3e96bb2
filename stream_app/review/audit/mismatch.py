"""What a check of the audit finds."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from stream_app.reports.reading.statement import StatementRow
from stream_app.review.cells import agree, text_of
from stream_app.rules.formulas import formula_in_words
from stream_app.rules.readings import DEFAULT_RULES


class Mismatch(NamedTuple):
    """`expected` is in words or digits, and `rule` says how it follows from the other columns."""

    name: str
    expected: str
    rule: str


def expect(row: StatementRow, name: str, any_of: Sequence[Any], tolerance: Decimal, rule: str = "") -> list[Mismatch]:
    """A mismatch, unless the cell has one of these values. The rule is the column's formula unless given."""
    cell = row.values[name]
    if cell in any_of or any(agree(name, cell, value, tolerance) for value in any_of):
        return []
    expected = " or ".join(dict.fromkeys(text_of(name, value) for value in any_of))
    return [Mismatch(name, expected, rule or formula_in_words(name, row.kind, DEFAULT_RULES))]
