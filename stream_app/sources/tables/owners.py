"""Rows for one asset and date with different customers, which are its several owners."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import fields as fields_of

from stream_app.events.codec import BadEvent
from stream_app.events.inputs import Owner
from stream_app.sources.tables.fields import Fields
from stream_app.sources.tables.notes import TableNotes

_OF_AN_OWNER = [field.name for field in fields_of(Owner)]
_OF_A_VERSION = ("asset_id", "effective_from", "final", "as_of")


def with_co_owners(rows: Iterable[tuple[int, Fields]], notes: TableNotes) -> Iterator[tuple[int, Fields]]:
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
            continue
        number = group[-1][0]
        differing = [name for other in others for name in other if other[name] != first.get(name)]
        if field := next((name for name in differing if name not in _OF_AN_OWNER), None):
            cause = f"differs between the rows of asset {first.get('asset_id')}'s owners. Make them the same"
            notes.refuse(number, BadEvent(cause, field))
        else:
            owners = [{"ownership_share": 100} | {n: other[n] for n in _OF_AN_OWNER if n in other} for other in others]
            yield number, first | {"co_owners": owners}
