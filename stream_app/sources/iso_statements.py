"""True-up: the ISO's own reports as a source of its figures, and of the reads and instructions that it used."""

from collections.abc import Collection, Iterable, Iterator

from stream_app.credits.registry import CALCULATIONS
from stream_app.events.facts import Origin
from stream_app.events.identities import STATEMENT_ORIGIN
from stream_app.events.limits import MAX_TEXT_LENGTH
from stream_app.reports.reading.scanning import scan
from stream_app.reports.reading.statement import Statement
from stream_app.reports.reading.summaries import SummaryFile
from stream_app.sources.items import Incoming, Item, Refusal, Remark, item_from
from stream_app.tabular.rows import BadFile, Sheet


def own_first(items: Iterable[Item], *groups: Collection[str]) -> Iterator[Item]:
    """In each group of event types, an asset takes a statement's events only if it has none of its own."""
    group_of = {name: number for number, group in enumerate(groups) for name in group}
    own: set[tuple[int, int]] = set()
    taken: list[Incoming] = []
    for item in items:
        if not isinstance(item, Incoming) or item.event.type not in group_of:
            yield item
        elif not item.event.is_from_a_statement:
            own.add((group_of[item.event.type], item.event.subject))
            yield item
        elif (group_of[item.event.type], item.event.subject) not in own:
            taken.append(item)
    yield from (item for item in taken if (group_of[item.event.type], item.event.subject) not in own)


def statement_items(sheet: Sheet, file: str, arrival: int, true_up: bool, final: bool = False) -> Iterator[Item]:
    """The events in a sheet that none has begun to read. Each is dated by the report's version."""
    try:
        scanned = scan(sheet, file)
        if scanned.sections is not None:
            yield Remark(scanned.title, "is a report of payments, which holds no input, and was passed over")
            return
        statement = scanned.statement()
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
    true_up_events = CALCULATIONS[statement.heading.layout.calculation].true_up
    if true_up_events is None:
        yield Remark(statement.title, f"{statement.heading.layout.code} holds no figure that a true-up takes")
        return
    yield from (Remark(statement.title, remark) for remark in statement.remarks)
    yield from (Refusal(statement.place_of(line), cause) for line, cause in statement.faults)
    faulty = {fault.line for fault in statement.faults}
    for row, fields in true_up_events(statement.rows):
        if row.line not in faulty:
            place = statement.place_of(row.line)[len(STATEMENT_ORIGIN) + 1 - MAX_TEXT_LENGTH :]
            marks = {"as_of": statement.heading.version, "final": final, "origin": f"{STATEMENT_ORIGIN} {place}"}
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
