"""`dloc tail`"""

import sys
from base64 import b64decode
from collections.abc import Callable
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from stream_app.cli import options
from stream_app.cli.terminal import printable, warn
from stream_app.rules.exact import dollars

if TYPE_CHECKING:
    from stream_app.settings import Settings


class Output(StrEnum):
    ROWS = "rows"
    ALERTS = "alerts"
    DEAD_LETTERS = "dead-letters"
    ASSETS = "assets"


def tail(
    what: Annotated[Output, typer.Argument(help="An output topic, or the table of assets.")],
    follow: Annotated[
        bool | None, typer.Option("--follow/--no-follow", "-f", help="Wait for more. Default: on a terminal.")
    ] = None,
    only_new: Annotated[bool, typer.Option("--new", help="Skip what is already there, and wait for more.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print each message as it is, one to a line.")] = False,
    as_events: Annotated[
        bool, typer.Option("--events", help="Print dead letters as they were sent, to mend and publish again.")
    ] = False,
    broker: options.Broker = None,
    topic_prefix: options.Prefix = None,
) -> None:
    """Show an output topic from its beginning, or each asset's state."""
    import asyncio

    from stream_app.events import outputs
    from stream_app.settings import Settings

    if as_events and what is not Output.DEAD_LETTERS:
        raise typer.BadParameter("--events goes with dead-letters.")
    settings = Settings.load(broker=broker, topic_prefix=topic_prefix)
    follow = (only_new or sys.stdout.isatty()) if follow is None else follow
    if what is Output.ASSETS:
        from stream_app.cli.asset_states import print_asset_states

        asyncio.run(print_asset_states(settings, follow, only_new, as_json))
        return
    topic, in_words = {
        Output.ROWS: (outputs.ROWS_TOPIC, _row),
        Output.ALERTS: (outputs.ALERTS_TOPIC, _alert),
        Output.DEAD_LETTERS: (outputs.DEAD_LETTERS_TOPIC, _dead_letter),
    }[what]

    def line(value: bytes) -> bytes:
        if as_events:
            return _as_sent(value)
        return value if as_json else printable(in_words(value)).encode()

    asyncio.run(_print_all(settings, topic, line, follow, only_new))


async def _print_all(
    settings: "Settings", topic: str, line: Callable[[bytes], bytes], follow: bool, only_new: bool
) -> None:
    from stream_app.kafka.reading import read_topics

    async for batch in read_topics(settings, [topic], follow=follow, only_new=only_new):
        for record in batch:
            try:
                sys.stdout.buffer.write(line(record.value or b"") + b"\n")
            except ValueError:
                warn(f"{record.topic}, partition {record.partition}, offset {record.offset}: not a message of dloc's.")
        sys.stdout.buffer.flush()


def _row(value: bytes) -> str:
    from stream_app.events.outputs import ProvisionalRow
    from stream_app.rules.inputs import INPUT_NAMES

    row = ProvisionalRow.model_validate_json(value)
    outcome: str = row.state
    if row.missing:
        outcome = "gap: no " + ", no ".join(INPUT_NAMES[name] for name in row.missing)
    elif row.credit is not None:
        outcome = f"code {row.code}" if row.code else dollars(row.credit) + (" (estimated)" if row.estimates else "")
    name = f" {row.asset.name}" if row.asset else ""
    return f"{row.operating_day} {row.trading_interval:6} r{row.revision:<6} {row.asset_id}{name}: {outcome}"


def _alert(value: bytes) -> str:
    from stream_app.events.outputs import Alert
    from stream_app.rules.calendar import interval_at

    alert = Alert.model_validate_json(value)
    start = interval_at(alert.start)
    return f"{start.local_start[:10]} {start.label:6} {alert.severity:7} {alert.state:9} {alert.summary}"


def _dead_letter(value: bytes) -> str:
    from stream_app.events.outputs import DeadLetter

    letter = DeadLetter.model_validate_json(value)
    cause = f"{letter.field}: {letter.cause}" if letter.field else letter.cause
    sent = _as_sent(value).decode(errors="backslashreplace")
    return f"{letter.topic}, partition {letter.partition}, offset {letter.offset}: {cause}\n  {sent[:300]}"


def _as_sent(value: bytes) -> bytes:
    """On one line. In JSON, a line break is only ever white space."""
    from stream_app.events.outputs import DeadLetter

    return b" ".join(b64decode(DeadLetter.model_validate_json(value).value_base64 or "").splitlines())
