"""An hourly revenue meter, spread over its hour by the asset's telemetry (Market Rule 1, III.3.2.1.1)."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from stream_app.rules.calendar import INTERVALS_PER_HOUR
from stream_app.rules.exact import ZERO_MW, divide, mw

_VARIANCE_OF_METER = Decimal("0.2")
_VARIANCE_MW = Decimal(10)

WhyFlat = Literal["missing_telemetry", "zero_telemetry", "variance"]


class Profiled(NamedTuple):
    """How one interval's metered quantity comes from its hour's meter. `flat` says why the hour is flat, if it is.

    `telemetry_sum_mw` is of the reads that exist, and None if the hour has none.
    """

    energy_mwh: Decimal
    telemetry_mw: Decimal | None
    telemetry_sum_mw: Decimal | None
    flat: WhyFlat | None
    missing_reads: int = 0

    @property
    def reads(self) -> int:
        return INTERVALS_PER_HOUR - self.missing_reads

    @property
    def quantity_mw(self) -> Decimal:
        if self.flat or self.telemetry_mw is None or self.telemetry_sum_mw is None:
            return self.energy_mwh
        return mw(divide(self.reads * self.telemetry_mw * self.energy_mwh, self.telemetry_sum_mw))


def profile(energy_mwh: Decimal, telemetry_mw: Sequence[Decimal | None]) -> list[Profiled]:
    """One for each of the hour's twelve reads, which are already rounded. The ISO's telemetry has no holes (A14)."""
    energy_mwh = mw(energy_mwh)
    known = [read for read in telemetry_mw if read is not None]
    sum_mw = sum(known, ZERO_MW) if known else None
    flat = _why_flat(energy_mwh, sum_mw, len(known))
    return [Profiled(energy_mwh, read, sum_mw, flat, len(telemetry_mw) - len(known)) for read in telemetry_mw]


def _why_flat(energy_mwh: Decimal, sum_mw: Decimal | None, reads: int) -> WhyFlat | None:
    """The test is on the mean of the reads, so each side of it is multiplied by their number."""
    if sum_mw is None:
        return "missing_telemetry"
    if not sum_mw:
        return "zero_telemetry"
    variance_mw = abs(sum_mw - reads * energy_mwh)
    is_large = variance_mw > reads * _VARIANCE_OF_METER * abs(energy_mwh) and variance_mw > reads * _VARIANCE_MW
    return "variance" if is_large else None
