"""Which of a day's reports get a new version. One that has lost all its rows is withdrawn by an empty version."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import NamedTuple, Protocol

from stream_app.credits.registry import LAYOUTS
from stream_app.reports.extracts import ReportKey
from stream_app.reports.report import FileName, Report


class IssuedVersion(Protocol):
    """The newest version of a report that is already out."""

    @property
    def version(self) -> datetime: ...

    @property
    def customer_name(self) -> str: ...

    def says_the_same_as(self, report: Report) -> bool: ...


class ReportVersion(NamedTuple):
    """A report with the name of its file, which is a new one unless the newest version already says the same."""

    report: Report
    name: FileName
    is_new: bool


def order_of(key: ReportKey) -> tuple[bool, ReportKey]:
    return bool(LAYOUTS[key.report].sections), key


def current_versions(
    reports: Iterable[Report], day: date, issued: Mapping[ReportKey, IssuedVersion], now: datetime
) -> Iterator[ReportVersion]:
    """Each report's version as the day stands now, in the order of their keys. Those with sections come last."""
    current = {key: Report(key, day, earlier.customer_name) for key, earlier in issued.items()}
    for report in reports:
        if report.lines:
            current[report.key] = report
        elif report.key in current:
            # A report whose reads have all gone is not final while one of its assets is online.
            current[report.key] = replace(current[report.key], status=report.status)
    for key, report in sorted(current.items(), key=lambda item: order_of(item[0])):
        earlier = issued.get(key)
        if earlier is not None and earlier.says_the_same_as(report):
            yield ReportVersion(report, FileName(key, day, earlier.version), is_new=False)
        else:
            # Two runs in one second must still give two versions.
            stamp = now if earlier is None else max(now, earlier.version + timedelta(seconds=1))
            yield ReportVersion(report, FileName(key, day, stamp), is_new=True)
