"""A request's parameters. One that cannot be read is a `BadParameter`, which names it."""

import re
from datetime import date

from aiohttp import web

from stream_app.credits.registry import CREDITS, ROW_CREDIT
from stream_app.errors import DlocError
from stream_app.events.fields import shown
from stream_app.monitor.messages import is_in_range
from stream_app.monitor.views.selection import Selection
from stream_app.rules.kinds import KINDS

_ID = re.compile(r"[0-9]{1,9}")
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


class BadParameter(DlocError):
    pass


def day_of(request: web.Request) -> date:
    text = request.match_info["day"]
    if (day := _date(text)) is None:
        raise BadParameter(f"day: {shown(text)} is not an operating day. Write it as 2026-07-14.")
    return day


def month_of(request: web.Request) -> date:
    """The month's first day."""
    text = request.match_info["month"]
    if (first := _date(f"{text}-01")) is None:
        raise BadParameter(f"month: {shown(text)} is not a month. Write it as 2026-07.")
    return first


def asset_of(request: web.Request) -> int:
    return _id("asset", request.match_info["asset"])


def credit_of(request: web.Request) -> str:
    credit = request.query.get("credit") or ROW_CREDIT.name
    if credit not in CREDITS:
        raise BadParameter(f"credit: {shown(credit)} is unknown. Use one of {', '.join(CREDITS)}.")
    return credit


def selection_of(request: web.Request, *other_names: str) -> Selection:
    """A misspelt filter is refused: ignoring it would pass off the fleet's total as one customer's."""
    query = request.query
    if unknown := sorted(query.keys() - {"customer", "subaccount", "kind", *other_names}):
        raise BadParameter(f"{shown(unknown[0])} is not a filter. Use customer, subaccount or kind.")
    if (kind := query.get("kind") or None) not in (None, *KINDS):
        raise BadParameter(f"kind: {shown(kind)} is unknown. Use one of {', '.join(KINDS)}.")
    customer = query.get("customer")
    return Selection(_id("customer", customer) if customer else None, query.get("subaccount") or None, kind)


def _id(name: str, text: str) -> int:
    if not _ID.fullmatch(text):
        raise BadParameter(f"{name}: {shown(text)} is not a whole number of at most 9 digits.")
    return int(text)


def _date(text: str) -> date | None:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        return None
    return day if _DAY.fullmatch(text) and is_in_range(day) else None
