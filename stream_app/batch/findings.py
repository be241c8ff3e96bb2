"""What a job noticed about its input, beside the figures."""

from collections import Counter
from dataclasses import dataclass, field

EXAMPLES_KEPT = 1000


@dataclass
class Listing:
    """A count of things, with the first of them in words."""

    count: int = 0
    examples: list[str] = field(default_factory=list)

    def add(self, example: str) -> None:
        self.count += 1
        if len(self.examples) < EXAMPLES_KEPT:
            self.examples.append(example)

    def extend(self, other: "Listing") -> None:
        self.count += other.count
        self.examples += other.examples[: EXAMPLES_KEPT - len(self.examples)]


@dataclass
class Findings:
    """What was wrong with a job's input, and what else there is to say about it.

    `refused` could not be read, and `unusable` fits no asset. The values in `ties` lost only by the order of two files,
    and those in `undated` only for want of an `as_of`. The other fields are no fault of the input.
    """

    events: int = 0
    refused: Listing = field(default_factory=Listing)
    unusable: Listing = field(default_factory=Listing)
    ties: Listing = field(default_factory=Listing)
    undated: Listing = field(default_factory=Listing)
    replaced: Listing = field(default_factory=Listing)
    repeats: int = 0
    unused: Counter[str] = field(default_factory=Counter)
    remarks: Listing = field(default_factory=Listing)

    @property
    def faults(self) -> tuple[Listing, ...]:
        return self.refused, self.unusable, self.ties, self.undated

    @property
    def has_faults(self) -> bool:
        return any(listing.count for listing in self.faults)

    def extend(self, other: "Findings") -> None:
        self.events += other.events
        self.repeats += other.repeats
        self.unused += other.unused
        self.refused.extend(other.refused)
        self.unusable.extend(other.unusable)
        self.ties.extend(other.ties)
        self.undated.extend(other.undated)
        self.replaced.extend(other.replaced)
        self.remarks.extend(other.remarks)
