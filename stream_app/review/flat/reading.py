"""Flat rows from reports, from events, or from row messages. A day is held at a time."""

import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from dataclasses import asdict
from datetime import date
from itertools import compress, repeat
from pathlib import Path

from stream_app.batch.days import SortedInput
from stream_app.batch.findings import Findings
from stream_app.batch.processes import no_cycle_collection
from stream_app.events.outputs import ProvisionalRow
from stream_app.live.row_messages import inputs_of
from stream_app.reports.reading.statement import Heading, owed_by
from stream_app.reports.reading.table import Table
from stream_app.review.flat.row import Remarks, Row, rows_of, time_of
from stream_app.review.reconcile.sides import our_side
from stream_app.review.report_finder import Entry, ReportFinder, by_day, newest
from stream_app.review.scopes import Scope
from stream_app.rules.calendar import interval_at
from stream_app.rules.credit import Credit
from stream_app.rules.exact import exact_arithmetic
from stream_app.rules.readings import Rules
from stream_app.settlement.settled_day import settle_fleet
from stream_app.sources.paths import Inputs


def flat_rows(
    finder: ReportFinder, given: Inputs, rules: Rules, days: Collection[date] | None, iso: bool, findings: Findings
) -> Iterator[Row]:
    """Of one side only, so that a column's sum is a credit. What is wrong with events goes into `findings`."""
    if iso:
        entries = finder.reports_in(each for each in given if isinstance(each, Path))
        yield from _from_reports(finder, (entry for entry in entries if not entry.heading.is_ours), days)
        return
    with our_side(finder, given, rules) as side:
        if isinstance(side, SortedInput):
            yield from _from_events(side, days)
            findings.extend(side.findings)
        else:
            yield from _from_reports(finder, side, days)


def _from_reports(finder: ReportFinder, entries: Iterable[Entry], days: Collection[date] | None) -> Iterator[Row]:
    """The newest versions. A row that is in a subaccount's report and in its customer's comes once."""
    wanted = (e for e in entries if e.heading.layout.holds_credit and (days is None or e.heading.day in days))
    for of_the_day in by_day(newest(wanted)).values():
        counted: defaultdict[Scope, set[tuple[int, int]]] = defaultdict(set)
        for entry in sorted(of_the_day, key=lambda e: (bool(e.heading.subaccount_id), e.title)):
            with no_cycle_collection():
                tables = finder.tables([entry])
            for scan, table in tables:
                finder.refused += [f"{scan.place} {line}: {cause}." for line, cause in table.faults]
                keys = list(zip(table.values["asset_id"], [each.number for each in table.intervals], strict=True))
                known = counted[Scope.of(scan.heading).whole]
                yield from compress(_of_a_report(scan.heading, table), [key not in known for key in keys])
                known.update(keys)


def _of_a_report(heading: Heading, table: Table) -> Iterator[Row]:
    values, kind = table.values, heading.layout.kind
    with exact_arithmetic():
        owed = list(map(owed_by, values[kind.owed_column], values["code"]))
    columns = {
        **{name: values.get(name, repeat(None)) for name in Row._fields[6:]},
        **{name: repeat(getattr(heading, name)) for name in ("customer_id", "customer_name", "status", "version")},
        "kind": repeat(kind.name),
        "credit": owed,
    }
    source = "dloc" if heading.is_ours else "iso"
    for interval, rest in zip(table.intervals, zip(*columns.values(), strict=False), strict=True):
        yield Row._make((source, *time_of(interval), *rest))


def _from_events(source: SortedInput, days: Collection[date] | None) -> Iterator[Row]:
    for day in source.days(days):
        with no_cycle_collection():
            facts = day.load(source.findings)
        for settled in settle_fleet(facts, facts.horizon()):
            asset, owners = (settled.asset.asset_id, settled.asset.name), list(map(asdict, settled.asset.owners))
            with exact_arithmetic():
                rows = [
                    flat
                    for row in settled.rows
                    for flat in rows_of(
                        asset, owners, *row[:3], Remarks(row.final, row.missing, row.estimates, row.doubts)
                    )
                ]
            yield from rows


class NewestMessages:
    """Row messages in any order, kept on disk. Of two with one key and revision, the later stays."""

    def __init__(self, days: Collection[date] | None) -> None:
        self._days, self._scratch = days, sqlite3.connect("")
        self._scratch.execute(
            "CREATE TABLE rows (day, asset, start, revision, message, PRIMARY KEY (day, asset, start))"
        )

    def add(self, message: bytes) -> None:
        """A `ValueError` says that it is no row."""
        row = ProvisionalRow.model_validate_json(message)
        if self._days is None or row.operating_day in self._days:
            self._scratch.execute(
                "INSERT INTO rows VALUES (?, ?, ?, ?, ?) ON CONFLICT (day, asset, start) DO UPDATE "
                "SET revision = excluded.revision, message = excluded.message WHERE excluded.revision >= revision",
                (str(row.operating_day), row.asset_id, row.interval_start.timestamp(), row.revision, message),
            )

    def rows(self) -> Iterator[Row]:
        with closing(self._scratch):
            for (message,) in self._scratch.execute("SELECT message FROM rows ORDER BY day, asset, start"):
                if (row := ProvisionalRow.model_validate_json(message)).asset is not None:
                    credit = Credit._make([row.code, *map(row.figures.get, Credit._fields[1:])])
                    owners = list(map(vars, row.owners)) or [vars(row.asset)]
                    remarks = Remarks(row.final, row.missing, row.estimates, row.doubts)
                    about = (row.asset_id, row.asset.name), owners, interval_at(row.interval_start)
                    with exact_arithmetic():
                        flat = list(rows_of(*about, inputs_of(row), credit, remarks))
                    yield from flat
