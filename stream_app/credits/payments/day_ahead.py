"""The rows of SD_DANCPCPYMT from an asset's lines, and the credit's hours from those rows."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from typing import Any

from stream_app.core.line import Line, owed_in_all
from stream_app.core.report_row import StatementRow
from stream_app.core.sections import HOURLY_AMOUNT, LinesOf, SectionRow, grouped_rows, row_of_part
from stream_app.credits.payments.day_ahead_columns import CODES, CREDIT, DARDS, HOURS_OF, PARTS, PERIODS_OF, credit_in
from stream_app.events.inputs import Asset
from stream_app.rules.calendar import HOUR, date_of, interval_at
from stream_app.rules.exact import ZERO_DOLLARS, loss_in, sum_of_known
from stream_app.rules.kinds import KINDS, AssetKind

# The ISO has this one code for a negative credit that is set to zero, and for a self-scheduled hour.
_SET_TO_ZERO = "9"
_SELF_SCHEDULED = 9


def rows_of(asset: Asset, lines_of: LinesOf) -> Iterator[SectionRow]:
    kind = KINDS[asset.kind]
    for lines in _settlement_periods(lines_of(CREDIT)):
        figures: list[Any] = [line.figures for line in lines]
        is_missing = any(line.missing for line in lines)
        credit = sum_of_known(each.day_ahead_credit for each in figures)
        summary: dict[str, Any] = {"period_start": _stamp(lines[0].start), "period_end": _stamp(lines[-1].start)}
        if not is_missing:
            summary |= {"period_credit": credit, "period_share": owed_in_all(lines)}
        yield SectionRow(PERIODS_OF[kind], None, summary, is_missing=is_missing)

        of_the_hours = [_cost_and_revenue(each, kind) for each in figures]
        # A DARD's section shows the period's figures even if each hour is settled by itself.
        shows_the_period = not is_missing and (kind.consumes or not figures[0].is_own_period)
        for line, each, values in zip(lines, figures, of_the_hours, strict=True):
            values |= _about(each, asset) | {"period_start": summary["period_start"], "hourly_share": line.amount}
            if each.is_own_period and not line.missing:
                values |= _credit_by_itself(values)
            if shows_the_period:
                values |= _credit_of_the_period(values, of_the_hours)
                values |= {"period_credit": credit, "allocated_credit": each.day_ahead_credit}
            yield SectionRow(HOURS_OF[kind], line.interval, values, is_missing=bool(line.missing))


def _settlement_periods(lines: Sequence[Line]) -> Iterator[list[Line]]:
    """The ISO's period is an unbroken run of cleared hours, even if each hour is settled by itself (III.F.2.1.2)."""

    def run_of(numbered: tuple[int, Line]) -> tuple[datetime, bool]:
        position, line = numbered
        figures: Any = line.figures
        return line.start - position * HOUR, figures.is_own_period

    return ([line for _, line in run] for _, run in groupby(enumerate(lines), run_of))


def _about(figures: Any, asset: Asset) -> dict[str, Any]:
    fast_or_not = "FS" if figures.is_own_period else "NFS"
    return {
        "credit_type": figures.reason,
        "credit_class": "ESD" if asset.continuous_storage else fast_or_not,
        "period_type": "Trading Interval" if figures.is_own_period else "Net Period",
        "loss_factor": figures.loss_factor,
    }


