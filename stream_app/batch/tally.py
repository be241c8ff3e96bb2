"""Adds a day's settled assets up into the figures of a `Settlement`."""

from itertools import groupby

from stream_app.batch.results import AssetTotal, CustomerDay, Settlement
from stream_app.events.inputs import Asset
from stream_app.ledger.asset_day import Row
from stream_app.ledger.day_facts import DayFacts
from stream_app.rules.exact import exact_arithmetic
from stream_app.rules.inputs import INPUT_NAMES
from stream_app.settlement.settled_day import SettledAssetDay, total_of


class DayTally:
    """`result` gets all but its `totals`, which wait in `customers` until the day's reports give them a status."""

    def __init__(self, result: Settlement) -> None:
        self.customers: dict[int, CustomerDay] = {}
        self._result = result

    def add(self, settled: SettledAssetDay) -> None:
        asset_id, day = settled.asset.asset_id, settled.asset_day.facts.day.date
        for owned in settled.by_owner:
            self._add_to_its_customer(owned)
        if settled.rows:
            self._result.assets[asset_id] = _total(settled, settled.rows)
        for cause in dict.fromkeys(cause for row in settled.rows_in_doubt for cause in row.doubts):
            rows = [row for row in settled.rows_in_doubt if cause in row.doubts]
            self._result.doubts.setdefault(cause, {})[asset_id] = _total(settled, rows)
        if settled.first_unread is not None:
            self._result.unread.add(f"{day} from {settled.first_unread.label}, asset {asset_id}")
        self._list_gaps(settled)

    def add_failure(self, asset: Asset, facts: DayFacts, failure: str) -> None:
        self._result.findings.unusable.add(f"asset {asset.asset_id} has no rows on {facts.day.date}: {failure}")
        for owner in asset.owners:
            self._total_of(asset.as_owned_by(owner), facts).status = "incomplete"

    def _total_of(self, asset: Asset, facts: DayFacts) -> CustomerDay:
        empty = CustomerDay(facts.day.date, asset.customer_id, asset.customer_name, rules=facts.opening.rules)
        return self.customers.setdefault(asset.customer_id, empty)

    def _add_to_its_customer(self, owned: SettledAssetDay) -> None:
        total = self._total_of(owned.asset, owned.asset_day.facts)
        total.codes.update([row.credit.code for row in owned.rows if not row.missing])
        total.gaps += owned.gaps
        total.doubts += len(owned.rows_in_doubt)
        if owned.first_unread is not None:
            total.status = "incomplete"
        with exact_arithmetic():
            total.credit += owned.credit
            total.estimated += owned.estimated
            total.in_doubt += total_of(owned.rows_in_doubt)

    def _list_gaps(self, settled: SettledAssetDay) -> None:
        gaps, day = enumerate([row for row in settled.rows if row.missing]), settled.asset_day.facts.day.date
        for (_, missing), numbered in groupby(gaps, key=lambda gap: (gap[1].interval.number - gap[0], gap[1].missing)):
            run = [row.interval.label for _, row in numbered]
            span = run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}"
            lacks = ", no ".join(INPUT_NAMES[name] for name in missing)
            self._result.gaps.add(f"{day} {span}, asset {settled.asset.asset_id}: no {lacks}")
            self._result.gaps_by_input.update(dict.fromkeys(missing, len(run)))


def _total(settled: SettledAssetDay, rows: list[Row]) -> AssetTotal:
    asset, first = settled.asset, f"{settled.asset_day.facts.day.date} {rows[0].interval.label}"
    gaps = sum([bool(row.missing) for row in rows])
    return AssetTotal(asset.asset_id, asset.name, first, len(rows), total_of(rows), gaps)
