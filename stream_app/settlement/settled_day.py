"""One asset's day, settled. `dloc settle`, the day close, the monitor and `dloc reconcile` all start from this."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

from stream_app.events.inputs import Asset, Owner
from stream_app.ledger.asset_day import AssetDay, Row
from stream_app.ledger.day_facts import DayFacts
from stream_app.ledger.dispatch_rows import Values, day_ahead_rows, real_time_rows
from stream_app.reports.extracts import Extract, LineWriter, ReportKey
from stream_app.reports.layouts import layouts_of
from stream_app.rules.calendar import Interval
from stream_app.rules.credit import Credit, participant_share
from stream_app.rules.exact import ZERO_DOLLARS, exact_arithmetic


@dataclass(frozen=True)
class SettledAssetDay:
    """`first_unread` is the first interval past the horizon in which the asset is online, if there is one.

    Its totals, the rows of the other reports, and the lines of all of them are worked out when they are asked for.
    """

    asset_day: AssetDay
    asset: Asset
    rows: list[Row]
    first_unread: Interval | None

    @cached_property
    def credit(self) -> Decimal:
        return total_of(self.rows)

    @property
    def estimated(self) -> Decimal:
        """The part of `credit` in rows that have an estimate."""
        return total_of([row for row in self.rows if row.credit.adjusted_credit and row.estimates])

    @cached_property
    def gaps(self) -> int:
        return sum([bool(row.missing) for row in self.rows])

    @cached_property
    def rows_in_doubt(self) -> list[Row]:
        return [row for row in self.rows if row.doubts]

    @property
    def by_owner(self) -> "list[SettledAssetDay]":
        """The day as each owner's reports have it: with that owner's record and share, and no other."""
        if not self.asset.co_owners:
            return [self]
        with exact_arithmetic():
            return [
                replace(self, asset=self.asset.as_owned_by(owner), rows=[_shared(row, owner) for row in self.rows])
                for owner in self.asset.owners
            ]

    @cached_property
    def real_time_rows(self) -> list[Values]:
        """One for each of `rows`."""
        with exact_arithmetic():
            return list(real_time_rows(self.asset_day, self.rows))

    @cached_property
    def day_ahead_rows(self) -> list[tuple[Interval, Values]]:
        with exact_arithmetic():
            return list(day_ahead_rows(self.asset_day))

    def extracts(self, twins: bool = False) -> Iterator[Extract]:
        """The asset's lines in each report that it is in."""
        for owned in self.by_owner:
            yield from owned._extracts(twins)

    def _extracts(self, twins: bool) -> Iterator[Extract]:
        asset, day = self.asset, self.asset_day.facts.day.date
        five_minutes = LineWriter(asset, day, [row.interval for row in self.rows])
        five_minutes.add(Credit._fields, [row.credit for row in self.rows])
        for layout in layouts_of(self.asset_day.kind, asset.subaccount_id is not None, twins):
            whose = ReportKey.of(layout, asset), asset.asset_id, asset.customer_name
            if layout.content == "day-ahead dispatch":
                if self.day_ahead_rows:
                    hours = LineWriter(asset, day, [hour for hour, _ in self.day_ahead_rows])
                    hours.add_by_name([values for _, values in self.day_ahead_rows])
                    yield Extract(*whose, hours.numbers, hours.lines(layout))
                continue
            if not layout.holds_credit:
                five_minutes.add_by_name(self.real_time_rows)
            yield Extract(
                *whose,
                five_minutes.numbers,
                five_minutes.lines(layout),
                total=self.credit if layout.holds_credit else ZERO_DOLLARS,
                gaps=self.gaps,
                final=all(row.final if layout.holds_credit else row.all_final for row in self.rows),
                cut_short=self.first_unread is not None,
                doubts=len(self.rows_in_doubt),
            )


def total_of(rows: Iterable[Row]) -> Decimal:
    with exact_arithmetic():
        return sum([row.owed or ZERO_DOLLARS for row in rows if row.credit.adjusted_credit], ZERO_DOLLARS)


def _shared(row: Row, owner: Owner) -> Row:
    adjusted, share = row.credit.adjusted_credit, owner.ownership_share
    return row._replace(
        inputs=row.inputs._replace(ownership_share=share, co_shares=()),
        credit=row.credit._replace(participant_share=None if adjusted is None else participant_share(adjusted, share)),
    )


def settle_asset_day(facts: DayFacts, asset_id: int, horizon: int) -> SettledAssetDay:
    """`horizon` is the whole fleet's, which on Kafka is more than one partition's facts can tell."""
    with exact_arithmetic():
        asset_day = AssetDay(facts, asset_id)
        rows = [row for row in map(asset_day.row, facts.day.intervals[:horizon]) if row is not None]
        return SettledAssetDay(asset_day, asset_day.asset, rows, next(asset_day.unread(horizon), None))


def settle_fleet(facts: DayFacts, horizon: int) -> Iterator[SettledAssetDay]:
    """Each asset in turn, so that a caller need not keep all their rows."""
    for asset_id in facts.opening.assets:
        yield settle_asset_day(facts, asset_id, horizon)
