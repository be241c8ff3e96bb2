"""How a DRR's output compares with its dispatch: the derived columns of the commitment and dispatch report (A11)."""

from decimal import Decimal

from stream_app.rules.dispatch_point import MINUTES_PER_INTERVAL
from stream_app.rules.exact import ZERO, ZERO_MW, mw

_LARGE_ASSET_MW = Decimal(50)
_LARGE_ASSET_TOLERANCE = Decimal("0.1")
_SMALL_ASSET_TOLERANCE_MW = Decimal(5)
_LEAST_DEVIATION_MW = Decimal(5)
_LEAST_DEVIATION_OF_DDP = Decimal("0.05")


def ramp_constrained(ddp_mw: Decimal, previous_mw: Decimal | None, ramp_mw_per_minute: Decimal) -> tuple[bool, bool]:
    """Whether the instruction is out of reach downwards, and upwards."""
    if previous_mw is None:
        return False, False
    reach_mw = MINUTES_PER_INTERVAL * ramp_mw_per_minute
    return ddp_mw < previous_mw - reach_mw, ddp_mw > previous_mw + reach_mw


def is_outside_tolerance(metered_mw: Decimal, ddp_mw: Decimal, max_mw: Decimal) -> bool:
    """Whether an online DRR is not following dispatch in this interval (III.F.1(i))."""
    tolerance_mw = _LARGE_ASSET_TOLERANCE * ddp_mw if max_mw > _LARGE_ASSET_MW else _SMALL_ASSET_TOLERANCE_MW
    return abs(metered_mw - ddp_mw) > tolerance_mw


def not_following_deviation(
    metered_mw: Decimal, ddp_mw: Decimal, *, online: bool, cleared_mw: Decimal, hour_is_outside_tolerance: bool
) -> Decimal:
    """The deviation of a DRR that cleared day-ahead (III.F.3.2). Applying this hourly rule to each row is ours."""
    distance_mw = abs(metered_mw - ddp_mw)
    is_large = distance_mw > _LEAST_DEVIATION_MW and distance_mw > _LEAST_DEVIATION_OF_DDP * ddp_mw
    return distance_mw if online and cleared_mw > ZERO and is_large and hour_is_outside_tolerance else ZERO_MW


def ncpc_minimum_reduction(offered_mw: Decimal, committed_mw: Decimal | None) -> Decimal:
    return mw(offered_mw if committed_mw is None else min(offered_mw, committed_mw))
