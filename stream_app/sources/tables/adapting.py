"""What a mapping does to a row, beyond naming its columns: quality, stand-ins, status codes, offer MW and batteries."""

from decimal import Decimal
from itertools import pairwise

from stream_app.events.codec import BadEvent
from stream_app.events.fields import shown
from stream_app.rules.doubts import widths_of
from stream_app.rules.exact import ZERO
from stream_app.sources.tables.cells import Codes
from stream_app.sources.tables.header import SEE_MAPPING, Values
from stream_app.sources.tables.layout import Fields, Parsed
from stream_app.sources.tables.mapping import TableRule
from stream_app.sources.tables.units import units_of
from stream_app.sources.tables.vocabulary import TYPES_BY_TAGGED_FIELD
from stream_app.tabular.numbers import DecimalMark

_SIGNED = ("energy_mw", "ddp_mw")


class Adapter:
    """Every fault is a `BadEvent`."""

    def __init__(self, rule: TableRule, mark: DecimalMark) -> None:
        self._rule = rule
        self._qualities = Codes(rule.quality.bad or rule.quality.good if rule.quality else (), mark)
        self._missing, self._statuses = Codes(rule.missing, mark), Codes(rule.statuses, mark)

    def is_declared_bad(self, values: Values) -> bool:
        """Whether the row's quality, or a stand-in among its figures, says to leave it out."""
        if quality := self._rule.quality:
            is_listed = self._qualities.find(values.pop("quality", "")) is not None
            if is_listed == bool(quality.bad):
                return True
        measured = (text for name, text in values.items() if name in TYPES_BY_TAGGED_FIELD or units_of(name))
        return bool(self._rule.missing) and any(self._missing.find(text) is not None for text in measured)

    def spell_out_status(self, values: Values) -> None:
        if (text := values.pop("status", None)) is not None:
            if (code := self._statuses.find(text)) is None:
                raise BadEvent(f"{shown(text)} is an unknown code. Add it to statuses {SEE_MAPPING}", "status")
            values |= {name: str(flag) for name, flag in self._rule.statuses[code].items()}

    def adapted(self, parsed: Parsed) -> list[Parsed]:
        fields = parsed.fields
        if self._rule.offer_mw == "cumulative" and "blocks" in fields:
            return [parsed._replace(fields=fields | {"blocks": _with_widths(fields["blocks"])})]
        charging_id = self._rule.batteries.get(fields.get("asset_id", -1))
        if charging_id is None or fields["type"] not in ("meter", "dispatch"):
            return [parsed]
        signed = {name: fields[name] for name in _SIGNED if name in fields}
        giving = fields | {name: max(mw, ZERO) for name, mw in signed.items()}
        taking = fields | {name: max(mw.copy_negate(), ZERO) for name, mw in signed.items()} | {"asset_id": charging_id}
        return [parsed._replace(fields=giving), parsed._replace(fields=taking)]


def _with_widths(blocks: object) -> list[Fields]:
    if not isinstance(blocks, list) or not all(
        isinstance(b, dict) and isinstance(b.get("mw"), Decimal | int) for b in blocks
    ):
        raise BadEvent("cumulative MW must be numbers. Use numbered columns, as the template does", "blocks")
    bounds_mw = [Decimal(block["mw"]) for block in blocks]
    for number, (before_mw, bound_mw) in enumerate(pairwise([ZERO, *bounds_mw]), start=1):
        # A zero fills a block that the offer does not use.
        if bound_mw and bound_mw < before_mw:
            cause = f"{bound_mw} is below the {before_mw} before it, so these MW are not cumulative"
            raise BadEvent(f"{cause}. Correct it, or remove offer_mw {SEE_MAPPING}", f"mw_{number}")
    return [block | {"mw": width_mw} for block, width_mw in zip(blocks, widths_of(bounds_mw), strict=True)]
