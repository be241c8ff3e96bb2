"""The new versions of a closed day's reports, as messages."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from pydantic import BaseModel

from stream_app.events.outputs import ALERTS_TOPIC, Alert, Outgoing, ReportManifest
from stream_app.reports.extracts import ReportKey
from stream_app.reports.layouts import LAYOUTS
from stream_app.reports.parts import manifest_of, report_messages
from stream_app.reports.report import Report
from stream_app.reports.versions import current_versions
from stream_app.rules.calendar import EASTERN


class IssuedReport(BaseModel):
    key: ReportKey
    customer_name: str
    version: datetime
    digest: str
    total: Decimal

    def says_the_same_as(self, report: Report) -> bool:
        return self.digest == report.digest


class ClosedDay(BaseModel):
    """The stamp and horizon of the day's last close, and the newest version of each of its reports."""

    stamp: datetime
    horizon: int
    reports: list[IssuedReport] = []


class FoundOnTopic(BaseModel):
    """The newest version of each of a day's reports, as the report topic had them when the agent lost its place."""

    manifests: dict[str, ReportManifest] = {}

    def add(self, manifest: ReportManifest) -> None:
        name = "/".join(map(str, _key_of(manifest)))
        if name not in self.manifests or manifest.version > self.manifests[name].version:
            self.manifests[name] = manifest

    def remind(self, closed: ClosedDay) -> None:
        """A version that `closed` has forgotten has no digest, so this close replaces or withdraws it.

        Versions that are not older than the close are left alone: a replay is about to publish them again.
        """
        issued = {earlier.key: earlier for earlier in closed.reports}
        for manifest in self.manifests.values():
            key, version = _key_of(manifest), manifest.version
            if version < closed.stamp and (version > issued[key].version if key in issued else manifest.rows):
                total = manifest.total or Decimal(0)
                issued[key] = IssuedReport(
                    key=key, customer_name=manifest.customer_name, version=version, digest="", total=total
                )
        closed.reports = [issued[key] for key in sorted(issued)]


def _key_of(manifest: ReportManifest) -> ReportKey:
    return ReportKey(manifest.report, manifest.customer_id, manifest.subaccount_id or "")


def new_versions(
    closed: ClosedDay, day: date, reports: list[Report], large_restatement_dollars: Decimal
) -> Iterator[tuple[str, str, list[Outgoing]]]:
    """Each changed report's file name, text and messages. `closed` is brought up to date."""
    issued = {earlier.key: earlier for earlier in closed.reports}
    is_restatement = bool(issued)
    for report, name, is_new in current_versions(reports, day, dict(issued), closed.stamp):
        if not is_new:
            continue
        key, earlier, text = report.key, issued.get(report.key), report.text(name.version)
        manifest = manifest_of(report, text, name.version, (earlier.version, earlier.total) if earlier else None)
        if is_restatement and earlier is None:
            manifest.change = manifest.total
        issued[key] = IssuedReport(
            key=key, customer_name=report.customer_name, version=name.version, digest=report.digest, total=report.total
        )
        closed.reports = [issued[key] for key in sorted(issued)]
        alerts = _restatement_alert(manifest, large_restatement_dollars)
        yield manifest.file_name, text, [*report_messages(manifest, text), *alerts]


def _restatement_alert(manifest: ReportManifest, threshold: Decimal) -> Iterator[Outgoing]:
    """A subaccount's report repeats its customer's rows, so it raises none."""
    change, day, stamp = manifest.change, manifest.operating_day, manifest.version.astimezone(EASTERN)
    if change is not None and abs(change) > threshold and not LAYOUTS[manifest.report].by_subaccount:
        alert = Alert(
            revision=0,
            id=f"restatement/{manifest.file_name}",
            state="resolved",
            kind="restatement",
            severity="warning",
            summary=f"{manifest.customer_name}: {manifest.report} for {day} is restated "
            f"{'up' if change > 0 else 'down'} by ${abs(change):,}, to ${manifest.total:,}.",
            operating_day=day,
            start=stamp,
            end=stamp,
            customer_id=manifest.customer_id,
            dollars=change,
        )
        yield alert.to(ALERTS_TOPIC, alert.id)
