"""A stretch of a day over which a credit nets gains against losses, in terms that any tool can show."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple, TypedDict

from stream_app.core.line import Line
from stream_app.events.fields import eastern_text
from stream_app.rules.calendar import Interval
from stream_app.rules.exact import ZERO_DOLLARS, loss_in
from stream_app.rules.inputs import INPUT_NAMES


class Step(NamedTuple):
    """One interval or hour, for the whole asset. `running_net` adds up the nets of the steps that are netted with it.

    A step has no `net` if its revenue is counted in others, or if it lacks an input.
    """

    interval: Interval
    part: str
    cost: Decimal | None
    revenue: Decimal | None
    net: Decimal | None
    running_net: Decimal | None
    credit: Decimal | None


class Milestone(NamedTuple):
    label: str
    at: datetime


@dataclass(frozen=True)
class Period:
    """`credit` is the whole asset's, and None if an input is `missing`. `reasons` are sentences that account for it."""

    start: datetime
    end: datetime
    credit: Decimal | None
    missing: tuple[str, ...]
    marks: tuple[Milestone, ...]
    steps: tuple[Step, ...]
    reasons: tuple[str, ...]

    @property
    def loss(self) -> Decimal | None:
        """By how much its costs so far exceed its revenues."""
        if self.missing:
            return None
        return loss_in(sum((step.net for step in self.steps if step.net), ZERO_DOLLARS))


@dataclass(slots=True, kw_only=True)
class PeriodLine(Line):
    period: Period


class ExplainedStep(TypedDict):
    start: str
    interval: str
    part: str
    cost: str | None
    revenue: str | None
    net: str | None
    running_net: str | None
    credit: str | None


class ExplainedMilestone(TypedDict):
    label: str
    at: str


class ExplainedPeriod(TypedDict):
    """A `Period` that is ready for JSON: its numbers are strings, and its instants are in Eastern time."""

    start: str
    end: str
    credit: str | None
    loss: str | None
    missing: list[str]
    marks: list[ExplainedMilestone]
    steps: list[ExplainedStep]
    reasons: list[str]


def periods_of(lines: Iterable[Line]) -> list[Period]:
    return list({line.period.start: line.period for line in lines if isinstance(line, PeriodLine)}.values())


def lacking_in_words(missing_by_step: Iterable[tuple[Interval, tuple[str, ...]]]) -> tuple[str, ...]:
    """A sentence for each input that a period lacks, with the first interval that needs it."""
    first_needed: dict[str, Interval] = {}
    for interval, missing in missing_by_step:
        for name in missing:
            first_needed.setdefault(name, interval)
    return tuple(
        f"The period has no credit without the {INPUT_NAMES[name]}, which is first missing at {interval.label}."
        for name, interval in first_needed.items()
    )


def explained_period(period: Period) -> ExplainedPeriod:
    return ExplainedPeriod(
        start=eastern_text(period.start),
        end=eastern_text(period.end),
        credit=_text(period.credit),
        loss=_text(period.loss),
        missing=list(period.missing),
        marks=[ExplainedMilestone(label=mark.label, at=eastern_text(mark.at)) for mark in period.marks],
        steps=list(map(_explained_step, period.steps)),
        reasons=list(period.reasons),
    )


def _explained_step(step: Step) -> ExplainedStep:
    return ExplainedStep(
        start=step.interval.local_start,
        interval=step.interval.label,
        part=step.part,
        cost=_text(step.cost),
        revenue=_text(step.revenue),
        net=_text(step.net),
        running_net=_text(step.running_net),
        credit=_text(step.credit),
    )


def _text(dollars: Decimal | None) -> str | None:
    return None if dollars is None else str(dollars)
