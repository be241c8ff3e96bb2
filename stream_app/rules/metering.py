"""The metered quantity, a DRR's two parts of it, and a DRR's read as the sum of its sites (III.3.2.1.1(d), III.8.4)."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, Protocol

from stream_app.rules.exact import ZERO, ZERO_MW, mw


class Metered(NamedTuple):
    quantity_mw: Decimal
    reduction_mw: Decimal
    net_supply_mw: Decimal


class SentRead(Protocol):
    """A meter read as it was sent."""

    energy_mw: Decimal | None
    reduction_mw: Decimal | None
    net_supply_mw: Decimal


def energy_in(read: SentRead) -> Metered | None:
    return None if read.energy_mw is None else generator_read(read.energy_mw)


def reduction_in(read: SentRead) -> Metered | None:
    return None if read.reduction_mw is None else drr_read(read.reduction_mw, read.net_supply_mw)


def read_in_columns(values: Mapping[str, Any]) -> Metered | None:
    """A DRR's read as a report prints it."""
    if values["reduction_mw"] is None or values["net_supply_mw"] is None:
        return None
    return drr_read(values["reduction_mw"], values["net_supply_mw"])


def generator_read(energy_mw: Decimal) -> Metered:
    quantity_mw = mw(energy_mw)
    return Metered(quantity_mw, ZERO_MW, quantity_mw)


def drr_read(reduction_mw: Decimal, net_supply_mw: Decimal) -> Metered:
    reduction_mw = mw(reduction_mw)
    net_supply_mw = mw(net_supply_mw)
    return Metered(reduction_mw + net_supply_mw, reduction_mw, net_supply_mw)


def ncpc_parts(read: Metered) -> tuple[Decimal, Decimal]:
    """NCPC Demand Reduction and NCPC Net Supply. A negative part is netted against the other."""
    quantity_mw, reduction_mw, net_supply_mw = read
    if reduction_mw >= ZERO_MW and net_supply_mw >= ZERO_MW:
        return reduction_mw, net_supply_mw
    return quantity_mw if reduction_mw > ZERO_MW else ZERO_MW, quantity_mw if net_supply_mw > ZERO_MW else ZERO_MW


class SiteBaseline(NamedTuple):
    """One that dloc made: the mean load of `days` plus the adjustment, kept within the site's limits."""

    site_id: str
    load_mw: Decimal
    baseline_mw: Decimal
    unadjusted_mw: Decimal
    adjustment_mw: Decimal
    days: tuple[date, ...]


class SiteSum(NamedTuple):
    """`absent` counts the listed sites that gave nothing, and `first_absent` names a few of them.

    Of the sites `counted`, dloc `made` some baselines. The called sites `lacking` one have a load, and are left out.
    """

    counted: int
    absent: int
    first_absent: tuple[str, ...]
    made: int = 0
    first_made: tuple[SiteBaseline, ...] = ()
    lacking: int = 0
    first_lacking: tuple[str, ...] = ()

    @property
    def is_whole(self) -> bool:
        return not (self.absent or self.lacking)


def sum_of_sites(baselines_and_loads_mw: Iterable[tuple[Decimal, Decimal]]) -> Metered:
    """Load that is shed is demand reduction, and export beyond the baseline's is net supply (A15)."""
    reduction_mw = net_supply_mw = ZERO
    for baseline_mw, load_mw in baselines_and_loads_mw:
        reduction_mw += max(baseline_mw, ZERO) - max(load_mw, ZERO)
        net_supply_mw += max(-load_mw, ZERO) - max(-baseline_mw, ZERO)
    return drr_read(reduction_mw, net_supply_mw)
