"""One asset's day, settled. `dloc settle`, the day close, the monitor and `dloc reconcile` all start from this."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from stream_app.events.inputs import Asset
from stream_app.ledger.asset_day import AssetDay, Row
from stream_app.ledger.day_facts import DayFacts
from stream_app.ledger.dispatch_rows import Values, day_ahead_rows, real_time_rows
from stream_app.reports.extracts import Extract, LineWriter, ReportKey
from stream_app.reports.layouts import Layout, layouts_of
from stream_app.rules.calendar import Interval
from stream_app.rules.credit import Credit
from stream_app.rules.exact import ZERO_DOLLARS, exact_arithmetic


@dataclass(frozen=True)
class SettledAssetDay:
    """`estimated` is the part of `credit` in rows that have an estimate. `cut_short` means online past the horizon.

    The rows of the other reports, and the lines of all of them, are worked out when they are first asked for.
    """

    asset_day: AssetDay
    rows: list[Row]
    credit: Decimal
    estimated: Decimal
    gaps: int
    cut_short: bool

    @property
    def asset(self) -> Asset:
        return self.asset_day.asset

    @property
    def layouts(self) -> list[Layout]:
        return layouts_of(self.asset_day.kind, has_subaccount=self.asset.subaccount_id is not None)

    @cached_property
    def real_time_rows(self) -> list[Values]:
        """One for each of `rows`."""
        with exact_arithmetic():
            return list(real_time_rows(self.asset_day, self.rows))

    @cached_property
    def day_ahead_rows(self) -> list[tuple[Interval, Values]]:
        with exact_arithmetic():
            return list(day_ahead_rows(self.asset_day))

    def extracts(self) -> Iterator[Extract]:
        """The asset's lines in each report that it is in."""
        asset, day = self.asset, self.asset_day.facts.day.date
        five_minutes = LineWriter(asset, day, [row.interval for row in self.rows])
        five_minutes.add(Credit._fields, [row.credit for row in self.rows])
        for layout in self.layouts:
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
                cut_short=self.cut_short,
            )


def settle_asset_day(facts: DayFacts, asset_id: int, horizon: int) -> SettledAssetDay:
    """`horizon` is the whole fleet's, which on Kafka is more than one partition's facts can tell."""
    with exact_arithmetic():
        asset_day = AssetDay(facts, asset_id)
        rows = [row for row in map(asset_day.row, facts.day.intervals[:horizon]) if row is not None]
        paid = [(owed, row) for row in rows if (owed := row.owed)]
        return SettledAssetDay(
            asset_day,
            rows,
            credit=sum([owed for owed, _ in paid], ZERO_DOLLARS),
            estimated=sum([owed for owed, row in paid if row.estimates], ZERO_DOLLARS),
            gaps=sum([bool(row.missing) for row in rows]),
            cut_short=asset_day.is_online_after(horizon),
        )


def settle_fleet(facts: DayFacts, horizon: int) -> Iterator[SettledAssetDay]:
    """Each asset in turn, so that a caller need not keep all their rows."""
    for asset_id in facts.opening.assets:
        yield settle_asset_day(facts, asset_id, horizon)
