"""What differs between the kinds of asset. No other module tests an asset's kind by name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from stream_app.rules.metering import Metered, Read, energy_in, reduction_in

KindName = Literal["drr", "generator"]


@dataclass(frozen=True, eq=False)
class AssetKind:
    name: KindName
    # The kind as a sentence names it.
    title: str
    # The field that a meter read must have, and what the read comes to. One without the field counts as missing.
    read_field: str
    metered: Callable[[Read], Metered | None]
    # The codes that a status in an instruction can give it.
    status_codes: frozenset[int]
    # Whether its MW are split into demand reduction, which earns the loss factor, and net supply. Such an asset is
    # offline until it is called to more than 0 MW, and also while it meters less than 0.
    reduces_demand: bool
    # The column that counts in a total.
    owed_column: Literal["adjusted_credit", "participant_share"]

    @property
    def has_owners(self) -> bool:
        """Whether its credit is shared by Ownership Share."""
        return self.owed_column == "participant_share"


GENERATOR = AssetKind(
    name="generator",
    title="generator",
    read_field="energy_mw",
    metered=energy_in,
    status_codes=frozenset({22, 28, 32, 34, 35}),
    reduces_demand=False,
    owed_column="participant_share",
)
DRR = AssetKind(
    name="drr",
    title="DRR",
    read_field="reduction_mw",
    metered=reduction_in,
    status_codes=frozenset({28, 34, 35}),
    reduces_demand=True,
    owed_column="adjusted_credit",
)
KINDS: dict[str, AssetKind] = {kind.name: kind for kind in (DRR, GENERATOR)}
