"""One asset's day in brief: a cell and a few flags for each interval, from which its totals are summed afresh."""

import zlib
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import orjson

from stream_app.events.outputs import ProvisionalRow
from stream_app.rules.exact import ZERO_DOLLARS, exact_arithmetic

GAP = "gap"
FEEDS = ("meter", "dispatch", "price", "reserve_price", "offer")
_FINAL, _ESTIMATED, _ONLINE = 1, 2, 4
_HAS = {feed: 8 << place for place, feed in enumerate(FEEDS)}
_LACKS = {feed: 256 << place for place, feed in enumerate(FEEDS)}
_NEVER = -1

# No row, an ineligible code, "gap", or an eligible row's credit in dollars.
Cell = None | int | str


class Totals(NamedTuple):
    """`horizon` is the number of the interval after the last row."""

    credit: str
    estimated: str
    gaps: int
    final: bool
    horizon: int
    ends_online: bool


@dataclass(slots=True)
class AssetDaySummary:
    """A removed row keeps its revision, so that a repeat of an older one cannot bring it back."""

    cells: list[Cell]
    revisions: list[int]
    flags: list[int]
    record: dict[str, Any] | None = None
    record_revision: int = _NEVER

    @classmethod
    def empty(cls, intervals: int) -> "AssetDaySummary":
        return cls([None] * intervals, [_NEVER] * intervals, [0] * intervals)

    @classmethod
    def unpack(cls, cells: bytes, state: bytes) -> "AssetDaySummary":
        return cls(orjson.loads(cells), *orjson.loads(zlib.decompress(state)))

    def pack(self) -> tuple[bytes, bytes]:
        state = orjson.dumps([self.revisions, self.flags, self.record, self.record_revision])
        return orjson.dumps(self.cells), zlib.compress(state, 1)

    def put(self, number: int, row: ProvisionalRow) -> bool:
        """False if the summary already has this revision of the row, or a later one."""
        if row.revision <= self.revisions[number]:
            return False
        self.revisions[number], self.cells[number], self.flags[number] = row.revision, _cell(row), _flags(row)
        if row.asset is not None and row.revision > self.record_revision:
            self.record, self.record_revision = row.asset.model_dump(mode="json"), row.revision
        return True

    def totals(self) -> Totals | None:
        """None if there are no rows."""
        rows = [(cell, flags) for cell, flags in zip(self.cells, self.flags, strict=True) if cell is not None]
        if not rows:
            return None
        credits = [(Decimal(cell), flags) for cell, flags in rows if isinstance(cell, str) and cell != GAP]
        with exact_arithmetic():
            credit = sum([dollars for dollars, _ in credits], ZERO_DOLLARS)
            estimated = sum([dollars for dollars, flags in credits if flags & _ESTIMATED], ZERO_DOLLARS)
        return Totals(
            str(credit),
            str(estimated),
            self.cells.count(GAP),
            all(flags & _FINAL for _, flags in rows),
            next(number for number in range(len(self.cells), 0, -1) if self.cells[number - 1] is not None),
            bool(rows[-1][1] & _ONLINE),
        )

    def feeds(self) -> dict[str, tuple[int, int]]:
        """For each feed, the number of the last interval that has its input (or -1), and the gaps that lack it."""
        gaps = [flags for cell, flags in zip(self.cells, self.flags, strict=True) if cell == GAP]
        latest_first = range(len(self.flags) - 1, -1, -1)
        return {
            feed: (
                next((number for number in latest_first if self.flags[number] & has), _NEVER),
                sum([bool(flags & _LACKS[feed]) for flags in gaps]),
            )
            for feed, has in _HAS.items()
        }


def _cell(row: ProvisionalRow) -> Cell:
    if row.state == "settled":
        return str(row.credit) if row.code is None else row.code
    return GAP if row.state == "gap" else None


def _flags(row: ProvisionalRow) -> int:
    inputs = row.inputs
    if row.state == "removed" or inputs is None:
        return 0
    online = inputs.instruction is not None and "online" in inputs.instruction.statuses
    flags = _FINAL * row.final | _ESTIMATED * bool(row.estimates) | _ONLINE * online
    given = (inputs.read, inputs.instruction, inputs.lmp, inputs.tmsr_price, inputs.offer)
    for feed, value in zip(FEEDS, given, strict=True):
        if value is not None:
            flags |= _HAS[feed]
        elif feed in row.missing:
            flags |= _LACKS[feed]
    return flags
