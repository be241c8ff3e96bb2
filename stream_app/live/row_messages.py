"""Between a row and its `ProvisionalRow` message.

Rows are written straight to JSON, several times faster than through the model; a test holds them to its schema.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from datetime import datetime
from decimal import Decimal
from functools import cache, lru_cache
from itertools import compress
from operator import attrgetter
from typing import Any

import orjson

from stream_app.core.line import IntervalLine
from stream_app.credits.registry import ROW_CREDIT
from stream_app.events.inputs import Asset
from stream_app.events.outputs import ROWS_TOPIC, Outgoing, ProvisionalRow, RowSites, stated_rules
from stream_app.facts.asset_day import AssetDay
from stream_app.facts.offers import offer_from
from stream_app.rules.calendar import Interval, interval_at
from stream_app.rules.choices import Rules
from stream_app.rules.exact import plain
from stream_app.rules.inputs import Inputs, IsoValues, ReservePrices
from stream_app.rules.instruction import STATUSES, Instructed
from stream_app.rules.kinds import KINDS, AssetKind
from stream_app.rules.metering import Metered, SiteBaseline, SiteSum
from stream_app.rules.offer import Offer
from stream_app.rules.profiles import Profiled
from stream_app.rules.reserves import ReserveAbility


class RowEncoder:
    """Writes the content of one asset's rows: the JSON after a row's key. Equal content is an unchanged row."""

    def __init__(self, asset_day: AssetDay) -> None:
        self._asset_day = asset_day
        self._asset = _json(asset_fields(asset_day.asset))
        self._rules = _rules_text(asset_day.rules)
        self._offers: dict[tuple[datetime, Offer | None], str] = {}

    def content(self, row: IntervalLine) -> bytes:
        inputs = row.inputs
        instructed = inputs.instructed
        read = inputs.read
        offer = inputs.offer
        ramp_from = "" if inputs.ramp_from_mw is None else f'"ramp_from_mw":"{inputs.ramp_from_mw!s}",'
        instruction = (
            f'{{"ddp_mw":"{instructed[0]!s}","statuses":{_statuses(instructed[1:])}}}' if instructed else "null"
        )
        return (
            f'{_outcome(row.code, row.missing, row.estimates, row.final)},"credit":{_rounded(row.amount)},'
            f"{self._owners_and_doubts(row) if inputs.co_shares or row.doubts else ''}"
            f'"asset":{self._asset},"figures":{_figures(row)},'
            f'"inputs":{{"instruction":{instruction},"read":{_READ % read if read else "null"},'
            f'{_basis(inputs.basis) if inputs.basis else ""}"previous_mw":{_rounded(inputs.previous_mw)},{ramp_from}'
            f'"offer":{self._offer(row.interval.hour_start, offer) if offer else "null"},'
            f"{_reserves(inputs.reserves, inputs.storage)}"
            f"{_shared_inputs(inputs.lmp, inputs.reserve_prices, inputs.given, inputs.loss_factor)},"
            f'"rules":{self._rules}}}}}'
        ).encode()

    def _owners_and_doubts(self, row: IntervalLine) -> str:
        fields: dict[str, Any] = {}
        if row.inputs.co_shares:
            fields["owners"] = owner_shares(self._asset_day.asset, row.owed)
        if row.doubts:
            fields["doubts"] = row.doubts
        return f"{_json(fields)[1:-1]},"

    def _offer(self, hour_start: datetime, offer: Offer) -> str:
        key = hour_start, offer if offer.limited else None
        if key not in self._offers:
            sent = self._asset_day.offers.as_sent(hour_start)
            assert sent is not None
            fields = {
                "min_mw": offer.min_mw,
                "max_mw": offer.max_mw,
                "blocks": [{"price": block.price, "mw": block.mw} for block in sent.blocks],
                "sloped": sent.sloped,
                "ramp_rate": offer.ramp_mw_per_minute,
                "demand_reduction_limit_mw": getattr(sent, "demand_reduction_limit_mw", None),
            }
            if offer.available_mwh is not None:
                fields["available_mwh"] = offer.available_mwh
            self._offers[key] = _json(fields | {"limited": offer.limited} if offer.limited else fields)
        return self._offers[key]


def asset_fields(asset: Asset) -> dict[str, Any]:
    """Those of a `RowAsset`."""
    return {
        "name": asset.name,
        "kind": asset.kind,
        "customer_id": asset.customer_id,
        "customer_name": asset.customer_name,
        "subaccount_id": asset.subaccount_id,
        "subaccount_name": asset.subaccount_name,
        "location_id": asset.location_id,
        "reserve_zone_id": asset.reserve_zones[0] if len(asset.reserve_zones) == 1 else None,
        "ownership_share": asset.ownership_share if KINDS[asset.kind].has_owners else None,
    } | ({"continuous_storage": True} if asset.continuous_storage else {})


def owner_shares(asset: Asset, shares: Sequence[Decimal]) -> list[dict[str, Any]]:
    """The fields of an `OwnerShare` for each owner. `shares` is empty if the dollars are unknown."""
    return [
        asdict(owner) | {"ownership_share": plain(owner.ownership_share), "dollars": str(shares[n]) if shares else None}
        for n, owner in enumerate(asset.owners)
    ]


def _basis(basis: Profiled | SiteSum) -> str:
    if isinstance(basis, Profiled):
        return f'"profile":{orjson.dumps(basis._asdict(), default=str).decode()},'
    fields = basis._asdict() | {"first_made": [made._asdict() for made in basis.first_made]}
    stated = {name: value for name, value in fields.items() if value or name not in SiteSum._field_defaults}
    return f'"sites":{_json(stated)},'


def _site_sum(sent: RowSites) -> SiteSum:
    first_made = tuple(SiteBaseline(**vars(made)) for made in sent.first_made)
    return SiteSum(**vars(sent))._replace(first_made=first_made)


def _json(value: Any) -> str:
    return orjson.dumps(value, default=plain).decode()


def _rounded(figure: Decimal | None) -> str:
    return "null" if figure is None else f'"{figure!s}"'


def _object_of(names: Sequence[str]) -> str:
    """A `%` template. A figure's text never needs escaping."""
    return _json(dict.fromkeys(names, "%s"))


