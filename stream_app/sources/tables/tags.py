"""A historian's tag names, turned into an asset and a field by the patterns in a mapping."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from stream_app.sources.tables.mapping import PLACEHOLDER, TagRule
from stream_app.sources.tables.vocabulary import TYPES_BY_TAGGED_FIELD

_UNIT_AFTER = r"(?:\s*[(\[][^()\[\]]*[)\]])?"
_LONGEST_TAG = 200


class Tag(NamedTuple):
    """`values` are the cells that the tag stands for, such as its type and its asset."""

    field: str
    values: dict[str, str]
    unit: str | None


class Tags:
    def __init__(self, rules: Mapping[str, TagRule]) -> None:
        self._rules = [(_pattern(text), rule) for text, rule in rules.items()]
        self.find = lru_cache(maxsize=16_384)(self._find)

    def _find(self, name: str) -> Tag | None:
        for pattern, rule in self._rules if len(name) <= _LONGEST_TAG else ():
            if match := pattern.fullmatch(name):
                given = rule.model_dump(exclude={"field", "unit"}, exclude_none=True)
                values = {key: str(value) for key, value in given.items()} | match.groupdict()
                return Tag(rule.field, values | {"type": TYPES_BY_TAGGED_FIELD[rule.field]}, rule.unit)
        return None


def _pattern(text: str) -> re.Pattern[str]:
    """Split by its placeholders, a pattern has literal text at even places and their names at odd ones."""
    pieces = [
        f"(?P<{piece}>{'.+?' if piece == 'site_id' else '[0-9]+'})"
        if place % 2
        else re.escape(piece).replace(r"\*", ".*")
        for place, piece in enumerate(PLACEHOLDER.split(text))
    ]
    return re.compile("".join(pieces) + _UNIT_AFTER, re.IGNORECASE)
