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
    **dict.fromkeys(("utc", "gmt", "z", "0", "zulu", "universal", "coordinated universal", "greenwich mean"), "UTC"),
}
_SEASONAL = {"est": "EST", "eastern standard": "EST", "edt": "EDT", "eastern daylight": "EDT"}
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])0?([0-9]|1[0-2])(?::?00)?")
# Each of these looks like a zone. dloc knows only some of them.
_WORD = (
    r"(?<![a-z])(?:(?:utc|gmt)(?: ?[-+][0-9:]+)?|est/edt|[aecmp][sdp]t|et|ces?t|[bhij]st|zulu|local"
    r"|(?:america|asia|canada|europe|etc|us)/[a-z_]+|(?:coordinated )?universal time|greenwich mean time"
    r"|(?:atlantic|eastern|central|mountain|pacific)(?: european)?"
    r"(?: standard| daylight| prevailing)?(?: time)?)(?![a-z])"
)
_WORDS = re.compile(rf"{_WORD}(?:[ ()]+{_WORD})*", re.IGNORECASE)
_FILLER = re.compile(r"\W|\b(time|us|and|canada|new york|savings?)\b", re.IGNORECASE)
_WINTER = datetime.fromisoformat("2026-01-15")
_SUMMER = datetime.fromisoformat("2026-07-15")


class StatedZone(NamedTuple):
    """A zone as a table states it. `season` is EST or EDT, which is true of only part of the year."""

    info: ZoneInfo
    season: str | None = None


def zones_in(text: str) -> list[re.Match[str]]:
    """The runs of words that look like a time zone."""
    return list(_WORDS.finditer(text[:500]))


def zone_in(label: str) -> str | None:
    return next((match[0] for match in zones_in(label)), None)


def zone_named(text: str) -> StatedZone | None:
    """None for `local`, which names none. A `ValueError` gives the cause and the cure."""
    is_only_words = not _FILLER.sub("", _WORDS.sub("", text))
    words = re.findall(_WORD, text, re.IGNORECASE) if is_only_words else []
    words = [word for word in words or [text.strip("()[] ")] if word.lower() != "local"]
    try:
        zones = {word: _zone_of(word) for word in words}
    except (KeyError, OSError, ValueError):
        cure = "Write it as UTC, an offset, or a name such as America/Chicago"
        raise ValueError(f"its times are in {shown(text)}, a zone that dloc does not know. {cure}") from None
    # Windows puts the winter's offset before a zone's name all year round, so the name decides.
    named = {word: zone for word, zone in zones.items() if not _OFFSET.fullmatch(word.lower())}
    offsets = {offset for zone in named.values() for offset in _offsets(zone.info)}
    others = {word: zone for word, zone in zones.items() if word not in named and _offsets(zone.info)[0] not in offsets}
    return _one_of(named | others)


def agreed_zone(stated: list[str], mapped: str | None) -> StatedZone:
    """The zone that the table states, else the mapping's, else Eastern. A `ValueError` says where they differ."""
    zones = {text: zone for text in stated if (zone := zone_named(text))}
    zone = _one_of(zones)
    if zone is None:
        return StatedZone(ZoneInfo(mapped) if mapped else EASTERN)
    if mapped is None or _offsets(zone.info) == _offsets(ZoneInfo(mapped)):
        return zone
    season = _SUMMER if zone.season == "EDT" else _WINTER
    if zone.season and ZoneInfo(mapped).utcoffset(_WINTER) == EASTERN.utcoffset(season):
        # Some meters keep standard time all year.
        return StatedZone(ZoneInfo(mapped))
    last = list(zones)[-1]
    raise ValueError(f"it says that its times are in {shown(last)}, but time_zone is {mapped}. Correct one of them")


def _zone_of(word: str) -> StatedZone:
    key = re.sub(r"( prevailing)?( time)?$", "", word.lower())
    if key in _SEASONAL:
        return StatedZone(EASTERN, _SEASONAL[key])
    if offset := _OFFSET.fullmatch(key):
        # The names in Etc have the opposite sign.
        return StatedZone(ZoneInfo(f"Etc/GMT{'+' if offset[1] == '-' else '-'}{offset[2]}"))
    return StatedZone(ZoneInfo(word if "/" in key and key not in _PREVAILING else _PREVAILING[key]))


def _one_of(zones: dict[str, StatedZone]) -> StatedZone | None:
    """The last of several zones, by their texts, that must all be alike."""
    texts = list(zones)
    for other in texts[1:]:
        if _offsets(zones[other].info) != _offsets(zones[texts[0]].info):
            raise ValueError(f"it says that its times are in both {shown(texts[0])} and {shown(other)}. Use one zone")
    return zones[texts[-1]] if texts else None


def _offsets(zone: ZoneInfo) -> tuple[object, object]:
    return zone.utcoffset(_WINTER), zone.utcoffset(_SUMMER)
