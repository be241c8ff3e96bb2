"""Holds the quick form's ratios to those that were last recorded."""

import json
from collections.abc import Iterable
from pathlib import Path

from benchmarks.measuring import Result

RECORD = Path(__file__).with_name("quick.json")
# Two runs of the same code seldom differ by more than this factor.
_NOISE = 1.4


def record_ratios(results: Iterable[Result], keep_others: bool = False) -> None:
    ratios = json.loads(RECORD.read_text()) if keep_others else {}
    ratios |= {result.measure: _ratio_of(result) for result in results}
    RECORD.write_text(json.dumps(ratios, indent=2) + "\n")


def moved_ratios(results: Iterable[Result]) -> list[str]:
    """A gain counts too, so that the record keeps up with it. So does a measure that has no record."""
    recorded = json.loads(RECORD.read_text())
    moved = []
    for result in results:
        was = recorded.get(result.measure)
        if was is None or not 1 / _NOISE <= _ratio_of(result) / was <= _NOISE:
            moved.append(f"{result.measure}: was {was}, and is {_ratio_of(result)}")
    return moved


def _ratio_of(result: Result) -> float:
    return float(result.ratio.removesuffix("×").replace(",", ""))
