"""What the summary says about a table: the rows refused, what was left out, and the defaults that matter."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from stream_app.events.codec import BadEvent
from stream_app.events.fields import shown
from stream_app.events.inputs import DEFAULT_LOSS_FACTOR
from stream_app.sources.items import AlikeRefusals, Item, Refusal, Remark
from stream_app.sources.tables.fields import Fields
from stream_app.sources.tables.header import Header
from stream_app.sources.tables.vocabulary import FIELD_TYPES, LMP_TYPES, likely_name
from stream_app.tabular.rows import SheetRow

# These are told even if only some cells are blank.
_FIGURES = {
    "asset": {"ownership_share": "100%"},
    "meter": {"net_supply_mw": "0"},
    "day_ahead_award": {"cleared_mw": "0"},
    "pool_day": {"loss_factor": str(DEFAULT_LOSS_FACTOR)},
}
# A blank is the usual way to say these, so they are told only if the whole column is absent.
_SWITCHES = {
    "offer": {"sloped": "no", "demand_reduction_limit_mw": "no limit"},
    "day_ahead_offer": {"sloped": "no"},
    "commitment_offer": {"sloped": "no"},
    "dispatch": {
        "online": "yes, but for a DRR at 0 MW",
        "dispatchable": "yes",
        "audit": "no",
        "postured": "no",
        "regulating": "no",
    },
}
_VARYING = re.compile(r"""'[^']*'|"[^"]*"|'.*|[-0-9][0-9.:]*""")
_NAMES_KEPT = 3


class TableNotes:
    def __init__(self, header: Header, title: str, place: str) -> None:
        self._place = place
        self._labels = header.labels
        self._refusals = AlikeRefusals()
        self._assumed: dict[str, None] = {}
        self._left_out: dict[str, tuple[int, str]] = {}
        self._unmapped_tags: dict[str, None] = {}
        self._header = header
        self._title = title
        self._given = header.given
        self._is_tagged = header.is_tagged
        self._unknown = {position: label for position, label in header.unknown().items() if label}
        self._unlabelled = [position for position, label in header.unknown().items() if not label]
        self._unused: set[str] = set()
        self._rows: Counter[str] = Counter()
        self._defaults: Counter[tuple[str, str]] = Counter()
        self._odd_rows: dict[str, tuple[int, int, int]] = {}
        self._unnamed_places: list[str] = []
        self._unnamed_rows = 0

    def refuse(self, number: int, error: BadEvent, label: str | None = None) -> None:
        label = label or self._labels.get(error.field or "", error.field)
        cause = f"{label}: {error.cause}" if label else error.cause
        # A wide file may have a column for each of thousands of tags.
        self._refusals.add(Refusal(f"{self._place} {number}", cause), (error.field, _VARYING.sub("", error.cause)))

    def columns_read(self, positions: Iterable[int]) -> None:
        """These hold no field, but were not ignored."""
        for position in positions:
            self._unknown.pop(position, None)

    def assume(self, text: str) -> None:
        self._assumed[text] = None

    def left_out(self, why: str, which: str) -> None:
        count, first = self._left_out.get(why, (0, which))
        self._left_out[why] = count + 1, first

    def unmapped_tag(self, tag: str) -> None:
        if len(self._unmapped_tags) <= _NAMES_KEPT:
            self._unmapped_tags[tag] = None

    def row_read(self, row: SheetRow, fields: Fields, unused: Iterable[str], count: int = 1) -> None:
        """`count` is how many rows like it were read."""
        self._rows[fields["type"]] += count
        self._unused.update(unused)
        for position in self._unlabelled:
            if row.cell(position):
                self._unknown[position] = ""
        if fields.get("retracted") or self._is_tagged:
            return
        for name in _FIGURES.get(fields["type"], ()):
            is_moot = "energy_mw" in fields or (name == "ownership_share" and fields.get("kind") == "drr")
            if name not in fields and not is_moot:
                self._defaults[fields["type"], name] += count

    def odd_row(self, row: SheetRow, what: str) -> None:
        """A row that had to wait comes by a second time, and counts once."""
        count, first, last = self._odd_rows.get(what, (0, row.number, 0))
        if row.number > last:
            self._odd_rows[what] = count + 1, first, row.number

    def unnamed_place(self, name: str) -> None:
        self._unnamed_rows += 1
        if len(self._unnamed_places) < _NAMES_KEPT and shown(name) not in self._unnamed_places:
            self._unnamed_places.append(shown(name))

    def items(self, assumed: Iterable[str]) -> Iterator[Item]:
        yield from self._refusals.told()
        texts = [*assumed, *self._assumed]
        texts += [f"left out {first}{_and_more(count)}: {why}" for why, (count, first) in self._left_out.items()]
        if self._unmapped_tags:
            names = ", ".join(map(shown, list(self._unmapped_tags)[:_NAMES_KEPT]))
            text = f"left out the rows of tags that its mapping does not name, such as {names}"
            yield Remark(self._title, text) if self._rows else Refusal(self._title, f"{text}. That is all of them")
        if ignored := self._ignored():
            texts.append(f"ignored the column{'s' * (len(ignored) > 1)} {', '.join(ignored)}")
        if defaults := self._defaults_taken():
            texts.append(f"not given, so taken as: {'; '.join(defaults)}")
        for what, (count, first, _) in self._odd_rows.items():
            texts.append(f"row {first}{_and_more(count)}: {what}")
        yield from (Remark(self._title, text) for text in texts)
        if self._unnamed_rows:
            has_prices = any(self._rows[name] for name in LMP_TYPES)
            cause = (
                f"left out {_rows(self._unnamed_rows)} whose location, such as {', '.join(self._unnamed_places)}, "
                "is no asset's location_name. Give the asset records in the same command, or add a location_id column"
            )
            yield Remark(self._title, cause) if has_prices else Refusal(self._title, cause)

    def _ignored(self) -> list[str]:
        fields = {name for type_name in self._rows for name in FIELD_TYPES[type_name]}
        wanted = fields - self._given - {"type", "origin"}
        unused = {at: self._header.row.cells[at] for at, name in self._header.names.items() if name in self._unused}
        labels = []
        for position, label in sorted((self._unknown | unused).items()):
            likely = likely_name(label, wanted) if position in self._unknown else None
            name = shown(label) if label else f"number {position + 1}"
            labels.append(f"{name} (is it {likely}?)" if likely else name)
        return labels

    def _defaults_taken(self) -> list[str]:
        taken = [f"{name} {_FIGURES[kind][name]} ({_rows(count)})" for (kind, name), count in self._defaults.items()]
        if not self._is_tagged and "status" not in self._given:
            switches = (switch for type_name in self._rows for switch in _SWITCHES.get(type_name, {}).items())
            taken += [f"{name} {value}" for name, value in switches if name not in self._given]
        return taken


def _and_more(count: int) -> str:
    return f" and {count - 1:,} more" if count > 1 else ""


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"
