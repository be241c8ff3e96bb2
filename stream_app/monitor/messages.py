"""Reads a row, a credit or an alert. Anyone may write to a topic, so what would not fit the store is refused here."""

from datetime import date
from decimal import Decimal
from typing import TypeVar

from pydantic import AwareDatetime, BaseModel, TypeAdapter, ValidationError

from stream_app.errors import DlocError
from stream_app.events import limits
from stream_app.events.outputs import Alert, CreditMessage, Exact, ProvisionalRow
from stream_app.rules.calendar import operating_day
from stream_app.rules.codes import MEANINGS
from stream_app.rules.exact import ZERO_DOLLARS

M = TypeVar("M", ProvisionalRow, CreditMessage, Alert)
_SQLITE_BOUND = 2**63
_MOST_DIGITS = 40


class BadMessage(DlocError):
    """A message that no worker would have written."""


class _StepShape(BaseModel):
    start: AwareDatetime
    interval: str
    net: Exact | None
    running_net: Exact | None


class _MarkShape(BaseModel):
    at: AwareDatetime


class _LaterHour(BaseModel, extra="forbid"):
    """What a period has on the line of any hour but its first."""

    start: AwareDatetime
    steps: list[_StepShape]


class _FirstHour(_LaterHour, extra="ignore"):
    end: AwareDatetime
    missing: list[str]
    marks: list[_MarkShape]
    reasons: list[str]


_PERIODS = TypeAdapter(list[_FirstHour | _LaterHour])


def read_row(value: bytes) -> ProvisionalRow:
    row = _read(ProvisionalRow, value)
    day = operating_day(row.operating_day)
    if not day.start <= row.interval_start < day.end:
        raise BadMessage(f"interval_start: is not in operating day {day.date}")
    if row.state == "removed":
        return row
    if row.asset is None or row.inputs is None:
        raise BadMessage("a row that is not removed needs its asset and its inputs")
    _check_whole(customer_id=row.asset.customer_id)
    if row.code is not None and row.code not in MEANINGS:
        raise BadMessage("code: is not an ineligible code")
    for owner in row.owners:
        _check_whole(customer_id=owner.customer_id)
    if row.state == "settled" and not all(map(_is_money, [row.credit, *(owner.dollars for owner in row.owners)])):
        raise BadMessage("credit: a settled row needs one, in dollars and cents")
    return row


def read_credit_line(value: bytes) -> CreditMessage:
    line = _read(CreditMessage, value)
    day = operating_day(line.operating_day)
    if not day.start <= line.hour_start < day.end:
        raise BadMessage(f"hour_start: is not in operating day {day.date}")
    _check_whole(customer_id=line.customer_id)
    if (line.state == "settled" or line.amount is not None) and not _is_money(line.amount):
        raise BadMessage("amount: a settled line needs one, in dollars and cents")
    try:
        _PERIODS.validate_python(line.periods)
    except ValidationError:
        raise BadMessage("periods: one is not as `dloc explain --json` gives it") from None
    return line


def _is_money(amount: Decimal | None) -> bool:
    return amount is not None and amount.same_quantum(ZERO_DOLLARS) and amount.adjusted() < _MOST_DIGITS


def read_alert(value: bytes) -> Alert:
    alert = _read(Alert, value)
    _check_whole(customer_id=alert.customer_id)
    if not all(is_in_range(instant.date()) for instant in (alert.start, alert.end or alert.start)):
        raise BadMessage("start: it or the end is out of range")
    if alert.unread_from is not None and (alert.asset is None or alert.asset_id is None):
        raise BadMessage("unread_from: needs the asset")
    return alert


def _read(model: type[M], value: bytes) -> M:
    try:
        message = model.model_validate_json(value)
    except ValidationError as error:
        fault = error.errors()[0]
        raise BadMessage(": ".join(filter(None, [".".join(map(str, fault["loc"])), fault["msg"]]))) from None
    _check_whole(revision=message.revision, asset_id=message.asset_id)
    if not is_in_range(message.operating_day):
        raise BadMessage("operating_day: is out of range")
    return message


def is_in_range(day: date) -> bool:
    # The first instants of the earliest year in UTC are still the year before in New England.
    return limits.EARLIEST_YEAR - 1 <= day.year <= limits.LATEST_YEAR + 1


def _check_whole(**numbers: int | None) -> None:
    for name, number in numbers.items():
        if number is not None and not 0 <= number < _SQLITE_BOUND:
            raise BadMessage(f"{name}: is out of range")
