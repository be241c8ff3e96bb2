"""Inputs that are each valid, but cannot all be true. These tests are ours, and none of them changes a figure."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Literal, NamedTuple

from stream_app.rules.exact import ZERO
from stream_app.rules.instruction import Instructed
from stream_app.rules.kinds import AssetKind
from stream_app.rules.reserves import ZONE_CURE

Cause = Literal[
    "read_out_of_range",
    "no_instruction",
    "far_from_instruction",
    "online_at_zero",
    "no_forecast",
    "cumulative_offer",
    "absent_sites",
    "no_baseline",
    "output_while_offline",
    "partial_telemetry",
    "unknown_reserve_zone",
    "no_available_energy",
    "running_before_start",
]
INTERVALS_FAR = 6
INTERVALS_IDLE = 12

_LEAST_MW = Decimal(2)
_QUARTER = Decimal("0.25")
_HIGHEST_OF_SIZE = Decimal("1.5")
_STATION_LOAD_OF_SIZE = Decimal("0.05")
_IDLE_OF_SIZE = Decimal("0.01")
_NEAR_THE_MAXIMUM = Decimal("0.95")


class Doubt(NamedTuple):
    """`meaning` follows the asset's name in a sentence."""

    meaning: str
    cure: str


DOUBTS: dict[Cause, Doubt] = {
    "read_out_of_range": Doubt(
        "has a read far outside its limits",
        "Check the read's unit and sign, and list stand-ins such as -9999 under `missing` in the mapping. "
        "Give a battery's charging as a second asset, of kind `dard`.",
    ),
    "no_instruction": Doubt("has real output and no instruction at all", "Add its dispatch log."),
    "far_from_instruction": Doubt(
        "is far from its instruction for half an hour or more",
        "Check that the dispatch log is whole, and that it has the same time zone as the reads.",
    ),
    "online_at_zero": Doubt(
        "is paid as online while it is instructed to 0 MW, below its minimum",
        "If it was shut down, set `online` to false in its instruction.",
    ),
    "no_forecast": Doubt(
        "is paid under a do-not-exceed limit, with no forecast",
        "Give what the wind or sun allowed as `max_mw` in `limits` events.",
    ),
    "cumulative_offer": Doubt(
        "has offer MW that look cumulative, which would change its credit",
        'Give each block\'s own width, or set `offer_mw = "cumulative"` in the mapping.',
    ),
    "absent_sites": Doubt(
        "has a listed site with no read",
        "Send the site's `site_read`, or end its record with `effective_until`.",
    ),
    "no_baseline": Doubt(
        "has a called site with too little history for a baseline",
        "Send the earlier loads that the row names, or give the site's `baseline_mw`.",
    ),
    "output_while_offline": Doubt(
        "has real output while its instruction has it offline",
        "Check that the dispatch log has the start, and that it has the same time zone as the reads.",
    ),
    "partial_telemetry": Doubt(
        "lacks some of the reads that shape its hourly meter", "Send the hour's missing five-minute reads."
    ),
    "unknown_reserve_zone": Doubt("has no known reserve zone, and only one zone has prices", ZONE_CURE),
    "no_available_energy": Doubt(
        "is storage that is paid for an hour or more at 0 MW, and may have been empty or full",
        "Give the energy or the room that it had left as `available_mwh`, in its offer, its bid or `limits` events.",
    ),
    "running_before_start": Doubt(
        "is charged a start-up fee, though it was at or above its minimum throughout the hour before",
        "Add the commitment that it was already running under, or mark that hour's offer `self_scheduled`.",
    ),
}


def plausible_range(kind: AssetKind, size_mw: Decimal) -> tuple[Decimal, Decimal]:
    """A generator draws a little when it is off, while a DRR's load can be far above its baseline."""
    lowest_mw = size_mw if kind.reduces_demand else _STATION_LOAD_OF_SIZE * size_mw
    return -lowest_mw - _LEAST_MW, _HIGHEST_OF_SIZE * size_mw + _LEAST_MW


def is_real_output(metered_mw: Decimal, size_mw: Decimal) -> bool:
    """More than the error of an idle DRR's baseline."""
    return metered_mw > max(_LEAST_MW, _QUARTER * size_mw) or ZERO < _NEAR_THE_MAXIMUM * size_mw <= metered_mw


def is_far(metered_mw: Decimal, instructed: Instructed) -> bool:
    """Regulation is meant to move an asset off its instruction."""
    distance_mw = instructed.distance_to(metered_mw)
    if distance_mw <= _LEAST_MW or instructed.regulating:
        return False
    return distance_mw > _QUARTER * max(metered_mw, instructed.ddp_mw)


def is_idle(metered_mw: Decimal, ddp_mw: Decimal, size_mw: Decimal) -> bool:
    """At 0 MW, but for a meter's noise."""
    return not ddp_mw and metered_mw <= _IDLE_OF_SIZE * size_mw


def look_cumulative(blocks_mw: Sequence[Decimal], max_mw: Decimal) -> bool:
    """Each is more than the one before, and the last alone reaches the maximum."""
    stated = [block_mw for block_mw in blocks_mw if block_mw]
    is_rising = len(stated) > 1 and all(before < after for before, after in pairwise(stated))
    return is_rising and stated[-1] >= _NEAR_THE_MAXIMUM * max_mw


def widths_of(upper_bounds_mw: Sequence[Decimal]) -> list[Decimal]:
    """A block at or below an earlier bound has no width."""
    widths = []
    reached_mw = ZERO
    for bound_mw in upper_bounds_mw:
        widths.append(max(bound_mw - reached_mw, ZERO))
        reached_mw = max(reached_mw, bound_mw)
    return widths
