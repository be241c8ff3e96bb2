"""What the ISO asked of an asset during one interval (A3)."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from stream_app.rules.choices import Rules
from stream_app.rules.exact import ZERO, ZERO_MW, divide, mw


class Instructed(NamedTuple):
    """A dispatch point and its statuses. Over an interval, a status is true if it held during any part."""

    ddp_mw: Decimal
    online: bool
    offline: bool
    not_dispatchable: bool = False
    audit: bool = False
    postured: bool = False
    regulating: bool = False
    do_not_exceed: bool = False

    def distance_to(self, metered_mw: Decimal) -> Decimal:
        """It is below 0 under a limit, and for an idle asset's station load or baseline error: neither deviates."""
        excess_mw = metered_mw - self.ddp_mw
        return excess_mw if self.do_not_exceed or not self.online else abs(excess_mw)


STATUSES = Instructed._fields[1:]
NEVER_INSTRUCTED = Instructed(ZERO_MW, online=False, offline=True)


def over_interval(parts: Sequence[tuple[Instructed, int]], rules: Rules) -> Instructed:
    """Combine the instructions in force, each given in its turn with how long it stood."""
    if rules.ncpc_ddp == "last":
        ddp_mw = mw(parts[-1][0].ddp_mw)
    else:
        weighted_mw = sum([part.ddp_mw * duration for part, duration in parts], ZERO)
        ddp_mw = mw(divide(weighted_mw, sum([duration for _, duration in parts])))
    _, *statuses = zip(*[part for part, _ in parts], strict=True)
    return Instructed(ddp_mw, *map(any, statuses))
