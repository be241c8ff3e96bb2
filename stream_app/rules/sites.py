"""A DRR's read as the sum of its retail sites (Market Rule 1, III.3.2.1.1(d) and III.8.4)."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from stream_app.rules.exact import ZERO
from stream_app.rules.metering import Metered, drr_read


class SiteSum(NamedTuple):
    """`absent` counts the listed sites that gave nothing, and `first_absent` names a few of them."""

    counted: int
    absent: int
    first_absent: tuple[str, ...]


def sum_of_sites(baselines_and_loads_mw: Iterable[tuple[Decimal, Decimal]]) -> Metered:
    """Load that is shed is demand reduction, and export beyond the baseline's is net supply (A15)."""
    reduction_mw = net_supply_mw = ZERO
    for baseline_mw, load_mw in baselines_and_loads_mw:
        reduction_mw += max(baseline_mw, ZERO) - max(load_mw, ZERO)
        net_supply_mw += max(-load_mw, ZERO) - max(-baseline_mw, ZERO)
    return drr_read(reduction_mw, net_supply_mw)