_READ = _object_of(Metered._fields)


@cache
def _template_of(kind: AssetKind) -> tuple[str, Callable[[Any], tuple[Decimal, ...]]]:
    """For the figures of a row that has them all: their JSON as a template, and what fills it."""
    names = [name for name in ROW_CREDIT.report_of(kind).figures if name != "code"]
    return _object_of(names), attrgetter(*names)


def _figures(row: IntervalLine) -> str:
    if row.has_working:
        template, pick = _template_of(row.inputs.kind)
        return template % pick(row.figures)
    figures = row.figures._asdict()
    return _json({name: str(value) for name, value in figures.items() if value is not None and name != "code"})


@lru_cache(maxsize=1024)
def _outcome(code: int | None, missing: tuple[str, ...], estimates: tuple[str, ...], final: bool) -> str:
    state = "gap" if missing else "settled"
    return _json({"state": state, "code": code, "missing": missing, "estimates": estimates, "final": final})[1:-1]


@lru_cache
def _rules_text(rules: Rules) -> str:
    return _json(stated_rules(rules))


@lru_cache
def _reserves(ability: ReserveAbility | None, is_storage: bool) -> str:
    stated = "" if ability is None else f'"reserves":"{ability}",'
    return stated if is_storage else f'{stated}"storage":false,'


@lru_cache
def _statuses(flags: tuple[bool, ...]) -> str:
    return _json(list(compress(STATUSES, flags)))


@lru_cache(maxsize=8192)
def _shared_inputs(lmp: Decimal | None, prices: ReservePrices | None, given: IsoValues, loss_factor: Decimal) -> str:
    """What an interval's rows at one location mostly have in common."""
    tmsr, tmor = prices or (None, None)
    figures = {name: str(figure) for name, figure in given._asdict().items() if figure is not None}
    fields = {"lmp": lmp, "tmsr_price": tmsr, "tmor_price": tmor, "iso_figures": figures, "loss_factor": loss_factor}
    return _json(fields)[1:-1]


REMOVED = b'"state":"removed"}'


def row_message(asset_id: int, interval: Interval, content: bytes, revision: int) -> Outgoing:
    start = interval.local_start
    text = (
        f'{{"format":1,"type":"row","revision":{revision},"asset_id":{asset_id},"interval_start":"{start}",'
        f'"operating_day":"{start[:10]}","trading_interval":"{interval.label}","hour_end":"{interval.hour_end}",'
    )
    return Outgoing(ROWS_TOPIC, f"{asset_id}/{start}".encode(), text.encode() + content)


def line_of(message: ProvisionalRow) -> IntervalLine:
    """The row as it was sent, whichever release worked it out. Call it inside `exact_arithmetic()`."""
    inputs = inputs_of(message)
    layout = ROW_CREDIT.report_of(inputs.kind)
    interval = interval_at(message.interval_start)
    dollars = [owner.dollars for owner in message.owners] or [message.credit]
    return IntervalLine(
        interval=interval,
        end=interval.end,
        figures=layout.figures_from({"code": message.code, **message.figures}),
        owed=tuple(share for share in dollars if share is not None),
        final=message.final,
        missing=tuple(message.missing),
        estimates=tuple(message.estimates),
        doubts=tuple(message.doubts),
        code=message.code,
        inputs=inputs,
        has_working=all(name in message.figures for name in layout.essentials),
    )


def inputs_of(message: ProvisionalRow) -> Inputs:
    """The inputs from which the rules give this row again. Call it inside `exact_arithmetic()`."""
    asset = message.asset
    sent = message.inputs
    if asset is None or sent is None:
        raise ValueError("a removed row has no inputs")
    instruction = sent.instruction
    read = sent.read
    offer = sent.offer
    statuses = [instruction is not None and status in instruction.statuses for status in STATUSES]
    tmsr = sent.tmsr_price
    tmor = sent.tmor_price
    given: dict[str, Decimal] = {str(name): figure for name, figure in sent.iso_figures.items()}
    return Inputs(
        kind=KINDS[asset.kind],
        instructed=None if instruction is None else Instructed(instruction.ddp_mw, *statuses),
        read=None if read is None else Metered(read.quantity_mw, read.reduction_mw, read.net_supply_mw),
        previous_mw=sent.previous_mw,
        offer=None if offer is None else offer_from(offer, offer.ramp_rate),
        lmp=sent.lmp,
        reserve_prices=None if tmsr is None or tmor is None else ReservePrices(tmsr, tmor),
        given=IsoValues(**given),
        loss_factor=sent.loss_factor,
        ownership_share=asset.ownership_share,
        ramp_from_mw=sent.ramp_from_mw,
        basis=Profiled(**vars(sent.profile)) if sent.profile else _site_sum(sent.sites) if sent.sites else None,
        co_shares=tuple(owner.ownership_share for owner in message.owners[1:]),
        continuous_storage=asset.continuous_storage,
        reserves=sent.reserves,
        storage=sent.storage,
        zones_differ="reserve_zone" in message.missing,
    )
