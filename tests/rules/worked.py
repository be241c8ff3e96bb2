"""Reads a table of worked cases. Each line is a case, and each cell that is not empty is a value.

A value is a number, `yes`, `no`, `none`, a word, or several `name=value` with spaces between them.
"""

import re
from decimal import Decimal

import pytest

_WORDS = {"yes": True, "no": False, "none": None}


def value_of(cell):
    if "=" in cell or not cell:
        return {name: value_of(value) for name, value in (pair.split("=") for pair in cell.split())}
    return Decimal(cell) if re.fullmatch(r"-?[0-9.]+", cell) else _WORDS.get(cell, cell)


def cases(table):
    """The first column says what a case shows. The test takes an argument for each of the others."""
    (_, *names), *lines = [[cell.strip() for cell in line.split("|")] for line in table.strip().splitlines()]
    return pytest.mark.parametrize(names, [pytest.param(*map(value_of, cells), id=what) for what, *cells in lines])
