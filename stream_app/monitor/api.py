"""The JSON API. Each answer is worked out in a thread, from one snapshot of the store."""

import asyncio
import re
import sqlite3
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from pathlib import Path

import orjson
from aiohttp import web
from aiohttp.typedefs import Handler

from stream_app.errors import DlocError
from stream_app.monitor import downloads
from stream_app.monitor.database import snapshot
from stream_app.monitor.parameters import asset_of, day_of, month_of, selection_of
from stream_app.monitor.source import Source
from stream_app.monitor.statements import Stated
from stream_app.monitor.views.asset import asset_view, interval_view
from stream_app.monitor.views.day import day_view
from stream_app.monitor.views.differences import differences_view
from stream_app.monitor.views.month import month_view
from stream_app.monitor.views.reports import changes_view, report_file, reports_view
from stream_app.monitor.views.selection import Json, NotFound
from stream_app.monitor.views.status import status_view
from stream_app.rules.exact import exact_arithmetic

Answer = Callable[[sqlite3.Connection, web.Request], Json | web.Response]
_SPECIAL = re.compile(r"[^A-Za-z0-9-]")
_CONTENT_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}


def api_routes(path: Path, source: Source) -> list[web.RouteDef]:
    def stated() -> dict[date, Stated]:
        return source.statements.days if source.statements else {}

    def month(database: sqlite3.Connection, request: web.Request) -> Json:
        return month_view(database, month_of(request), selection_of(request), stated())

    answers: dict[str, Answer] = {
        "/status": lambda db, _: status_view(db, source),
        "/days/{day}": lambda db, r: day_view(db, day_of(r), selection_of(r), source.clock()),
        "/days/{day}/assets/top": lambda db, r: asset_view(db, day_of(r), None, selection_of(r)),
        "/days/{day}/assets/{asset}": lambda db, r: asset_view(db, day_of(r), asset_of(r), selection_of(r)),
        "/days/{day}/assets/{asset}/intervals/{interval}": lambda db, r: interval_view(
            db, day_of(r), asset_of(r), r.match_info["interval"]
        ),
        "/days/{day}/assets/{asset}/differences": lambda db, r: differences_view(
            db, day_of(r), asset_of(r), stated().get(day_of(r))
        ),
        "/days/{day}/reports": lambda db, r: reports_view(db, day_of(r)),
        "/reports/{file}/changes": lambda db, r: changes_view(db, r.match_info["file"]),
        "/reports/{file}/{format:csv|xlsx}": _report_download,
        "/months/{month}": month,
        "/months/{month}/{format:csv|xlsx}": lambda db, r: _accrual_download(month(db, r), r.match_info["format"]),
    }
    return [web.get(f"/api{address}", _handler(path, answer)) for address, answer in answers.items()]


def json_response(value: Json, status: int = 200) -> web.Response:
    body = orjson.dumps(value, default=_decimal_text, option=orjson.OPT_NON_STR_KEYS)
    return web.Response(body=body, status=status, content_type="application/json")


def _decimal_text(number: Decimal) -> str:
    return format(number, "f")


def _handler(path: Path, answer: Answer) -> Handler:
    def respond(request: web.Request) -> web.Response:
        try:
            with snapshot(path) as database, exact_arithmetic():
                result = answer(database, request)
        except DlocError as error:
            return json_response({"error": str(error)}, 404 if isinstance(error, NotFound) else 400)
        except sqlite3.DatabaseError as error:
            return json_response({"error": f"The monitor's database cannot be read: {error}. Restart it."}, 503)
        return result if isinstance(result, web.Response) else json_response(result)

    async def handle(request: web.Request) -> web.Response:
        return await asyncio.to_thread(respond, request)

    return handle


def _report_download(database: sqlite3.Connection, request: web.Request) -> web.Response:
    """Only a name that `FileName` accepts is in the store, so it is safe in a header."""
    name = request.match_info["file"]
    report = report_file(database, name)
    if request.match_info["format"] == "csv":
        return _attachment(name, report)
    return _attachment(f"{name.removesuffix('.CSV')}.xlsx", downloads.report_workbook(report))


def _accrual_download(month: Json, kind: str) -> web.Response:
    write = downloads.accrual_csv if kind == "csv" else downloads.accrual_workbook
    filters = "".join(f"-{name}-{_SPECIAL.sub('_', value)[:50]}" for name, value in month["filters"].items())
    return _attachment(f"accrual-{month['month']}{filters}.{kind}", write(month))


def _attachment(name: str, content: bytes) -> web.Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return web.Response(body=content, content_type=_CONTENT_TYPES[name.rpartition(".")[2].lower()], headers=headers)
