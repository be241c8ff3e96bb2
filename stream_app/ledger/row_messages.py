"""Between a row and its `ProvisionalRow` message.

Rows are written straight to JSON, several times faster than through the model; a test holds them to its schema.
"""

from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from itertools import compress
from typing import Any

import orjson

from stream_app.events.outputs import ROWS_TOPIC, Outgoing, ProvisionalRow
from stream_app.ledger.asset_day import AssetDay, Row, offer_from
from stream_app.rules.calendar import Interval
from stream_app.rules.credit import Credit
from stream_app.rules.exact import plain
from stream_app.rules.inputs import Given, Inputs, ReservePrices
from stream_app.rules.instruction import Instructed
from stream_app.rules.metering import Metered
from stream_app.rules.offer import Offer

_FIGURES = Credit._fields[1:]
_STATUSES = Instructed._fields[1:]
# Many assets share a price, and a row repeats its neighbours' loss factor.
_plain = lru_cache(maxsize=4096)(plain)


class RowEncoder:
    """Writes the content of one asset's rows. Equal content means an unchanged row."""

    def __init__(self, asset_day: AssetDay) -> None:
        self._asset_day = asset_day
        asset = asset_day.asset
        self._asset = _fragment(
            {
                "name": asset.name,
                "kind": asset.kind,
                "customer_id": asset.customer_id,
                "customer_name": asset.customer_name,
                "subaccount_id": asset.subaccount_id,
                "subaccount_name": asset.subaccount_name,
                "location_id": asset.location_id,
                "reserve_zone_id": asset.reserve_zone_id,
                "ownership_share": None if asset_day.is_drr else asset.ownership_share,
            }
        )
        self._rules = _fragment(asset_day.rules)
        self._offers: dict[datetime, orjson.Fragment] = {}

    def content(self, row: Row) -> bytes:
        credit = row.credit
        _, instructed, read, previous_mw, offer, lmp, prices, given, loss_factor, _ = row.inputs
        content = {
            "state": "gap" if row.missing else "settled",
            "code": credit.code,
            "credit": credit.owed,
            "missing": row.missing,
            "estimates": row.estimates,
            "final": row.final,
            "asset": self._asset,
            "figures": {name: str(v) for name, v in zip(_FIGURES, credit[1:], strict=True) if v is not None},
            "inputs": {
                "instruction": instructed
                and {"ddp_mw": instructed.ddp_mw, "statuses": list(compress(_STATUSES, instructed[1:]))},
                "read": read and {"quantity_mw": read[0], "reduction_mw": read[1], "net_supply_mw": read[2]},
                "previous_mw": previous_mw,
                "offer": offer and self._offer(row.interval.hour_start, offer),
                "lmp": None if lmp is None else _plain(lmp),
                "tmsr_price": prices and _plain(prices.tmsr),
                "tmor_price": prices and _plain(prices.tmor),
                "iso_figures": {name: v for name, v in zip(Given._fields, given, strict=True) if v is not None},
                "loss_factor": _plain(loss_factor),
                "rules": self._rules,
            },
        }
        return orjson.dumps(content, default=str)

    def _offer(self, hour_start: datetime, offer: Offer) -> orjson.Fragment:
        if hour_start not in self._offers:
            sent = self._asset_day.offer_as_sent(hour_start)
            assert sent is not None
            self._offers[hour_start] = _fragment(
                {
                    "min_mw": offer.min_mw,
                    "max_mw": offer.max_mw,
                    "blocks": [{"price": block.price, "mw": block.mw} for block in sent.blocks],
                    "sloped": sent.sloped,
                    "ramp_rate": offer.ramp_mw_per_minute,
                    "demand_reduction_limit_mw": sent.demand_reduction_limit_mw,
                }
            )
        return self._offers[hour_start]


def _fragment(value: Any) -> orjson.Fragment:
    return orjson.Fragment(orjson.dumps(value, default=_plain))


REMOVED = b'{"state":"removed"}'


def row_message(asset_id: int, interval: Interval, content: bytes, revision: int) -> Outgoing:
    start = interval.local_start
    head = (
        f'{{"format":1,"type":"row","revision":{revision},"asset_id":{asset_id},"interval_start":"{start}",'
        f'"operating_day":"{start[:10]}","trading_interval":"{interval.label}","hour_end":"{interval.hour_end}",'
    )
    return Outgoing(ROWS_TOPIC, f"{asset_id}/{start}".encode(), head.encode() + content[1:])


def inputs_of(message: ProvisionalRow) -> Inputs:
    """The inputs from which the rules give this row again. Call it inside `exact_arithmetic()`."""
    asset, sent = message.asset, message.inputs
    if asset is None or sent is None:
        raise ValueError("a removed row has no inputs")
    instruction, read, offer = sent.instruction, sent.read, sent.offer
    statuses = [instruction is not None and status in instruction.statuses for status in _STATUSES]
    tmsr, tmor = sent.tmsr_price, sent.tmor_price
    given: dict[str, Decimal] = {str(name): figure for name, figure in sent.iso_figures.items()}
    return Inputs(
        is_drr=asset.kind == "drr",
        instructed=None if instruction is None else Instructed(instruction.ddp_mw, *statuses),
        read=None if read is None else Metered(read.quantity_mw, read.reduction_mw, read.net_supply_mw),
        previous_mw=sent.previous_mw,
        offer=None if offer is None else offer_from(offer, offer.ramp_rate),
        lmp=sent.lmp,
        reserve_prices=None if tmsr is None or tmor is None else ReservePrices(tmsr, tmor),
        given=Given(**given),
        loss_factor=sent.loss_factor,
        ownership_share=asset.ownership_share,
    )
