"""Facts in the form in which the log and the table keep them."""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Mapping

import orjson
from pydantic import TypeAdapter

from stream_app.events.codec import dump_event, parse_event
from stream_app.events.facts import Fact, Origin
from stream_app.events.internal import StoredFact
from stream_app.ledger.opening import Opening
from stream_app.live.published import Published
from stream_app.rules.readings import Rules

ByAsset = dict[int, list[StoredFact]]
_PUBLISHED = TypeAdapter(dict[int, Published])


def fact_of(stored: StoredFact) -> Fact:
    return Fact(parse_event(stored[4]), Origin._make(stored[:4]))


def stored_form(fact: Fact) -> StoredFact:
    return (*fact.origin, dump_event(fact.event))


def pack(by_asset: Mapping[int, list[StoredFact]]) -> str:
    """A few dozen bytes an asset, so that a year of past days stays small in memory."""
    return _squeezed(orjson.dumps(sorted(by_asset.items()))) if by_asset else ""


def unpack(packed: str) -> ByAsset:
    return dict(orjson.loads(_unsqueezed(packed))) if packed else {}


def pack_opening(opening: Opening) -> str:
    sources = (opening.records, opening.instructions)
    return pack({n: [stored_form(facts[n]) for facts in sources if n in facts] for n in opening.records})


def unpack_opening(packed: str, rules: Rules) -> Opening:
    by_asset = unpack(packed)
    return Opening(
        {asset_id: fact_of(facts[0]) for asset_id, facts in by_asset.items()},
        {asset_id: fact_of(facts[1]) for asset_id, facts in by_asset.items() if len(facts) > 1},
        rules,
    )


def pack_published(by_asset: Mapping[int, Published]) -> str:
    return _squeezed(_PUBLISHED.dump_json(dict(sorted(by_asset.items()))))


def unpack_published(packed: str | None) -> dict[int, Published] | None:
    return None if packed is None else _PUBLISHED.validate_json(_unsqueezed(packed))


def _squeezed(json: bytes) -> str:
    return b64encode(zlib.compress(json, level=1)).decode()


def _unsqueezed(text: str) -> bytes:
    return zlib.decompress(b64decode(text))
