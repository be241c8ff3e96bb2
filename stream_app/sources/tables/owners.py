"""Rows for one asset and date with different customers, which are its several owners."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import fields as fields_of

from stream_app.events.codec import BadEvent
from stream_app.events.inputs import Owner
from stream_app.sources.tables.layout import Fields

_OF_AN_OWNER = [field.name for field in fields_of(Owner)]
_OF_A_VERSION = ("asset_id", "effective_from", "final", "as_of")


def with_co_owners(rows: Iterable[tuple[int, Fields]]) -> Iterator[tuple[int, Fields | BadEvent]]:
    """Takes and gives asset records, each with the number of its row."""
    versions: defaultdict[tuple[object, ...], list[tuple[int, Fields]]] = defaultdict(list)
    for number, fields in rows:
        versions[tuple(map(fields.get, _OF_A_VERSION))].append((number, fields))
    for group in versions.values():
        first, *others = {fields.get("customer_id"): fields for _, fields in group}.values()
        # Where every row has the whole asset, a later row is a correction, as in any table.
        is_shared = any(fields.get("ownership_share", 100) != 100 for fields in (first, *others))
        if not others or not is_shared or any(fields.get("retracted") or "co_owners" in fields for _, fields in group):
            yield from group
        else:
            yield group[-1][0], _joined(first, others)


def _joined(first: Fields, others: list[Fields]) -> Fields | BadEvent:
    for other in others:
        if differing := [name for name in other if name not in _OF_AN_OWNER and other[name] != first.get(name)]:
            cause = f"differs between the rows of asset {first.get('asset_id')}'s owners. Make them the same"
            return BadEvent(cause, differing[0])
    owners = [{"ownership_share": 100} | {n: other[n] for n in _OF_AN_OWNER if n in other} for other in others]
    return first | {"co_owners": owners}
