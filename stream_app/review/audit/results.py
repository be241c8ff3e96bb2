"""What `audit` returns."""

from dataclasses import dataclass, field
from datetime import date


@dataclass(frozen=True)
class Finding:
    """A cell that does not follow from the others. `against` is the row of another report that it was held to."""

    place: str
    day: date
    interval: str
    asset_id: int
    column: str
    stated: str
    expected: str
    rule: str
    assumptions: str
    against: str | None = None


@dataclass
class Audited:
    """One file that was checked."""

    file: str
    report: str
    day: date
    rows: int
    blank_rows: int = 0
    findings: int = 0


@dataclass
class Audit:
    """`faults` are labels and repeated rows. `assumption_differs` rests on A11 or A12 alone, and is no finding."""

    reports: list[Audited] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    assumption_differs: list[Finding] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def adds_up(self) -> bool:
        return not (self.findings or self.faults or self.refused)
