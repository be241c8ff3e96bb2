"""A partition's part in closing a day: its last changes to rows and alerts, then its whole day for the reports."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from stream_app.engine.day_index import Closing, Ranges, facts_in
from stream_app.engine.ports import Log, Outbox, Pace
from stream_app.engine.stored import fact_of, unpack_opening
from stream_app.events.internal import DAY_CLOSE_TOPIC, Answer, Close
from stream_app.events.outputs import ALERTS_TOPIC, Alert, Outgoing
from stream_app.ledger.asset_day import AssetDay
from stream_app.ledger.board import Board
from stream_app.ledger.book import PUBLIC_TYPES, Book, Opening
from stream_app.ledger.view import View
from stream_app.reports.extracts import Extract, extracts_of
from stream_app.rules.calendar import EASTERN, operating_day
from stream_app.rules.exact import exact_arithmetic
from stream_app.rules.readings import Rules

_CHARACTERS_PER_PIECE = 500_000
_EXAMPLES = 5


@dataclass
class Unusable:
    """A day's facts that fit no asset: the first few, in words."""

    examples: dict[str, None] = field(default_factory=dict)

    def add(self, example: str) -> None:
        if len(self.examples) <= _EXAMPLES:
            self.examples[example] = None


async def load(log: Log, book: Book, ranges: Ranges, stop: int | None = None) -> Unusable:
    """Fill a book from the log, leaving out what no asset uses."""
    unusable = Unusable()
    async for by_type in facts_in(log, book.day.date, ranges, stop=stop):
        for type_name, stored in by_type.items():
            for fact in map(fact_of, stored):
                if type_name == "pool_day" or book.opening.users_of(type_name, fact.event.subject):
                    book.facts.add(fact)
                elif type_name not in PUBLIC_TYPES and fact.event.when >= book.day.start:
                    unusable.add(f"asset {fact.event.subject} has no record")
    for _, reason in book.misfits():
        unusable.add(reason)
    return unusable


@dataclass(frozen=True)
class Request:
    """All that an answer depends on, fixed at the offset of the `Close`. `board` is the day's, if it was live."""

    close: Close
    partition: int
    offset: int
    ranges: Ranges
    opening: Opening
    view: View
    previous: Closing | None
    board: Board | None
    has_strangers: bool


async def answer(request: Request, rules: Rules, log: Log, outbox: Outbox) -> None:
    board, unusable, was_unusable = await _closed_board(request, rules, log)
    book, horizon, pace = board.book, request.close.horizon, Pace(in_background=True)
    extracts: list[Extract] = []
    pieces = characters = 0
    for asset_id in book.opening.assets:
        with exact_arithmetic():
            asset_day = AssetDay(book, asset_id, rules)
            rows = asset_day.rows(horizon)
            more = list(extracts_of(asset_day, rows, horizon))
        await outbox.send(board.changes_of(asset_id, request.offset, rows))
        extracts += more
        characters += sum(sum(map(len, extract.lines)) + len(extract.customer_name) for extract in more)
        if characters > _CHARACTERS_PER_PIECE:
            await outbox.send([_piece(request, pieces, extracts, None)])
            extracts, pieces, characters = [], pieces + 1, 0
        await pace.pause()
    # What is left are the rows of assets whose record has gone.
    await outbox.send(board.changes(request.offset))
    await outbox.send(_alert(request, unusable, was_unusable))
    # The rows go first, so that whoever sees a report finds the rows that it was made from.
    await outbox.confirm()
    await outbox.send([_piece(request, pieces, extracts, book.horizon())])
    await outbox.confirm()


async def _closed_board(request: Request, rules: Rules, log: Log) -> tuple[Board, Unusable, Unusable]:
    """The day with its changes since readers were last told, and what is unusable in it now and was before."""
    day, previous = operating_day(request.close.day), request.previous
    book, unusable, was_unusable = Book(day, request.opening), Unusable(), Unusable()
    if request.board is None or request.has_strangers:
        unusable = await load(log, book, request.ranges)
    if request.board is not None:
        for _, reason in request.board.book.misfits():
            unusable.add(reason)
        request.board.show(request.view)
        return request.board, unusable, was_unusable
    if previous is None:
        return Board(book, rules, request.view), unusable, was_unusable
    published = Book(day, unpack_opening(previous.opening))
    was_unusable = await load(log, published, request.ranges, stop=previous.offset)
    return Board.restating(published, previous.view, book, rules, request.view), unusable, was_unusable


def _piece(request: Request, number: int, extracts: list[Extract], horizon: int | None) -> Outgoing:
    piece = Answer.model_construct(
        partition=request.partition,
        offset=request.offset,
        day=request.close.day,
        stamp=request.close.stamp,
        piece=number,
        horizon=horizon,
        extracts=[extract.as_tuple() for extract in extracts],
    )
    return piece.to(DAY_CLOSE_TOPIC, "answer", 0)


def _alert(request: Request, unusable: Unusable, was_unusable: Unusable) -> Iterator[Outgoing]:
    examples = sorted(unusable.examples or was_unusable.examples)
    if unusable.examples.keys() != was_unusable.examples.keys():
        day, stamp = request.close.day, request.close.stamp.astimezone(EASTERN)
        more = "; and more" if len(examples) > _EXAMPLES else ""
        alert = Alert(
            revision=request.offset,
            id=f"partition-{request.partition}/unusable_input/{day}",
            state="resolved" if unusable.examples else "withdrawn",
            kind="unusable_input",
            severity="warning",
            summary=f"Some input for {day} could not be used: {'; '.join(examples[:_EXAMPLES])}{more}.",
            operating_day=day,
            start=stamp,
            end=stamp,
        )
        yield alert.to(ALERTS_TOPIC, alert.id)
