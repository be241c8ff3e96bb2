"""What a row shows that someone may want an alert for."""

from decimal import Decimal
from typing import NamedTuple

from stream_app.core.line import IntervalLine, Shares
from stream_app.credits.registry import ROW_CREDIT
from stream_app.events.outputs import AlertKind
from stream_app.facts.asset_day import AssetDay
from stream_app.rules.codes import OFFLINE, STATUS_CODES, is_starting_or_stopping
from stream_app.rules.dispatch_point import MINUTES_PER_INTERVAL
from stream_app.rules.doubts import Cause
from stream_app.rules.inputs import Inputs

_LEAST_DEVIATION_MW = Decimal(1)
_DEVIATION_OF_INSTRUCTION = Decimal("0.1")


class Condition(NamedTuple):
    """Neighbouring rows in the same condition make one episode. Only format 1 had episodes of `missing` input."""

    kind: AlertKind
    code: int | None = None
    missing: tuple[str, ...] = ()
    routine: bool = False
    doubts: tuple[Cause, ...] = ()

    @property
    def name(self) -> str:
        """What tells its alerts from an asset's others that begin at the same time."""
        return str(self.code or "+".join(self.missing or self.doubts) or self.kind)

    @property
    def lane(self) -> str:
        return _LANE_BY_KIND[self.kind]


# A row is in at most one condition of each lane. The day's credit has a lane too, but is no condition of one row.
_LANE_BY_KIND = {
    "ineligible": "eligibility",
    "missing_input": "eligibility",
    "off_instruction": "following",
    "in_doubt": "doubt",
    "large_credit": "credit",
}
ROW_LANES = ("eligibility", "following", "doubt")
OFF_INSTRUCTION = Condition("off_instruction")
LARGE_CREDIT = Condition("large_credit")


class RowSignals(NamedTuple):
    """What alerts need to know of a row: its condition in each of `ROW_LANES`, and its dollars.

    `forgone` is the credit that a status code cost, if that can be computed. Both amounts are by owner, and empty if
    they are unknown.
    """

    conditions: tuple[Condition | None, ...]
    owed: Shares
    forgone: Shares
    missing: tuple[str, ...]


def signals_of(row: IntervalLine, asset_day: AssetDay) -> RowSignals:
    code = row.code
    eligibility = None
    cost: Shares = ()
    if code in STATUS_CODES:
        is_offline_by_plan = code == OFFLINE and _is_offline_by_plan(row, asset_day)
        eligibility = Condition("ineligible", code, (), is_offline_by_plan or is_starting_or_stopping(code, row.inputs))
        cost = ROW_CREDIT.forgone(row.inputs, asset_day.rules)
    elif code is not None:
        eligibility = Condition("ineligible", code, (), True)
    following = OFF_INSTRUCTION if _has_left_its_instruction(row.inputs, asset_day.asset.ramp_rate) else None
    doubt = Condition("in_doubt", doubts=row.doubts) if row.doubts else None
    return RowSignals((eligibility, following, doubt), row.owed, cost, row.missing)


def _is_offline_by_plan(row: IntervalLine, asset_day: AssetDay) -> bool:
    """The asset is starting or stopping, or nobody asked it to run."""
    instructed = row.inputs.instructed
    if instructed is None or not instructed.offline:
        return False
    if instructed.online:
        return True
    return not instructed.ddp_mw and asset_day.commitment(row.interval.start, row.interval.end) is None


def _has_left_its_instruction(inputs: Inputs, asset_ramp_rate: Decimal) -> bool:
    instructed = inputs.instructed
    read = inputs.read
    if instructed is None or read is None or instructed.regulating:
        return False
    distance_mw = instructed.distance_to(read.quantity_mw)
    if distance_mw <= _LEAST_DEVIATION_MW or distance_mw <= _DEVIATION_OF_INSTRUCTION * instructed.ddp_mw:
        return False
    if inputs.previous_mw is None:
        return True
    # An asset that is shutting down often has no offer for the hour.
    ramp_mw_per_minute = asset_ramp_rate if inputs.offer is None else inputs.offer.ramp_mw_per_minute
    gained_mw = abs(inputs.previous_mw - instructed.ddp_mw) - distance_mw
    is_on_its_way = 2 * gained_mw > MINUTES_PER_INTERVAL * ramp_mw_per_minute
    return not is_on_its_way
