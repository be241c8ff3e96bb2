"""The time zones that a table may state."""

import re
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from stream_app.events.fields import shown
from stream_app.rules.calendar import EASTERN

_PREVAILING = {
    **dict.fromkeys(("et", "ept", "eastern", "est/edt"), EASTERN.key),
    **dict.fromkeys(("ct", "cpt", "central"), "America/Chicago"),
    **dict.fromkeys(("mt", "mpt", "mountain"), "America/Denver"),
    **dict.fromkeys(("pt", "ppt", "pacific"), "America/Los_Angeles"),
    **dict.fromkeys(("utc", "gmt", "z"), "UTC"),
}
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])0?([0-9]|1[0-2])(?::?00)?")
_IN_A_LABEL = re.compile(
    r"(?<![a-z])(?:(?:utc|gmt)(?: ?[-+][0-9:]+)?|[aecmp][sdp]t|et|eastern|central|pacific|cest|cet|bst|local"
    r"|(?:america|europe|etc|us)/[a-z_]+)(?![a-z])"
)
_SEASONS = [datetime.fromisoformat(day) for day in ("2026-01-15", "2026-07-15")]


class Zone(NamedTuple):
    """`season` is EST or EDT, which is true of only part of the year."""

    info: ZoneInfo
    season: str | None = None


def zone_in(label: str) -> str | None:
    """The word of a label that looks like a time zone, as it is written there."""
    match = _IN_A_LABEL.search(label[:200].lower())
    return match and label[match.start() : match.end()]


def zone_named(text: str) -> Zone | None:
    """None for `local`, which names none. A `ValueError` gives the cause and the cure."""
    word = re.sub(r"( prevailing)? time$", "", text.strip("()[] ").lower())
    if word == "local":
        return None
    if word in ("est", "edt"):
        return Zone(EASTERN, word.upper())
    # The names in Etc have the opposite sign.
    offset = _OFFSET.fullmatch(word)
    key = f"Etc/GMT{'+' if offset[1] == '-' else '-'}{offset[2]}" if offset else _PREVAILING.get(word)
    try:
        return Zone(ZoneInfo(key or (text.strip("()[] ") if "/" in text else "?")))
    except (KeyError, OSError, ValueError):
        cure = "Write it as UTC, an offset, or a name such as America/Chicago"
        raise ValueError(f"its times are in {shown(text)}, a zone that dloc does not know. {cure}") from None


def agreed_zone(stated: list[str], mapped: str | None) -> Zone:
    """The zone that the table states, else the mapping's, else Eastern. A `ValueError` says where they differ."""
    zones = {text: zone for text in stated if (zone := zone_named(text))}
    texts = list(zones)
    if other := next((text for text in texts if not _are_alike(zones[text].info, zones[texts[0]].info)), None):
        raise ValueError(f"it says that its times are in both {shown(texts[0])} and {shown(other)}. Use one zone")
    if not texts:
        return Zone(ZoneInfo(mapped) if mapped else EASTERN)
    zone = zones[texts[-1]]
    if mapped is None or _are_alike(zone.info, ZoneInfo(mapped)):
        return zone
    if zone.season and ZoneInfo(mapped).utcoffset(_SEASONS[0]) == EASTERN.utcoffset(_SEASONS[zone.season == "EDT"]):
        # Some meters keep standard time all year.
        return Zone(ZoneInfo(mapped))
    raise ValueError(
        f"it says that its times are in {shown(texts[-1])}, but time_zone is {mapped}. Correct one of them"
    )


def _are_alike(one: ZoneInfo, other: ZoneInfo) -> bool:
    return all(one.utcoffset(day) == other.utcoffset(day) for day in _SEASONS)
