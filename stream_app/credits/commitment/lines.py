"""An asset's lines: one for each interval of a period, and others where it ran with no commitment."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from stream_app.core.credit import Needed, rows_in
from stream_app.core.line import Line, joined, shared_among_owners
from stream_app.core.period import Milestone, Period, PeriodLine, Step, lacking_in_words
from stream_app.credits.commitment import netting
from stream_app.credits.commitment.columns import MINIMUM_RUN, REST, STARTING, STOPPING, CommitmentFigures
from stream_app.credits.commitment.nets import IntervalNet, NetCalculator
from stream_app.credits.commitment.runs import (
    Run,
    end_of_minimum_run,
    lacks_a_commitment,
    released_under,
    runs_in,
    starts_among,
)
from stream_app.events.inputs import Commitment
from stream_app.facts.asset_day import AssetDay
from stream_app.facts.commitments import in_real_time, start_behind
from stream_app.rules.calendar import Interval
from stream_app.rules.exact import ZERO_DOLLARS

_UNKNOWN = CommitmentFigures()


def work_out(day: AssetDay, intervals: Sequence[Interval], needed: Needed) -> list[Line]:
    if day.asset.continuous_storage or not day.asset.is_made_whole:
        return []
    rows = {row.interval.number: row for row in rows_in(needed)}
    commitments = in_real_time(day.commitments)
    released = released_under(commitments, intervals)

    lines: list[Line] = []
    if released:
        calculator = NetCalculator(day, rows, commitments, needed["dispatch"])
        starts = starts_among(commitments, day)
        for run in runs_in(intervals, released, rows):
            nets = _nets_of(run, starts, calculator)
            may_go_on = nets[-1].interval == intervals[-1] and len(intervals) < len(day.facts.day.intervals)
            lines += _lines_of(nets, _milestones(run, starts), day, may_go_on)

    in_periods = {line.interval.number for line in lines}
    outside = (row for number, row in rows.items() if number not in in_periods)
    lines += _uncommitted([row.interval for row in outside if lacks_a_commitment(day, row, released)])
    return sorted(lines, key=lambda line: line.interval.number)


def _nets_of(run: Run, starts: Sequence[Commitment], calculator: NetCalculator) -> list[IntervalNet]:
    """In the order of time, each with its part and its reason among its figures."""
    nets = []
    for interval in run.starting:
        nets.append(calculator.while_ramping(interval))
        nets[-1].figures |= {"part": STARTING, "reason": run.released[0][1].reason}
    for interval, commitment in run.released:
        start = start_behind(starts, interval.start, interval.end)
        net = calculator.while_released(interval, commitment, start)
        net.figures |= {"part": REST, "reason": commitment.reason}
        if start is not None:
            over = end_of_minimum_run(start)
            if over is None:
                net.missing += ("min_run_time_hours",)
            elif max(start.release, interval.start) < min(over, interval.end):
                net.figures["part"] = MINIMUM_RUN
        nets.append(net)
    for interval in run.stopping:
        nets.append(calculator.while_ramping(interval))
        nets[-1].figures |= {"part": STOPPING, "reason": run.released[-1][1].reason}
    return nets


def _milestones(run: Run, starts: Sequence[Commitment]) -> list[Milestone]:
    """Those that fall in the run's own intervals."""
    first, _ = run.released[0]
    last, commitment = run.released[-1]
    marks = [Milestone("Released for dispatch", run.released[0][1].release)]
    for start in starts:
        if (over := end_of_minimum_run(start)) is not None and start_behind(starts, over, over) is start:
            marks.append(Milestone("End of the minimum run time", over))
    marks.append(Milestone("Released for shutdown", commitment.shutdown))
    return [mark for mark in marks if first.start <= mark.at <= last.end]