def _cost_and_revenue(figures: Any, kind: AssetKind) -> dict[str, Any]:
    """There are none if the hour lacks an input."""
    if figures.hourly_cost is None:
        return {}
    if kind.consumes:
        return {
            "final_minimum": -figures.cost_to_minimum,
            "final_above": -figures.cost_above_minimum,
            "hourly_revenue": -figures.hourly_cost,
            "hourly_cost": -figures.hourly_revenue,
        }
    return {
        "offered_start_up": figures.start_up_fee,
        "adjusted_start_up": figures.start_up_fee,
        "amortized_from": figures.start_up_from and _stamp(datetime.fromisoformat(figures.start_up_from)),
        "amortized_start_up": figures.start_up_share or ZERO_DOLLARS,
        "no_load_ineligible_code": _SELF_SCHEDULED if figures.self_scheduled else None,
        "offered_no_load": figures.no_load_cost,
        "final_no_load": figures.no_load_cost or ZERO_DOLLARS,
        "offered_minimum": figures.cost_to_minimum,
        "final_minimum": figures.cost_to_minimum,
        "offered_above": figures.cost_above_minimum,
        "final_above": figures.cost_above_minimum,
        "unadjusted_energy": figures.cost_to_minimum + figures.cost_above_minimum,
        "final_energy": figures.energy_cost,
        "hourly_cost": figures.hourly_cost,
        "unadjusted_revenue": figures.unadjusted_revenue,
        "hourly_revenue": figures.hourly_revenue,
    }


def _credit_by_itself(hour: dict[str, Any]) -> dict[str, Any]:
    shortfall = _shortfall(hour)
    code = _SET_TO_ZERO if shortfall < 0 else None
    return {"alone_shortfall": shortfall, "alone_codes": code, "alone_credit": loss_in(-shortfall)}


def _credit_of_the_period(hour: dict[str, Any], of_the_hours: Sequence[dict[str, Any]]) -> dict[str, Any]:
    shortfall = sum_of_known(map(_shortfall, of_the_hours))
    return {
        "period_cost": sum_of_known(each["hourly_cost"] for each in of_the_hours),
        "period_revenue": sum_of_known(each["hourly_revenue"] for each in of_the_hours),
        "period_shortfall": shortfall,
        "period_codes": _SET_TO_ZERO if shortfall < 0 else None,
        "hourly_loss": loss_in(-_shortfall(hour)),
        "period_loss": sum_of_known(loss_in(-_shortfall(each)) for each in of_the_hours),
    }


def _shortfall(hour: dict[str, Any]) -> Decimal:
    shortfall: Decimal = hour["hourly_cost"] - hour["hourly_revenue"]
    return shortfall


def _stamp(instant: datetime) -> str:
    return f"{date_of(instant):%m/%d/%Y} {interval_at(instant).hour_end}"


def hours(rows: Sequence[SectionRow], is_ours: bool) -> Iterator[StatementRow]:
    for period in grouped_rows((row for row in rows if row.hour), "asset_id", "period_start"):
        netted = [row for row in period if row.values["alone_credit"] is None]
        alone = [[row] for row in period if row.values["alone_credit"] is not None]
        for span in filter(None, [netted, *alone]):
            totals = _totals_of(span)
            for row in span:
                share = row.values["hourly_share"]
                amount = ZERO_DOLLARS if share is None and not is_ours else share
                yield row_of_part(PARTS[row.section], row, totals | {HOURLY_AMOUNT.name: amount})


def _totals_of(span: Sequence[SectionRow]) -> dict[str, Any]:
    """Those of the hours whose credits are worked out together."""

    def total(name: str) -> Decimal:
        return sum_of_known(row.values.get(name) for row in span)

    is_a_bid = span[0].section is DARDS
    hour_ends = sorted(row.hour.hour_end for row in span if row.hour)
    totals: dict[str, Any] = {
        "span": f"{hour_ends[0]} to {hour_ends[-1]}",
        "span_start_up": total("amortized_start_up"),
        "span_no_load": total("final_no_load"),
        "span_energy": total("hourly_revenue" if is_a_bid else "final_energy"),
        "span_at_the_lmp": total("hourly_cost" if is_a_bid else "hourly_revenue"),
        "span_credit": sum_of_known(credit_in(row.values) for row in span),
    }
    for name in CODES:
        codes = dict.fromkeys(str(row.values[name]) for row in span if row.values.get(name))
        totals[name] = ",".join(codes) or None
    return totals
