"""One asset's day in brief: a cell and a few flags for each interval, from which its totals are summed afresh."""

import zlib
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeGuard

import orjson

from stream_app.credits.registry import ROW_CREDIT
from stream_app.events.outputs import OwnerShare, ProvisionalRow, RowAsset
from stream_app.results.amounts import GAP, in_cents, in_dollars, owners_cents
from stream_app.rules.codes import STATUS_CODES
from stream_app.rules.exact import exact_arithmetic

FEEDS = ("meter", "dispatch", "price", "reserve_price", "offer")
_FINAL = 1
_ESTIMATED = 2
_IN_DOUBT = 8192
_HAS = {feed: 8 << place for place, feed in enumerate(FEEDS)}
_LACKS = {feed: 256 << place for place, feed in enumerate(FEEDS)}
_NEVER = -1
OWNER = ("customer_id", "customer_name", "subaccount_id", "subaccount_name")

# No row, an ineligible code, "gap", or an eligible row's credit in dollars.
StripCell = None | int | str


class OwnerDay(NamedTuple):
    """The figures in an owner's line of `owner_days`."""

    credit: str
    estimated: str
    in_doubt: str
    gaps: int
    doubts: int
    final: bool
    taken_out: str


@dataclass(slots=True)
class AssetDaySummary:
    """A removed row keeps its revision, so that a repeat of an older one cannot bring it back."""

    cells: list[StripCell]
    revisions: list[int]
    flags: list[int]
    record: dict[str, Any] | None = None
    record_revision: int = _NEVER
    # For an asset with several owners: by interval number and then by customer, each owner's credit.
    shares: dict[str, dict[str, str]] = field(default_factory=dict)
    # By the same two, for any asset: the cents of the rapid response credit that was taken out of a row.
    taken_out: dict[str, dict[str, int]] = field(default_factory=dict)

    @classmethod
    def empty(cls, intervals: int) -> "AssetDaySummary":
        return cls([None] * intervals, [_NEVER] * intervals, [0] * intervals)

    @classmethod
    def unpack(cls, cells: bytes, state: bytes) -> "AssetDaySummary":
        return cls(orjson.loads(cells), *orjson.loads(zlib.decompress(state)))

    def pack(self) -> tuple[bytes, bytes]:
        state = [self.revisions, self.flags, self.record, self.record_revision, self.shares, self.taken_out]
        return orjson.dumps(self.cells), zlib.compress(orjson.dumps(state), 1)

    def put(self, number: int, row: ProvisionalRow) -> bool:
        """False if the summary already has a later revision of the row."""
        if row.revision < self.revisions[number]:
            return False
        self.revisions[number] = row.revision
        self.cells[number] = _cell(row)
        self.flags[number] = _flags(row)
        self.shares.pop(str(number), None)
        if row.owners and _is_credit(self.cells[number]):
            self.shares[str(number)] = {str(owner.customer_id): str(owner.dollars) for owner in row.owners}
        self.taken_out.pop(str(number), None)
        if by_customer := _taken_out_of(row):
            self.taken_out[str(number)] = by_customer
        if row.asset is not None and row.revision >= self.record_revision:
            self.record_revision = row.revision
            self.record = row.asset.model_dump(mode="json")
            self.record["owners"] = [owner.model_dump(include=set(OWNER)) for owner in row.owners]
        return True

    def records(self) -> list[dict[str, Any]]:
        """The asset's latest record as each owner has it, or none if there are no rows."""
        if self.record is None or all(cell is None for cell in self.cells):
            return []
        return [self.record | owner for owner in self.record.get("owners") or [{}]]

    def cells_of(self, customer_ids: Collection[int | None]) -> list[StripCell]:
        """With those owners' part of each credit. A row that names no owners is the first owner's."""
        assert self.record is not None
        if not self.record.get("owners"):
            return self.cells
        cells = list(self.cells)
        for number, cell in enumerate(cells):
            if _is_credit(cell):
                shares = self.shares.get(str(number), {str(self.record["customer_id"]): cell})
                cells[number] = _sum_of([shares[str(owner)] for owner in customer_ids if str(owner) in shares])
        return cells

    def owner_day(self, customer_id: int) -> OwnerDay:
        cells = zip(self.cells_of([customer_id]), self.flags, strict=True)
        rows = [(cell, flags) for cell, flags in cells if cell is not None]
        credits = [(cell, flags) for cell, flags in rows if _is_credit(cell)]
        owner = str(customer_id)
        taken_out = sorted((int(number), owned[owner]) for number, owned in self.taken_out.items() if owner in owned)
        return OwnerDay(
            credit=_sum_of([cell for cell, _ in credits]),
            estimated=_sum_of([cell for cell, flags in credits if flags & _ESTIMATED]),
            in_doubt=_sum_of([cell for cell, flags in credits if flags & _IN_DOUBT]),
            gaps=self.cells.count(GAP),
            doubts=len(self.doubted()),
            final=all(flags & _FINAL for _, flags in rows),
            taken_out=orjson.dumps(taken_out).decode(),
        )

    def doubted(self) -> list[int]:
        return [number for number, flags in enumerate(self.flags) if flags & _IN_DOUBT]

    def feeds(self, before: int | None = None) -> dict[str, tuple[int, int]]:
        """For each feed, the number of the last interval that has its input (or -1), and the gaps that lack it.

        Only the intervals `before` that number count as having it.
        """
        gaps = [flags for cell, flags in zip(self.cells, self.flags, strict=True) if cell == GAP]
        latest_first = range(len(self.flags))[:before][::-1]
        return {
            feed: (
                next((number for number in latest_first if self.flags[number] & has), _NEVER),
                sum([bool(flags & _LACKS[feed]) for flags in gaps]),
            )
            for feed, has in _HAS.items()
        }


def feed_of(missing: str) -> str:
    """Bids come with the offers."""
    return "offer" if missing == "bid" else missing


def _sum_of(credits: list[str]) -> str:
    return str(in_dollars(sum(map(in_cents, credits))))


def _is_credit(cell: StripCell) -> TypeGuard[str]:
    return isinstance(cell, str) and cell != GAP


def _cell(row: ProvisionalRow) -> StripCell:
    if row.state == "settled":
        return str(row.credit) if row.code is None else row.code
    return GAP if row.state == "gap" else None


def _taken_out_of(row: ProvisionalRow) -> dict[str, int]:
    """As the row's report shows it, by customer."""
    taken = row.figures.get(ROW_CREDIT.includes_until)
    if not taken or row.code in STATUS_CODES or row.asset is None:
        return {}
    owners: list[OwnerShare | RowAsset] = [*row.owners] or [row.asset]
    with exact_arithmetic():
        return {str(owner.customer_id): owners_cents(taken, owner.ownership_share) for owner in owners}


def _flags(row: ProvisionalRow) -> int:
    inputs = row.inputs
    if row.state == "removed" or inputs is None:
        return 0
    flags = _FINAL * row.final | _ESTIMATED * bool(row.estimates) | _IN_DOUBT * bool(row.doubts)
    given = (inputs.read, inputs.instruction, inputs.lmp, inputs.tmsr_price, inputs.offer)
    for feed, value in zip(FEEDS, given, strict=True):
        if value is not None:
            flags |= _HAS[feed]
        elif feed in map(feed_of, row.missing):
            flags |= _LACKS[feed]
    return flags
