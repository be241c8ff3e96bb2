"""True-up: the ISO's own reports as a source of its figures, and of the reads and instructions that it used."""

from collections.abc import Iterable, Iterator
from typing import Any

from stream_app.events.facts import Origin
from stream_app.events.identities import Event
from stream_app.events.limits import MAX_TEXT_LENGTH
from stream_app.reports.reading.scanning import scan
from stream_app.reports.reading.statement import Statement, StatementRow, stated
from stream_app.reports.reading.summaries import SummaryFile
from stream_app.rules.calendar import operating_day
from stream_app.rules.inputs import Given
from stream_app.sources.items import Incoming, Item, Refusal, Remark, item_from
from stream_app.tabular.rows import BadFile, Sheet

Fields = dict[str, Any]
_MARK = "the ISO's report"


def is_trued_up(event: Event) -> bool:
    """Whether the event was taken from one of the ISO's reports."""
    return _MARK in (event.origin or "")


def own_instructions_first(items: Iterable[Item]) -> Iterator[Item]:
    """The ISO's report cannot say that an asset was not dispatchable, so it instructs only assets with no others."""
    instructed: set[int] = set()
    taken: list[Incoming] = []
    for item in items:
        if not isinstance(item, Incoming) or item.event.type != "dispatch":
            yield item
        elif is_trued_up(item.event):
            taken.append(item)
        else:
            instructed.add(item.event.subject)
            yield item
    yield from (item for item in taken if item.event.subject not in instructed)


def statement_items(sheet: Sheet, file: str, arrival: int, true_up: bool, final: bool = False) -> Iterator[Item]:
    """The events in a sheet that none has begun to read. Each is dated by the report's version."""
    try:
        statement = scan(sheet, file).statement()
        if statement.heading.is_ours and not true_up:
            yield Remark(statement.title, "is a report of our own, and was passed over")
            return
        _check_usable(statement, true_up)
    except SummaryFile:
        yield Remark(sheet.title(file), "is a summary of the ISO's, and was passed over")
        return
    except BadFile as error:
        yield Refusal(sheet.title(file), str(error))
        return
    layout = statement.heading.layout
    if layout.content == "day-ahead dispatch":
        yield Remark(statement.title, "the day-ahead report holds no figure that a true-up takes")
        return
    if layout.content == "real-time dispatch":
        yield Remark(statement.title, "its instructions cannot say that an asset was not dispatchable (code 34)")
    yield from (Remark(statement.title, remark) for remark in statement.remarks)
    yield from (Refusal(statement.place_of(line), cause) for line, cause in statement.faults)
    faulty = {fault.line for fault in statement.faults}
    for row, fields in _figures(statement) if layout.holds_credit else _reads_and_instructions(statement):
        if row.line not in faulty:
            place = statement.place_of(row.line)[len(_MARK) + 1 - MAX_TEXT_LENGTH :]
            marks = {"as_of": statement.heading.version, "final": final, "origin": f"{_MARK} {place}"}
            origin = Origin(arrival, 0, row.line, statement.place)
            yield item_from({"asset_id": row.asset_id} | marks | fields, origin)


def _check_usable(statement: Statement, true_up: bool) -> None:
    heading = statement.heading
    if heading.is_ours:
        raise BadFile(
            f"this {heading.layout.code} is a report of our own, and no input. Keep reports in another folder"
        )
    if not true_up:
        raise BadFile(f"this is the ISO's {heading.layout.code}. Add --true-up to take its figures, or leave it out")
    if heading.version is None:
        raise BadFile("it has no version, so its figures cannot be dated. Use the report as the ISO issued it")


def _figures(statement: Statement) -> Iterator[tuple[StatementRow, Fields]]:
    for row in statement.rows:
        if row.has_working:
            figures = {name: stated(name, row.values) for name in (*Given._fields, "tmsr_mw", "tmor_mw")}
            yield row, {"type": "iso_figures", "interval_start": row.interval.start, **figures}


def _reads_and_instructions(statement: Statement) -> Iterator[tuple[StatementRow, Fields]]:
    keys = {row.key for row in statement.rows}
    midnight = operating_day(statement.heading.day).end
    for row in statement.rows:
        values = row.values
        interval = row.interval
        if values["reduction_mw"] is not None:
            read = {name: values[name] for name in ("reduction_mw", "net_supply_mw")}
            yield row, {"type": "meter", "interval_start": interval.start, **read}
        if values["ddp_mw"] is not None:
            yield row, {"type": "dispatch", "at": interval.start, "ddp_mw": values["ddp_mw"], "audit": values["audit"]}
            # An instruction would otherwise stand for ever. At midnight, it is for the next day's report to say.
            if values["ddp_mw"] and (row.asset_id, interval.number + 1) not in keys and interval.end < midnight:
                yield row, {"type": "dispatch", "at": interval.end, "ddp_mw": 0}
