"""One asset's day, settled. `dloc settle`, the day close, the monitor and `dloc reconcile` all start from this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

from stream_app.core.layout import Layout
from stream_app.core.line import IntervalLine, Line, owed_in_all
from stream_app.credits.registry import CALCULATIONS, CREDITS, ROW_CREDIT, layouts_of
from stream_app.events.inputs import Asset
from stream_app.facts.asset_day import AssetDay
from stream_app.facts.day_facts import DayFacts
from stream_app.reports.extracts import Extract, LineWriter, ReportKey
from stream_app.rules.calendar import Interval
from stream_app.rules.exact import ZERO_DOLLARS, exact_arithmetic


@dataclass
class SettledAssetDay:
    """Each calculation's lines are worked out when they are first asked for, up to the fleet's `horizon`.

    One owner's view of the day has that owner's record as its `asset`, and the `whole` day that it is a part of.
    """

    asset_day: AssetDay
    asset: Asset
    horizon: int
    whole: "SettledAssetDay | None" = None
    _lines: dict[str, Sequence[Line]] = field(default_factory=dict)

    def lines(self, name: str) -> Sequence[Line]:
        """Those of the calculation with that name. There are none if this kind of asset has no part in it."""
        if name not in self._lines:
            with exact_arithmetic():
                self._lines[name] = self._work_out(name) if self.whole is None else self._share_of(self.whole, name)
        return self._lines[name]

    def with_lines(self, name: str, lines: Sequence[Line]) -> "SettledAssetDay":
        """The whole asset's day, if that calculation had given these lines. What needs them is worked out again."""
        return SettledAssetDay(self.asset_day, self.asset_day.asset, self.horizon, _lines={name: lines})

    @property
    def rows(self) -> Sequence[IntervalLine]:
        return cast(Sequence[IntervalLine], self.lines(ROW_CREDIT.name))

    @property
    def credits(self) -> dict[str, Sequence[Line]]:
        """The lines of each credit that has any."""
        return {name: lines for name in CREDITS if (lines := self.lines(name))}

    @cached_property
    def first_unread(self) -> Interval | None:
        """The first interval past the horizon in which the asset is online, if there is one."""
        with exact_arithmetic():
            return next(self.asset_day.unread(self.horizon), None)

    @property
    def by_owner(self) -> "list[SettledAssetDay]":
        """The day as each owner's reports have it: with that owner's record and share, and no other."""
        if not self.asset.co_owners:
            return [self]
        records = map(self.asset.as_owned_by, self.asset.owners)
        return [SettledAssetDay(self.asset_day, record, self.horizon, whole=self) for record in records]

    def extracts(self, twin_reports: bool = False) -> Iterator[Extract]:
        """The asset's lines in each report that it is in."""
        is_cut_short = self.first_unread is not None
        for owned in self.by_owner:
            writers: dict[str, LineWriter] = {}
            for layout in layouts_of(self.asset_day.kind, owned.asset.subaccount_id is not None, twin_reports):
                needs_reads = CALCULATIONS[layout.calculation].needs_reads
                lines = owned.lines(layout.calculation)
                if layout.calculation not in writers:
                    writers[layout.calculation] = LineWriter(owned.asset, self.asset_day.facts.day.date, lines)
                if lines or needs_reads:
                    yield owned._extract(layout, writers[layout.calculation], is_cut_short and needs_reads)

    def _extract(self, layout: Layout, writer: LineWriter, is_cut_short: bool) -> Extract:
        lines = self.lines(layout.calculation)
        with exact_arithmetic():
            total = owed_in_all(lines) if layout.holds_credit else ZERO_DOLLARS
        return Extract(
            key=ReportKey.of(layout, self.asset),
            asset_id=self.asset.asset_id,
            customer_name=self.asset.customer_name,
            numbers=[line.interval.number for line in lines],
            lines=writer.text_of(layout),
            total=total,
            gaps=sum(1 for line in lines if line.missing),
            final=all(line.final for line in lines),
            cut_short=is_cut_short,
            doubts=sum(1 for line in lines if line.doubts),
        )

    def _work_out(self, name: str) -> Sequence[Line]:
        calculation = CALCULATIONS[name]
        if self.asset_day.kind not in calculation.kinds:
            return []
        needed = {other: self.lines(other) for other in calculation.needs}
        return calculation.work_out(self.asset_day, self.asset_day.facts.day.intervals[: self.horizon], needed)

    def _share_of(self, whole: "SettledAssetDay", name: str) -> Sequence[Line]:
        position = [owner.customer_id for owner in whole.asset.owners].index(self.asset.customer_id)
        return [line.of_owner(position, self.asset.ownership_share) for line in whole.lines(name)]


def settle_asset_day(facts: DayFacts, asset_id: int, horizon: int) -> SettledAssetDay:
    """`horizon` is the whole fleet's, which on Kafka is more than one partition's facts can tell."""
    with exact_arithmetic():
        asset_day = AssetDay(facts, asset_id)
    return SettledAssetDay(asset_day, asset_day.asset, horizon)


def settle_fleet(facts: DayFacts, horizon: int) -> Iterator[SettledAssetDay]:
    """Each asset in turn, so that a caller need not keep all their lines."""
    for asset_id in facts.opening.assets:
        yield settle_asset_day(facts, asset_id, horizon)