def _lines_of(nets: Sequence[IntervalNet], marks: list[Milestone], day: AssetDay, may_go_on: bool) -> Iterator[Line]:
    missing = joined(net.missing for net in nets)
    estimates = joined(net.estimates for net in nets)
    doubts = joined(net.doubts for net in nets)
    final = not (missing or doubts or may_go_on) and all(net.final for net in nets)
    period = _incomplete_period(nets, marks, missing) if missing else _netted_period(nets, marks, may_go_on)
    for net, step in zip(nets, period.steps, strict=True):
        yield PeriodLine(
            interval=net.interval,
            end=net.interval.end,
            figures=_figures(net.figures, step),
            owed=() if step.credit is None else shared_among_owners(step.credit, day.asset),
            final=final,
            missing=missing,
            estimates=estimates,
            doubts=doubts,
            period=period,
        )


def _netted_period(nets: Sequence[IntervalNet], marks: list[Milestone], may_go_on: bool) -> Period:
    def of_parts(*parts: str) -> list[IntervalNet]:
        return [net for net in nets if net.figures["part"] in parts]

    on_starting = netting.add_starting_revenue(of_parts(STARTING), of_parts(MINIMUM_RUN))
    minimum_run = netting.net_minimum_run(of_parts(MINIMUM_RUN))
    rest = netting.net_rest(of_parts(REST, STOPPING))
    running_nets = minimum_run.running_nets | rest.running_nets
    shares = minimum_run.shares | rest.shares

    steps = []
    for net in nets:
        number = net.interval.number
        part = net.figures["part"]
        if part == STARTING:
            steps.append(Step(net.interval, part, net.cost, net.revenue, None, None, ZERO_DOLLARS))
        else:
            steps.append(Step(net.interval, part, net.cost, net.revenue, net.net, running_nets[number], shares[number]))

    reasons = [minimum_run.reason, rest.reason, *netting.what_is_counted(nets), *on_starting]
    if may_go_on:
        reasons.append("The reads end here, so the credit can still move either way.")
    if rest.peak is not None:
        marks = sorted([*marks, Milestone("Peak of the running net", rest.peak.end)], key=lambda mark: mark.at)
    return Period(
        start=nets[0].interval.start,
        end=nets[-1].interval.end,
        credit=minimum_run.credit + rest.credit,
        missing=(),
        marks=tuple(marks),
        steps=tuple(steps),
        reasons=tuple(filter(None, reasons)),
    )


def _incomplete_period(nets: Sequence[IntervalNet], marks: list[Milestone], missing: tuple[str, ...]) -> Period:
    steps = []
    for net in nets:
        cost, revenue = (None, None) if net.missing else (net.cost, net.revenue)
        steps.append(Step(net.interval, net.figures["part"], cost, revenue, None, None, None))
    return Period(
        start=nets[0].interval.start,
        end=nets[-1].interval.end,
        credit=None,
        missing=missing,
        marks=tuple(marks),
        steps=tuple(steps),
        reasons=lacking_in_words((net.interval, net.missing) for net in nets),
    )


def _figures(known: Mapping[str, object], step: Step) -> CommitmentFigures:
    figures = {**known, "interval_cost": step.cost, "interval_revenue": step.revenue, "net_revenue": step.net}
    if step.credit is not None:
        figures["mrt_credit"] = step.credit if step.part == MINIMUM_RUN else ZERO_DOLLARS
        figures["post_mrt_credit"] = ZERO_DOLLARS if step.part == MINIMUM_RUN else step.credit
        figures["commitment_credit"] = step.credit
    return CommitmentFigures._make(map(figures.get, CommitmentFigures._fields))


def _uncommitted(intervals: Sequence[Interval]) -> Iterator[Line]:
    """One line for each unbroken stretch of them within an hour."""
    for _, group in groupby(enumerate(intervals), lambda pair: (pair[1].number - pair[0], pair[1].hour_start)):
        stretch = [interval for _, interval in group]
        yield Line(interval=stretch[0], end=stretch[-1].end, figures=_UNKNOWN, final=False, missing=("commitment",))
