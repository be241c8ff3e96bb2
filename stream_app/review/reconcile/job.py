"""Sets the ISO's reports beside our reports or our events, a day at a time."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

from stream_app.batch.days import SortedInput, sorted_by_day
from stream_app.errors import DlocError
from stream_app.reports.reading.statement import Statement
from stream_app.review.cells import DEFAULT_TOLERANCE
from stream_app.review.reconcile.comparison import Comparison
from stream_app.review.reconcile.our_rows import our_statements, own_first
from stream_app.review.reconcile.pairing import Pairing
from stream_app.review.reconcile.results import OURS_AND_ISO, VERSIONS, Reconciliation, Sides
from stream_app.review.report_finder import Entry, ReportFinder, by_day, newest
from stream_app.review.scopes import Scope
from stream_app.rules.exact import exact_arithmetic
from stream_app.rules.readings import Rules
from stream_app.sources.paths import ReadOptions, read_paths

Days = Iterable[tuple[date, list[Statement]]]
_FAULTS_SHOWN = 5


@dataclass(frozen=True)
class Options:
    """`cells` compares every cell. `sources` keeps the origins of each difference's inputs, for a workbook."""

    rules: Rules
    tolerance: Decimal = DEFAULT_TOLERANCE
    days: Collection[date] | None = None
    cells: bool = False
    sources: bool = False
    partial: bool = False
    true_up: bool = False
    progress: Callable[[str], None] = lambda _: None


def reconcile(iso_paths: Sequence[Path], our_paths: Sequence[Path], options: Options) -> Reconciliation:
    """If `our_paths` hold both events and reports, the events are used."""
    job = _Job(OURS_AND_ISO, options)
    given = job.take_iso(_preferring(job.finder.reports_in(iso_paths), ours=False))
    pipes = [path for path in our_paths if str(path) == "-" or path.is_fifo() or path.is_char_device()]
    reports, others = job.finder.sort(path for path in our_paths if path not in pipes)
    event_paths = [*others, *pipes] if reports else our_paths
    if event_paths:
        figures = [entry.path for entry in given if options.true_up and entry.heading.layout.holds_credit]
        items = read_paths([*event_paths, *dict.fromkeys(figures)], ReadOptions(true_up=options.true_up))
        with sorted_by_day(own_first(items), options.rules) as source:
            if source.customers:
                return job.against_events(source)
            if not reports:
                job.finder.refused += source.findings.refused.examples[:_FAULTS_SHOWN]
                raise job.finder.failure("--ours: there is neither a report nor an asset's record in these files.")
    if options.true_up:
        raise DlocError("--true-up needs our events, and --ours has only reports. Leave it out, or give the events.")
    job.finder.refused += [f"{path}: {cause}." for path, cause in others.items() if path in our_paths]
    return job.against_reports(_preferring(reports, ours=True))


def compare_versions(one: Path, other: Path, options: Options) -> Reconciliation:
    """The later version takes the place of ours, so an amount is the change."""
    job = _Job(VERSIONS, options)
    entries = sorted(job.finder.reports_in([one]) + job.finder.reports_in([other]), key=lambda entry: entry.version)
    if len(entries) != 2 or len({(Scope.of(entry.heading), entry.heading.day) for entry in entries}) != 1:
        raise job.finder.failure("--versions takes two files of the same report, customer and day.")
    job.take_iso(entries[:1])
    return job.against_reports(entries[1:])


def _preferring(entries: list[Entry], ours: bool) -> list[Entry]:
    """One folder may hold both sides' reports."""
    return [entry for entry in entries if entry.heading.is_ours == ours] or entries


class _Job:
    def __init__(self, sides: Sides, options: Options) -> None:
        self.finder, self._options = ReportFinder(options.partial), options
        self._result = Reconciliation(sides, options.tolerance)
        self._result.refused, self._result.remarks = self.finder.refused, self.finder.remarks

    def take_iso(self, entries: list[Entry]) -> list[Entry]:
        """Keep the reports that will be compared."""
        if not entries:
            raise self.finder.failure("--iso: there is no report here that can be read.")
        self._cells = self._options.cells or not any(entry.heading.layout.holds_credit for entry in entries)
        self._asked = {Scope.of(entry.heading) for entry in entries}
        current = self._chosen(entries)
        self._iso = by_day(current)
        self._result.reports = [(entry.title, entry.heading) for day in self._iso.values() for entry in day]
        if not self._cells and any(not entry.heading.layout.holds_credit for entry in entries):
            self.finder.remarks.append("The commitment and dispatch reports hold no credit. --cells compares them too.")
        if self._result.sides == OURS_AND_ISO and any(entry.heading.is_ours for entry in current):
            self.finder.remarks.append("The reports given as the ISO's are shadow settlements by dloc.")
        return current

    def against_reports(self, entries: list[Entry]) -> Reconciliation:
        ours = by_day(self._chosen(entries))
        return self._compare((day, self.finder.load(ours.get(day, ()))) for day in sorted({*ours, *self._iso}))

    def against_events(self, source: SortedInput) -> Reconciliation:
        self._result.from_events = True
        self._compare(self._settled(source))
        for listing in source.findings.faults:
            more = listing.count - len(listing.examples)
            self._result.faults += [*listing.examples, f"and {more:,} more inputs"] if more else listing.examples
        return self._result

    def _settled(self, source: SortedInput) -> Iterator[tuple[date, list[Statement]]]:
        subjects = {scope.subject for scope in self._asked if self._cells}
        for day in source.days({day for day in (*source.dates(), *self._iso) if self._is_chosen(day)}):
            yield day.date, our_statements(day.load(source.findings), source.standing, subjects)

    def _compare(self, days: Days) -> Reconciliation:
        result = self._result
        with exact_arithmetic():
            for day, ours in days:
                self._options.progress(f"Comparing {day}")
                result.faults += [f"{read.place_of(line)}: {cause}" for read in ours for line, cause in read.faults]
                result.rules |= {(day, read.heading.rules) for read in ours if read.heading.rules}
                pairing = Pairing(day, ours, self.finder.load(self._iso.get(day, ())), self._asked)
                Comparison(result, pairing, self._cells, self._options.sources).run()
        if not (result.reports or result.missing_days):
            raise self.finder.failure("There is nothing to compare on the days that were asked for.")
        return result

    def _chosen(self, entries: list[Entry]) -> list[Entry]:
        wanted = (entry for entry in entries if self._cells or entry.heading.layout.holds_credit)
        return newest(entry for entry in wanted if self._is_chosen(entry.heading.day))

    def _is_chosen(self, day: date) -> bool:
        return self._options.days is None or day in self._options.days
