"""A DRR's lines in the real-time report: one for each of its Dispatch LOC rows (A11)."""

from collections.abc import Iterator, Sequence
from typing import Any

from stream_app.core.credit import Needed, rows_in
from stream_app.core.line import IntervalLine, Line
from stream_app.core.report_row import StatementRow
from stream_app.credits.determinants import following
from stream_app.credits.determinants.columns import REAL_TIME, commitment_columns
from stream_app.events.inputs import HourlyOffer
from stream_app.facts.asset_day import AssetDay
from stream_app.rules.calendar import Interval, date_of
from stream_app.rules.dispatch_point import economic_dispatch_point
from stream_app.rules.eligible_quantities import through_a_day
from stream_app.rules.exact import ZERO
from stream_app.rules.inputs import Inputs
from stream_app.rules.instruction import NEVER_INSTRUCTED
from stream_app.rules.metering import ncpc_parts


def work_out(day: AssetDay, _: Sequence[Interval], needed: Needed) -> list[Line]:
    rows = rows_in(needed)
    emergencies = day.emergencies()
    hours_outside_tolerance = {row.interval.hour_start for row in rows if _is_outside_tolerance(row.inputs)}
    quantities = through_a_day([(row.interval.number, row.inputs) for row in rows], day.rules)
    lines = []
    for row, eligible in zip(rows, quantities, strict=True):
        values = _columns(day, row, row.interval.hour_start in hours_outside_tolerance) | eligible._asdict()
        values["min_gen_emergency"] = any(period.start < row.end and row.start < period.end for period in emergencies)
        final = row.inputs.final
        lines.append(
            Line(
                interval=row.interval,
                end=row.end,
                figures=REAL_TIME.figures_from(values),
                # It prints the reads and the EDP whatever the row's code, and nothing from the reserve prices.
                final=final.read and final.previous_read and final.price and final.edp and not row.doubts,
                missing=row.missing,
                doubts=row.doubts,
            )
        )
    return lines


def _is_outside_tolerance(inputs: Inputs) -> bool:
    if inputs.instructed is None or inputs.read is None or inputs.offer is None or not inputs.instructed.online:
        return False
    return following.is_outside_tolerance(inputs.read.quantity_mw, inputs.instructed.ddp_mw, inputs.offer.max_mw)


def _columns(day: AssetDay, row: IntervalLine, hour_is_outside_tolerance: bool) -> dict[str, Any]:
    inputs = row.inputs
    instructed = inputs.instructed or NEVER_INSTRUCTED
    commitment = day.commitment(row.start, row.end)
    ramp_rate = day.asset.ramp_rate if inputs.offer is None else inputs.offer.ramp_mw_per_minute
    down, up = following.ramp_constrained(instructed.ddp_mw, inputs.previous_mw, ramp_rate)
    values = commitment_columns(commitment) | {
        "ddp_mw": instructed.ddp_mw,
        "dispatch_edp_mw": economic_dispatch_point(inputs, day.rules),
        "ramp_rate": ramp_rate,
        "ramp_constrained_down": down,
        "ramp_constrained_up": up,
        "audit": instructed.audit,
        "loss_factor": inputs.loss_factor,
    }
    sent = day.offers.as_sent(row.interval.hour_start)
    if inputs.offer is not None and isinstance(sent, HourlyOffer):
        committed_mw = commitment.min_reduction_mw if commitment else None
        values["min_time_hours"] = sent.min_reduction_time_hours
        values["ncpc_min_mw"] = following.ncpc_minimum_reduction(inputs.offer.min_mw, committed_mw)
        values["fast_start"] = sent.fast_start
    if inputs.read is not None:
        values["reduction_mw"] = inputs.read.reduction_mw
        values["net_supply_mw"] = inputs.read.net_supply_mw
        values["ncpc_reduction_mw"], values["ncpc_net_supply_mw"] = ncpc_parts(inputs.read)
    if inputs.read is not None and inputs.offer is not None:
        award = day.award(row.interval.hour_start)
        values["deviation_mw"] = following.not_following_deviation(
            inputs.read.quantity_mw,
            instructed.ddp_mw,
            online=instructed.online,
            cleared_mw=award.cleared_mw if award else ZERO,
            hour_is_outside_tolerance=hour_is_outside_tolerance,
        )
    return values


def reads_and_instructions_in(rows: Sequence[StatementRow]) -> Iterator[tuple[StatementRow, dict[str, Any]]]:
    keys = {row.key for row in rows}
    for row in rows:
        values = row.values
        interval = row.interval
        if values["reduction_mw"] is not None:
            read = {name: values[name] for name in ("reduction_mw", "net_supply_mw")}
            yield row, {"type": "meter", "interval_start": interval.start, **read}
        if values["ddp_mw"] is not None:
            yield row, {"type": "dispatch", "at": interval.start, "ddp_mw": values["ddp_mw"], "audit": values["audit"]}
            # An instruction would otherwise stand for ever. At midnight, it is for the next day's report to say.
            is_last = (row.asset_id, interval.number + 1) not in keys
            if values["ddp_mw"] and is_last and date_of(interval.end) == date_of(interval.start):
                yield row, {"type": "dispatch", "at": interval.end, "ddp_mw": 0}
