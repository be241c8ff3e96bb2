"""How far a total can be relied on, judged from its rows and the newest reports."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import get_args

from stream_app.events.outputs import ReportManifest, Status
from stream_app.monitor.views.selection import Json, Selection
from stream_app.reports.layouts import DRR_CREDITS, GENERATOR_CREDITS
from stream_app.rules.calendar import operating_day
from stream_app.rules.exact import ZERO_DOLLARS

_WEAKEST_FIRST: tuple[Status, ...] = get_args(Status)
# A subaccount's report repeats its customer's rows, so only these two count.
_KINDS = {DRR_CREDITS.code: "drr", GENERATOR_CREDITS.code: "generator"}


def weaker(one: Status, other: Status) -> Status:
    return one if one == other else min(one, other, key=_WEAKEST_FIRST.index)


@dataclass(slots=True)
class Total:
    """A sum of assets' days. With none, it has no credit and no status."""

    credit: Decimal = ZERO_DOLLARS
    estimated: Decimal = ZERO_DOLLARS
    gaps: int = 0
    status: Status | None = None

    def add(self, asset: sqlite3.Row, status: Status) -> None:
        self.credit += Decimal(asset["credit"])
        self.estimated += Decimal(asset["estimated"])
        self.gaps += asset["gaps"]
        self.status = weaker(self.status or status, status)

    def as_json(self) -> Json:
        credit, estimated = (self.credit, self.estimated) if self.status else (None, None)
        return {"credit": credit, "estimated": estimated, "gaps": self.gaps, "status": self.status}


class Standing:
    """`assets` are all the assets' days from `first` to `last`. Use it inside `exact_arithmetic()`."""

    def __init__(self, database: sqlite3.Connection, first: date, last: date, assets: Iterable[sqlite3.Row]) -> None:
        query = "SELECT * FROM reports WHERE day BETWEEN ? AND ? AND report IN (?, ?) ORDER BY version"
        newest = {
            (report["day"], report["customer_id"], _KINDS[report["report"]]): report["manifest"]
            for report in database.execute(query, (str(first), str(last), *_KINDS))
        }
        self._reports = {key: ReportManifest.model_validate_json(manifest) for key, manifest in newest.items()}
        self._credits: defaultdict[tuple[str, int, str], Decimal] = defaultdict(Decimal)
        self._horizons: defaultdict[str, int] = defaultdict(int)
        for asset in assets:
            self._credits[asset["day"], asset["customer_id"], asset["kind"]] += Decimal(asset["credit"])
            self._horizons[asset["day"]] = max(self._horizons[asset["day"]], asset["horizon"])

    def status_of(self, asset: sqlite3.Row) -> Status:
        """A day is incomplete until it has a report, and is not final while its rows differ from that report."""
        key = asset["day"], asset["customer_id"], asset["kind"]
        report = self._reports.get(key)
        if asset["gaps"] or report is None or not report.rows:
            return "incomplete"
        if report.status == "incomplete" and (not report.gaps or self._stops_short(asset)):
            return "incomplete"
        return "final" if asset["final"] and report.total == self._credits[key] else "preliminary"

    def reported(self, selection: Selection) -> Decimal | None:
        """The total of the newest credit reports. None if there are none, or one subaccount is selected."""
        totals = [
            report.total or ZERO_DOLLARS
            for (_, customer_id, kind), report in self._reports.items()
            if selection.customer_id in (None, customer_id) and selection.kind in (None, kind)
        ]
        return sum(totals, ZERO_DOLLARS) if totals and selection.subaccount_id is None else None

    def _stops_short(self, asset: sqlite3.Row) -> bool:
        intervals = len(operating_day(date.fromisoformat(asset["day"])).intervals)
        return bool(asset["ends_online"]) and asset["horizon"] == self._horizons[asset["day"]] < intervals
