"""What a report took from the ISO's reports, kept in a hidden file beside it so that later runs take it too."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from stream_app.events.codec import BadEvent, dump_event, parse_event
from stream_app.events.facts import Fact, Origin
from stream_app.events.identities import Event
from stream_app.facts.day_facts import DayFacts

_FIRST_LINE = '{"dloc": "true-up", "format": 1}'
_BEFORE_ANY_FILE = -1


def true_up_path(report: Path) -> Path:
    return report.with_name(f".{report.name}.true-up")


def true_up_content(facts: Iterable[Fact]) -> bytes:
    lines = [_FIRST_LINE, *[dump_event(fact.event) for fact in facts], ""]
    return "\n".join(lines).encode()


def load_true_up(report: Path) -> list[Fact] | None:
    """None if the file is not there, is damaged, or is of a later format."""
    path = true_up_path(report)
    try:
        first_line, *lines = path.read_text("utf-8").removesuffix("\n").split("\n")
        events = list(map(parse_event, lines))
    except (OSError, UnicodeDecodeError, BadEvent):
        return None
    if first_line != _FIRST_LINE:
        return None
    place = f"the true-up in {path}, line"
    return [Fact(event, Origin(_BEFORE_ANY_FILE, 0, line, place)) for line, event in enumerate(events, start=2)]


def add_true_up(facts: DayFacts, saved: Sequence[Fact]) -> None:
    """Where the run has a true-up of its own for an asset, that takes the saved one's place. So do its instructions."""
    if not saved:
        return
    renewed = {(fact.event.type, asset_id) for asset_id, own in true_up_in(facts).items() for fact in own}
    for asset_id in facts.opening.assets:
        if facts.versions.series("dispatch", asset_id) or _is_our_own(facts.opening.carried(asset_id)):
            renewed.add(("dispatch", asset_id))
    for fact in saved:
        about = fact.event.type, fact.event.subject
        if about not in renewed and facts.opening.uses(*about):
            facts.versions.add(fact)


def _is_our_own(event: Event | None) -> bool:
    return event is not None and not event.is_from_a_statement


def true_up_in(facts: DayFacts) -> dict[int, list[Fact]]:
    """The day's winning facts that were taken from the ISO's reports, by asset."""
    by_asset: dict[int, list[Fact]] = {}
    for fact in facts.versions:
        event = fact.event
        if event.origin and event.is_from_a_statement and event.when >= facts.day.start:
            by_asset.setdefault(event.subject, []).append(fact)
    return by_asset
