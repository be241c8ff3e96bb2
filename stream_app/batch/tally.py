"""Adds a day's settled assets up into the figures of a `Settlement`."""

from collections.abc import Iterator, Sequence

from stream_app.batch.results import AssetTotal, CustomerDay, Settlement
from stream_app.events.inputs import Asset
from stream_app.events.outputs import weakest
from stream_app.ledger.asset_day import Row
from stream_app.ledger.day_facts import DayFacts
from stream_app.reports.report import Report
from stream_app.rules.exact import exact_arithmetic
from stream_app.rules.inputs import INPUT_NAMES
from stream_app.settlement.settled_day import SettledAssetDay, total_of


class DayTally:
    """One day's `result`, as it is built. It gets its `totals` last, when the day's reports give them a status."""

    def __init__(self) -> None:
        self.result = Settlement()
        self._customers: dict[int, CustomerDay] = {}

    def add(self, settled: SettledAssetDay) -> None:
        asset_id = settled.asset.asset_id
        day = settled.asset_day.facts.day.date
        for owned in settled.by_owner:
            self._add_to_its_customer(owned)
        if settled.rows:
            self.result.assets[asset_id] = _total(settled, settled.rows)
        for cause in dict.fromkeys(cause for row in settled.rows_in_doubt for cause in row.doubts):
            rows = [row for row in settled.rows_in_doubt if cause in row.doubts]
            self.result.doubts.setdefault(cause, {})[asset_id] = _total(settled, rows)
        if settled.first_unread is not None:
            self.result.unread.add(f"{day} from {settled.first_unread.label}, asset {asset_id}")
        for run in _runs_of_gaps(settled.rows):
            span = run[0].interval.label if len(run) == 1 else f"{run[0].interval.label} to {run[-1].interval.label}"
            lacks = ", no ".join(INPUT_NAMES[name] for name in run[0].missing)
            self.result.gaps.add(f"{day} {span}, asset {asset_id}: no {lacks}")
            self.result.gaps_by_input.update(dict.fromkeys(run[0].missing, len(run)))

    def add_failure(self, asset: Asset, facts: DayFacts, failure: str) -> None:
        self.result.findings.unusable.add(f"asset {asset.asset_id} has no rows on {facts.day.date}: {failure}")
        for owner in asset.owners:
            self._total_of(asset.as_owned_by(owner), facts).status = "incomplete"

    def finished(self, reports: Sequence[Report]) -> Settlement:
        """A customer's total is as weak as its weakest report, and incomplete if one of them was held back."""
        result = self.result
        for customer_id, total in sorted(self._customers.items()):
            statuses = [file.status for file in result.files if file.customer_id == customer_id]
            statuses += [report.status for report in reports if report.lines and report.key.customer_id == customer_id]
            if any(held.customer_id == customer_id for held in result.held):
                statuses.append("incomplete")
            if statuses or total.status == "incomplete":
                total.status = weakest([total.status, *statuses]) or total.status
                result.totals.append(total)
        return result

    def _total_of(self, asset: Asset, facts: DayFacts) -> CustomerDay:
        empty = CustomerDay(facts.day.date, asset.customer_id, asset.customer_name, rules=facts.opening.rules)
        return self._customers.setdefault(asset.customer_id, empty)

    def _add_to_its_customer(self, owned: SettledAssetDay) -> None:
        total = self._total_of(owned.asset, owned.asset_day.facts)
        total.codes.update([row.credit.code for row in owned.rows if not row.missing])
        total.gaps += owned.gaps
        total.doubts += len(owned.rows_in_doubt)
        if owned.first_unread is not None:
            total.status = "incomplete"
        if any("rrp_credit" in row.estimates for row in owned.rows):
            total.is_split = False
        with exact_arithmetic():
            total.credit += owned.credit
            total.estimated += owned.estimated
            total.in_doubt += total_of(owned.rows_in_doubt)


def _runs_of_gaps(rows: list[Row]) -> Iterator[list[Row]]:
    """The gaps of a run follow each other, and are missing the same inputs."""
    run: list[Row] = []
    for gap in [row for row in rows if row.missing]:
        if run and (gap.interval.number != run[-1].interval.number + 1 or gap.missing != run[-1].missing):
            yield run
            run = []
        run.append(gap)
    if run:
        yield run


def _total(settled: SettledAssetDay, rows: list[Row]) -> AssetTotal:
    first = f"{settled.asset_day.facts.day.date} {rows[0].interval.label}"
    gaps = sum([bool(row.missing) for row in rows])
    return AssetTotal(settled.asset.asset_id, settled.asset.name, first, len(rows), total_of(rows), gaps)
