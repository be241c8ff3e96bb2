"""The ISO's statements, for the monitor. What each day's owe is kept, and read again when their files change."""

import threading
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from stream_app.errors import DlocError
from stream_app.review.credits import Holdings, credits_by_day
from stream_app.review.report_finder import Entry, ReportFinder, by_day, files_in, newest

_SECONDS_BETWEEN_LOOKS = 5


class Stated(NamedTuple):
    """One day: its newest credit reports, and what they owe."""

    entries: list[Entry]
    holdings: Holdings


class Statements:
    """`days` is replaced whole, so any thread may read it. `changes` grows each time."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths, self._seen = paths, dict[Path, tuple[int, int]]()
        self.days: dict[date, Stated] = {}
        self.problem: str | None = None
        self.changes = 0

    def follow(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            try:
                self.refresh(stopping)
            except (DlocError, OSError) as error:
                self.problem, self._seen = f"The ISO's statements cannot be read: {error}", {}
            stopping.wait(_SECONDS_BETWEEN_LOOKS)

    def refresh(self, stopping: threading.Event) -> None:
        files = {path: (path.stat().st_size, path.stat().st_mtime_ns) for path in files_in(self._paths)}
        if files == self._seen:
            return
        finder = ReportFinder()
        found = [e for e in finder.sort(files)[0] if e.heading.layout.holds_credit and not e.heading.is_ours]
        current = by_day(newest(found))
        self.days = {day: stated for day, stated in self.days.items() if day in current}
        for day, entries in sorted(current.items(), reverse=True):
            is_known = day in self.days and self.days[day].entries == entries
            if not (stopping.is_set() or (is_known and all(files[e.path] == self._seen.get(e.path) for e in entries))):
                ((_, by_set, _),) = credits_by_day(finder, {"": entries})
                if not any(fault.startswith(entry.title) for entry in entries for fault in finder.refused):
                    self.days, self.changes = self.days | {day: Stated(entries, by_set[""])}, self.changes + 1
        self.problem = f"A statement of the ISO's was refused. {finder.refused[0]}" if finder.refused else None
        self._seen, self.changes = files, self.changes + 1
