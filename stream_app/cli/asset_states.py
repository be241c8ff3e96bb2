"""The settle agent's table, as `dloc tail assets` shows it."""

import json
from typing import Any

from stream_app.cli.terminal import counted, printable, warn
from stream_app.engine.stored import AssetState, fact_of
from stream_app.events.codec import dump_event
from stream_app.events.inputs import Asset, Dispatch
from stream_app.kafka.table_copy import asset_states
from stream_app.rules.calendar import EASTERN
from stream_app.rules.exact import ZERO, dollars, plain
from stream_app.settings import Settings


async def print_asset_states(settings: Settings, follow: bool, only_new: bool, as_json: bool) -> None:
    is_first = True
    async for states in asset_states(settings, follow):
        if is_first and not states:
            warn("The table has no asset yet. A worker writes it once a minute, and after each close.")
        for state in states if not (is_first and only_new) else ():
            print(json.dumps(_fields(state), default=str) if as_json else printable(_in_words(state)), flush=True)
        is_first = False


def _record(state: AssetState) -> Asset | None:
    """The latest that was not retracted."""
    events = [fact_of(stored).event for stored in reversed(state.records)]
    return next((event for event in events if isinstance(event, Asset)), None)


def _fields(state: AssetState) -> dict[str, Any]:
    record = _record(state)
    day, published = state.latest_day or (None, None)
    return {
        "asset_id": state.asset_id,
        "name": record and record.name,
        "kind": record and record.kind,
        "operating_day": day,
        "closed": day and day not in state.live,
        "credit": published and published.credit,
        "gaps": published and published.gaps,
        "rows": published and sum(end - first for first, end in published.rows),
        "digest": published and published.digest,
        "instruction": state.instruction and json.loads(dump_event(fact_of(state.instruction).event)),
        "records": [json.loads(dump_event(fact_of(stored).event)) for stored in state.records],
    }


def _in_words(state: AssetState) -> str:
    record = _record(state)
    standing = "no rows yet"
    if latest := state.latest_day:
        day, published = latest
        when = "so far" if day in state.live else "at its close"
        standing = f"{day} {dollars(published.credit)} {when}, {counted(published.gaps, 'gap')}"
    return f"{state.asset_id} {record.name if record else '(no record)'}: {standing}; {_instruction(state)}"


def _instruction(state: AssetState) -> str:
    sent = fact_of(state.instruction).event if state.instruction else None
    if not isinstance(sent, Dispatch):
        return "no instruction"
    what = "offline" if sent.online is False else f"to {plain(sent.ddp_mw or sent.dne_mw or ZERO)} MW"
    return f"instructed {what} at {sent.at.astimezone(EASTERN):%Y-%m-%d %H:%M:%S}"
