"""An asset's lines: each interval's figures, with what is final, estimated or in doubt in them."""

from collections.abc import Collection, Iterator, Sequence

from stream_app.core.credit import Needed
from stream_app.core.line import IntervalLine
from stream_app.credits.dloc.calculation import Figures, settle_interval, shares_of
from stream_app.credits.dloc.doubts import DoubtFinder
from stream_app.facts.asset_day import AssetDay
from stream_app.rules.calendar import Interval
from stream_app.rules.choices import Rules
from stream_app.rules.codes import OFFLINE, STATUS_CODES, is_starting_or_stopping
from stream_app.rules.doubts import Cause
from stream_app.rules.inputs import Inputs


class DayCalculator:
    """Use it inside `exact_arithmetic()`, and make a new one after the day's facts change."""

    def __init__(self, day: AssetDay) -> None:
        self._day = day
        self._doubts = DoubtFinder(day)

    def line(self, interval: Interval) -> IntervalLine | None:
        inputs = self._day.inputs(interval)
        if inputs is None:
            return None
        figures, missing = settle_interval(inputs, self._day.rules)
        return _line(interval, inputs, figures, missing, self._doubts.causes(interval, inputs, figures))

    def neighbours(self, numbers: Collection[int]) -> Iterator[int]:
        return self._doubts.neighbours(numbers)


def work_out_day(day: AssetDay, intervals: Sequence[Interval], _: Needed) -> list[IntervalLine]:
    return [line for line in map(DayCalculator(day).line, intervals) if line is not None]


def line_from(interval: Interval, inputs: Inputs, rules: Rules) -> IntervalLine:
    return _line(interval, inputs, *settle_interval(inputs, rules), doubts=())


def _line(
    interval: Interval, inputs: Inputs, figures: Figures, missing: tuple[str, ...], doubts: tuple[Cause, ...]
) -> IntervalLine:
    has_working = figures.edp_mw is not None
    return IntervalLine(
        interval=interval,
        end=interval.end,
        figures=figures,
        owed=shares_of(figures, inputs),
        final=not missing and not doubts and _is_final(inputs, figures.code),
        missing=missing,
        estimates=inputs.given.lacking if has_working else (),
        doubts=doubts,
        code=figures.code,
        inputs=inputs,
        has_working=has_working,
    )


def _is_final(inputs: Inputs, code: int | None) -> bool:
    """Only the reads and prices that the credit used count."""
    final = inputs.final
    if code not in STATUS_CODES:
        return final.read and final.price and final.edp and (final.reserve_price or inputs.reserve_ability == "none")
    is_below_zero = code == OFFLINE and inputs.instructed is not None and not inputs.instructed.offline
    return final.read or not (is_below_zero or is_starting_or_stopping(code, inputs))
