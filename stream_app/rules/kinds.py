"""What differs between the kinds of asset. No other module tests an asset's kind by name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from stream_app.rules.metering import Metered, SentRead, energy_in, reduction_in

KindName = Literal["drr", "generator", "dard"]


@dataclass(frozen=True, eq=False)
class AssetKind:
    name: KindName
    # The kind as a sentence names it.
    title: str
    # The field that a meter read must have, and what the read comes to. One without the field counts as missing.
    read_field: str
    metered: Callable[[SentRead], Metered | None]
    # The codes that a status in an instruction can give it.
    status_codes: frozenset[int]
    # Whether its MW are split into demand reduction, which earns the loss factor, and net supply. Such an asset is
    # offline until it is called to more than 0 MW, and also while it meters less than 0.
    reduces_demand: bool
    # Whether its MW are consumption. It then bids instead of offering, and pays the LMP instead of earning it.
    consumes: bool
    # Whether its credits are shared by Ownership Share.
    has_owners: bool

    def __reduce__(self) -> str:
        """Kinds are told apart by identity, which has to hold in a job's other processes too."""
        return self.name.upper()

    @property
    def curve_type(self) -> str:
        """The type of event that gives its curve and its limits."""
        return "bid" if self.consumes else "offer"


GENERATOR = AssetKind(
    name="generator",
    title="generator",
    read_field="energy_mw",
    metered=energy_in,
    status_codes=frozenset({22, 28, 32, 34, 35}),
    reduces_demand=False,
    consumes=False,
    has_owners=True,
)
DRR = AssetKind(
    name="drr",
    title="DRR",
    read_field="reduction_mw",
    metered=reduction_in,
    status_codes=frozenset({28, 34, 35}),
    reduces_demand=True,
    consumes=False,
    has_owners=False,
)
# A dispatchable asset related demand, such as a pump or a battery's charging.
DARD = replace(GENERATOR, name="dard", title="DARD", consumes=True)
KINDS: dict[str, AssetKind] = {kind.name: kind for kind in (DRR, GENERATOR, DARD)}
