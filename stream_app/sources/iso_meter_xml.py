"""The ISO's XML form of revenue meter data, as a meter reader submits it and as the ISO gives it back."""

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import count, dropwhile
from xml.etree.ElementTree import Element

from stream_app.events.facts import Origin
from stream_app.events.fields import shown
from stream_app.sources.iso_meter_blocks import Block, Reading
from stream_app.tabular.streams import Content, stream_of
from stream_app.tabular.xml_elements import elements_in

_DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)")
_ROOT = re.compile(r"<([\w.-]+:)?reading_blocks[\s>/]")


def is_meter_xml(head: str) -> bool:
    return head.startswith("<") and bool(_ROOT.search(head))


def xml_blocks(content: Content, name: str, arrival: int) -> Iterator[Block]:
    """It is parsed as text, since an editor may have saved it in another encoding than the one that it declares."""
    numbers = count(1)
    place = f"{name}, reading"
    lines = dropwhile(str.isspace, content.lines())
    blocks = elements_in(stream_of(line.encode(errors="surrogateescape") for line in lines), ["reading_block"])
    for number, block in enumerate(blocks, start=1):
        readings = [_reading(each, Origin(arrival, 0, next(numbers), place)) for each in block.iter("energy_reading")]
        is_demand = block.find("fcm_demand_reading") is not None
        yield Block(
            f"{name}, block {number}",
            _text(block, "asset_id"),
            _text(block, "asset_type_desc") or ("FCM Demand" if is_demand else ""),
            _text(block, "meter_interval_type"),
            _text(block, "reading_block_begin"),
            readings,
        )


def _reading(element: Element, origin: Origin) -> Reading:
    mw = _text(element, "mw")
    if _DECIMAL.fullmatch(mw):
        return Reading(origin, _text(element, "begin"), Decimal(mw))
    cause = f"{shown(mw)} is not a number. Write plain digits, such as 12.5" if mw else "is missing"
    return Reading(origin, _text(element, "begin"), fault=f"MW: {cause}")


def _text(parent: Element, name: str) -> str:
    """An element that comes twice gives both texts, which no field accepts."""
    return " ".join(text.strip() for element in parent.findall(name) for text in element.itertext())
