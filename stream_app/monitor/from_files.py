"""Fills the store from files, with the same messages that a worker would have sent."""

from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from itertools import takewhile

from stream_app.batch.days import sorted_by_day
from stream_app.batch.findings import Findings
from stream_app.events.outputs import Outgoing
from stream_app.live.day_changes import DayChanges
from stream_app.live.visibility import Visibility
from stream_app.monitor.source import Source
from stream_app.monitor.store import Store
from stream_app.reports.extracts import Extract
from stream_app.reports.parts import manifest_of, report_messages
from stream_app.reports.report import merge
from stream_app.reports.versions import current_versions
from stream_app.settings import Settings
from stream_app.settlement.fleet import outcomes
from stream_app.sources.items import Item


def load_files(
    items: Iterable[Item], settings: Settings, tell: Callable[[Findings], None], store: Store, source: Source
) -> None:
    """Settle every day. `tell` is given what was noticed about the input."""
    version = datetime.now(UTC).replace(microsecond=0)

    def is_wanted(_: object) -> bool:
        return not source.stopping.is_set()

    with sorted_by_day(takewhile(is_wanted, items), settings.rules) as given:
        for day in takewhile(is_wanted, given.days()):
            changes = DayChanges(day.load(given.findings), Visibility())
            store.take_own(takewhile(is_wanted, closing_messages(changes, settings, 0, version)))
    if faults := sum(listing.count for listing in given.findings.faults):
        first = next(listing.examples[0] for listing in given.findings.faults if listing.count)
        source.problem = f"{faults:,} of the inputs could not be used. The first: {first}"
    tell(given.findings)
    source.state = "complete"


def closing_messages(changes: DayChanges, settings: Settings, revision: int, version: datetime) -> Iterator[Outgoing]:
    """Close the day: the rows and alerts that this changes, then its reports."""
    facts, horizon = changes.facts, changes.facts.horizon()
    changes.show(Visibility(horizon, horizon, True, settings.large_credit_dollars))
    extracts: list[Extract] = []
    for outcome in outcomes(facts, horizon, settings.twin_reports):
        extracts += outcome.extracts
        yield from changes.changes_of(outcome.asset.asset_id, revision, outcome.rows_or_failure)
    day = facts.day.date
    for report, _, _ in current_versions(merge(extracts, day, facts.opening.rules), day, {}, version):
        text = report.text(version)
        yield from report_messages(manifest_of(report, text, version), text)
