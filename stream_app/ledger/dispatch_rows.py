"""The rows of a DRR's two commitment and dispatch reports, as values by column name. What is left out is NULL."""

from collections.abc import Iterator
from decimal import Decimal

from stream_app.events.identities import THE_POOL
from stream_app.events.inputs import Commitment, HourlyOffer, PoolDay
from stream_app.ledger.asset_day import AssetDay, Row
from stream_app.rules import following
from stream_app.rules.calendar import EASTERN, HOUR, INTERVALS_PER_HOUR, Interval
from stream_app.rules.day_ahead import daily_starts, settlement_period_type
from stream_app.rules.dispatch_point import economic_dispatch_point
from stream_app.rules.eligible_quantities import through_a_day
from stream_app.rules.exact import ZERO, mw
from stream_app.rules.inputs import Inputs
from stream_app.rules.instruction import NEVER_INSTRUCTED
from stream_app.rules.metering import ncpc_parts

Values = dict[str, Decimal | str | bool | None]


def real_time_rows(asset_day: AssetDay, rows: list[Row]) -> Iterator[Values]:
    pool_days = [fact.event for fact in asset_day.facts.versions.series("pool_day", THE_POOL).values()]
    emergencies = [period for pool in pool_days if isinstance(pool, PoolDay) for period in pool.min_gen_emergencies]
    hours_outside_tolerance = {row.interval.hour_start for row in rows if _is_outside_tolerance(row.inputs)}
    quantities = through_a_day([(row.interval.number, row.inputs) for row in rows], asset_day.rules)
    for row, eligible in zip(rows, quantities, strict=True):
        start, end = row.interval.start, row.interval.end
        values = _real_time_row(asset_day, row, row.interval.hour_start in hours_outside_tolerance)
        values["min_gen_emergency"] = any(period.start < end and start < period.end for period in emergencies)
        yield values | eligible._asdict()


def _is_outside_tolerance(inputs: Inputs) -> bool:
    instructed, read, offer = inputs.instructed, inputs.read, inputs.offer
    if instructed is None or read is None or offer is None:
        return False
    return instructed.online and following.is_outside_tolerance(read.quantity_mw, instructed.ddp_mw, offer.max_mw)


def _real_time_row(asset_day: AssetDay, row: Row, hour_is_outside_tolerance: bool) -> Values:
    interval, inputs = row.interval, row.inputs
    instructed, read, offer = inputs.instructed or NEVER_INSTRUCTED, inputs.read, inputs.offer
    ddp_mw = instructed.ddp_mw
    edp_mw = row.credit.edp_mw or economic_dispatch_point(inputs, asset_day.rules)
    ramp_rate = asset_day.asset.ramp_rate if offer is None else offer.ramp_mw_per_minute
    down, up = following.ramp_constrained(ddp_mw, inputs.previous_mw, ramp_rate)
    values: Values = {
        "ddp_mw": ddp_mw,
        "dispatch_edp_mw": edp_mw,
        "ramp_rate": ramp_rate,
        "ramp_constrained_down": down,
        "ramp_constrained_up": up,
        "audit": instructed.audit,
        "loss_factor": inputs.loss_factor,
    }
    if commitment := asset_day.commitment(interval.start, interval.end):
        values |= _commitment_columns(commitment)
    if offer is not None and isinstance(sent := asset_day.offers.as_sent(interval.hour_start), HourlyOffer):
        committed_mw = commitment.min_reduction_mw if commitment else None
        values["min_time_hours"] = sent.min_reduction_time_hours
        values["ncpc_min_mw"] = following.ncpc_minimum_reduction(offer.min_mw, committed_mw)
        values["fast_start"] = sent.fast_start
    if read is not None:
        values["reduction_mw"], values["net_supply_mw"] = read.reduction_mw, read.net_supply_mw
        values["ncpc_reduction_mw"], values["ncpc_net_supply_mw"] = ncpc_parts(read)
        if offer is not None:
            award = asset_day.award(interval.hour_start)
            values["deviation_mw"] = following.not_following_deviation(
                read.quantity_mw,
                ddp_mw,
                online=instructed.online,
                cleared_mw=award.cleared_mw if award else ZERO,
                hour_is_outside_tolerance=hour_is_outside_tolerance,
            )
    return values


def day_ahead_rows(asset_day: AssetDay) -> Iterator[tuple[Interval, Values]]:
    """A row for each hour with an award, with the hour's first interval."""
    hours = asset_day.facts.day.intervals[::INTERVALS_PER_HOUR]
    awards = [asset_day.award(hour.start) for hour in hours]
    starts = daily_starts([award.cleared_mw if award else ZERO for award in awards])
    for hour, award in zip(hours, awards, strict=True):
        if award is None:
            continue
        commitment = asset_day.commitment(hour.start, hour.start + HOUR)
        fast_start = commitment is not None and commitment.fast_start
        values: Values = {
            "settlement_period_type": settlement_period_type(fast_start, starts, award.max_daily_starts),
            "day_ahead_min_mw": _mw_or_null(award.min_reduction_mw),
            "day_ahead_min_time_hours": award.min_reduction_time_hours,
            "day_ahead_min_between_hours": award.min_time_between_reductions_hours,
            "cleared_mw": mw(award.cleared_mw),
            "cleared_tmsr_mw": mw(award.tmsr_mw),
            "cleared_tmnsr_mw": mw(award.tmnsr_mw),
            "cleared_tmor_mw": mw(award.tmor_mw),
            "cleared_eir_mw": mw(award.eir_mw),
        }
        yield hour, values | (_commitment_columns(commitment) if commitment else {})


def _commitment_columns(commitment: Commitment) -> Values:
    committed_at = commitment.committed_at
    return {
        "commitment_source": commitment.source,
        "committed_at": f"{committed_at.astimezone(EASTERN):%m/%d/%Y %H:%M:%S}" if committed_at else None,
        "commitment_fast_start": commitment.fast_start,
        "commitment_reason": commitment.reason,
        "lscpr_regions": ",".join(map(str, commitment.lscpr_regions)) or None,
        "commitment_min_time_hours": commitment.min_reduction_time_hours,
        "commitment_min_between_hours": commitment.min_time_between_reductions_hours,
        "commitment_min_mw": _mw_or_null(commitment.min_reduction_mw),
    }


def _mw_or_null(quantity: Decimal | None) -> Decimal | None:
    return None if quantity is None else mw(quantity)
