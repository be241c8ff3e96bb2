"""Totals, and how far each can be relied on, judged from its rows and the newest reports."""

import sqlite3
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import get_args

from stream_app.events.outputs import ReportManifest, Status
from stream_app.monitor.views.selection import AssetLine, Json, Selection, grouped
from stream_app.reports.layouts import DRR_CREDITS, GENERATOR_CREDITS
from stream_app.rules.calendar import operating_day
from stream_app.rules.exact import ZERO_DOLLARS

_WEAKEST_FIRST: tuple[Status, ...] = get_args(Status)
# A subaccount's report repeats its customer's rows, so only these two count.
_KINDS = {DRR_CREDITS.code: "drr", GENERATOR_CREDITS.code: "generator"}
_KEY = attrgetter("day", "asset_id")


class Standing:
    """`fleet` is every asset's line from `first` to `last`. Use it inside `exact_arithmetic()`."""

    def __init__(self, database: sqlite3.Connection, first: date, last: date, fleet: Sequence[AssetLine]) -> None:
        query = "SELECT * FROM reports WHERE day BETWEEN ? AND ? AND report IN (?, ?) ORDER BY version"
        newest = {
            (report["day"], report["customer_id"], _KINDS[report["report"]]): report["manifest"]
            for report in database.execute(query, (str(first), str(last), *_KINDS))
        }
        self._reports = {key: ReportManifest.model_validate_json(manifest) for key, manifest in newest.items()}
        self._statuses: dict[tuple[str, int], Status] = {}
        for day, of_day in grouped(fleet, "day").items():
            horizon = max(asset.horizon for asset in of_day)
            is_whole = horizon == len(operating_day(date.fromisoformat(day)).intervals)
            for key, assets in grouped(of_day, "day", "customer_id", "kind").items():
                statuses = _statuses(assets, self._reports.get(key), None if is_whole else horizon)
                self._statuses.update(zip(map(_KEY, assets), statuses, strict=True))

    def total(self, assets: Sequence[AssetLine]) -> Json:
        """The sum of some of the fleet's lines. With none, it has no credit and no status."""
        statuses = set(map(self._statuses.__getitem__, map(_KEY, assets)))
        return {
            "credit": _sum(assets, "credit") if assets else None,
            "estimated": _sum(assets, "estimated") if assets else None,
            "gaps": sum(map(attrgetter("gaps"), assets)),
            "days": len(set(map(attrgetter("day"), assets))),
            "status": min(statuses, key=_WEAKEST_FIRST.index, default=None),
        }

    def reported(self, selection: Selection) -> Decimal | None:
        """The total of the newest credit reports. None if there are none, or one subaccount is selected."""
        totals = [
            report.total or ZERO_DOLLARS
            for (_, customer_id, kind), report in self._reports.items()
            if selection.customer_id in (None, customer_id) and selection.kind in (None, kind)
        ]
        return sum(totals, ZERO_DOLLARS) if totals and selection.subaccount_id is None else None


def _sum(assets: Iterable[AssetLine], name: str) -> Decimal:
    return sum(map(attrgetter(name), assets), ZERO_DOLLARS)


def _statuses(assets: list[AssetLine], report: ReportManifest | None, early_horizon: int | None) -> list[Status]:
    """For the assets of one report. They are incomplete until it exists, and not final while they differ from it."""
    if report is None or not report.rows or (report.status == "incomplete" and not report.gaps):
        return ["incomplete"] * len(assets)
    agrees, stops_at = report.total == _sum(assets, "credit"), early_horizon if report.gaps else None

    def status(asset: AssetLine) -> Status:
        if asset.gaps or (asset.ends_online and asset.horizon == stops_at):
            return "incomplete"
        return "final" if asset.final and agrees else "preliminary"

    return list(map(status, assets))
