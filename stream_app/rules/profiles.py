"""An hourly revenue meter, spread over its hour by the asset's telemetry (Market Rule 1, III.3.2.1.1)."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from stream_app.rules.exact import ZERO_MW, divide, mw

_VARIANCE_OF_METER = Decimal("0.2")
_VARIANCE_MW = Decimal(10)

WhyFlat = Literal["missing_telemetry", "zero_telemetry", "variance"]


class Profiled(NamedTuple):
    """How one interval's metered quantity comes from its hour's meter. `flat` says why the hour is flat, if it is."""

    energy_mwh: Decimal
    telemetry_mw: Decimal | None
    telemetry_sum_mw: Decimal | None
    flat: WhyFlat | None

    @property
    def quantity_mw(self) -> Decimal:
        if self.flat or self.telemetry_mw is None or self.telemetry_sum_mw is None:
            return self.energy_mwh
        return mw(divide(12 * self.telemetry_mw * self.energy_mwh, self.telemetry_sum_mw))


def profile(energy_mwh: Decimal, telemetry_mw: Sequence[Decimal | None]) -> list[Profiled]:
    """One for each of the hour's twelve reads, which are already rounded. Flat for a missing read is ours (A14)."""
    energy_mwh, known = mw(energy_mwh), [read for read in telemetry_mw if read is not None]
    sum_mw = sum(known, ZERO_MW) if len(known) == len(telemetry_mw) else None
    flat = _why_flat(energy_mwh, sum_mw)
    return [Profiled(energy_mwh, read, sum_mw, flat) for read in telemetry_mw]


def _why_flat(energy_mwh: Decimal, sum_mw: Decimal | None) -> WhyFlat | None:
    """The test is on the mean of the twelve, so each side of it is multiplied by twelve."""
    if sum_mw is None:
        return "missing_telemetry"
    if not sum_mw:
        return "zero_telemetry"
    variance_mw = abs(sum_mw - 12 * energy_mwh)
    is_large = variance_mw > 12 * _VARIANCE_OF_METER * abs(energy_mwh) and variance_mw > 12 * _VARIANCE_MW
    return "variance" if is_large else None
