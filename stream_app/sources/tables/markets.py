"""Which market a table is of. Day-ahead offers, bids and prices have the very columns of real-time ones."""

import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath

from stream_app.events.codec import BadEvent
from stream_app.events.fields import shown
from stream_app.sources.tables.header import Header
from stream_app.sources.tables.mapping import SEE_MAPPING, TableRule
from stream_app.sources.tables.vocabulary import DAY_AHEAD_TYPES, LMP_TYPES, TIME_COLUMNS, type_named, type_suggested_by
from stream_app.tabular.rows import BadFile, SheetRow, key_of

_DAY_AHEAD = re.compile(r"day.?ahead|(?<![a-z])da(m|hr|lmp)?(?![a-z])", re.IGNORECASE)
_REAL_TIME = re.compile(r"real.?time|(?<![a-z])rt(m|d|hr|lmps?|offers?|bids?|prices?)?(?![a-z])", re.IGNORECASE)
# In a name, DA must be a word and no part of a serial number, and DAM may be a hydro station.
_DAY_AHEAD_NAME = re.compile(r"day.?ahead|(?<![a-z0-9])da((lmp|offer|bid|price)s?|(?=20\d{6})|(?![a-z0-9]))", re.I)
_DAM = re.compile(r"(?<![a-z])dam(?![a-z])", re.IGNORECASE)
_FIVE_MINUTE_MARKET = re.compile(r"(isone|nepool)|((realtime|rt)(market|m|d|lmp)?)?((5|five)m(in(ute)?s?)?)?")
_LONGER = re.compile(r"hour|(?<![a-z])(rt)?hr|15", re.IGNORECASE)
_WITHIN_AN_HOUR = re.compile(r"(?<![0-9:+-])[0-9]{1,2}:(0[5-9]|[1-4][0-9]|5[0-5])")
_OF_EITHER_MARKET = ("day_ahead_award", "commitment", "commitment_offer", "asset")
_SAY_WHICH = f"Add a column called market, with DA or RT, or give it under values {SEE_MAPPING}"


def type_of_table(
    type_name: str, header: Header, titles: Sequence[SheetRow], file: str, sheet: str | None, rule: TableRule
) -> str:
    """The type that its labels, its titles and its name make of that of its columns. Raises `BadFile` if in doubt."""
    if type_name not in DAY_AHEAD_TYPES or "type" in header.given:
        return type_name
    path = PurePath(file)
    own_name = sheet if sheet and type_suggested_by(sheet) else path.name
    if type_name == "offer" and rule.type is None and "commit" in own_name.casefold():
        return "commitment_offer"
    label = _price_label(header.labels, type_name)
    if _DAY_AHEAD.search(label):
        return DAY_AHEAD_TYPES[type_name]
    folder = path.parent.name if _DAY_AHEAD.fullmatch(path.parent.name) else ""
    name = next((name for name in (sheet or "", path.name, folder) if _names_a_market(name)), "")
    texts = [name, *(cell[:500] for row in titles for cell in row.cells)]
    clue = next(filter(_DAY_AHEAD_NAME.search, texts), None) or next(filter(_DAM.search, texts), None)
    if clue is None or _REAL_TIME.search(label):
        return type_name
    # A workbook's name may be about only some of its sheets.
    is_far_off = clue == path.name != own_name
    if _DAY_AHEAD_NAME.search(clue) and not (is_far_off or rule.type or any(map(_REAL_TIME.search, texts))):
        return DAY_AHEAD_TYPES[type_name]
    # Hourly prices are refused as real-time ones anyway.
    if type_name == "price" or "market" in header.given:
        return type_name
    raise BadFile(f"{shown(clue)} may mean that these are day-ahead {type_name}s. {_SAY_WHICH}")


def check_day_ahead_prices(type_name: str | None, header: Header, sample: Sequence[SheetRow]) -> None:
    """They must be hourly, or each hour's first five-minute price would pass for its day-ahead one."""
    for values in map(header.values, sample):
        own_type = type_named(values["type"]) if "type" in values else type_name
        if type_of_row(own_type or "", values.get("market")) != "day_ahead_price":
            continue
        for name in TIME_COLUMNS["day_ahead_price"]:
            if _WITHIN_AN_HOUR.search(values.get(name, "")):
                cause = f"it says that its prices are day-ahead, which are hourly, but has one at {shown(values[name])}"
                raise BadFile(f"{cause}. If they are real-time prices, take out the word that says otherwise")


def type_of_row(type_name: str, market: str | None) -> str:
    return DAY_AHEAD_TYPES.get(type_name, type_name) if _DAY_AHEAD.search(market or "") else type_name


def source_of(text: str) -> str:
    """A commitment's source. What names neither market is left for the event's own check."""
    if _DAY_AHEAD.fullmatch(text):
        return "Day-Ahead"
    return "Real-Time" if _REAL_TIME.fullmatch(text) else text


def check_labels(labels: Mapping[str, str], type_name: str) -> None:
    """Raises `ValueError` if the label over the prices names another market than the rows' type."""
    label = _price_label(labels, type_name)
    if type_name in DAY_AHEAD_TYPES.values() and _REAL_TIME.search(label):
        raise ValueError(f"{shown(label)} is another market than that of {type_name} events. Correct one of them")
    is_longer = type_name == "price" and _LONGER.search(label.lower().replace("mwh", ""))
    if is_longer or (type_name in DAY_AHEAD_TYPES and _DAY_AHEAD.search(label)):
        raise ValueError(f"{shown(label)} is another market. Give {_wanted(type_name)}")


def check_market(text: str, type_name: str) -> None:
    """Of a row's own market. Only a five-minute price has to be of one that dloc knows."""
    if type_name in DAY_AHEAD_TYPES.values():
        if _REAL_TIME.search(text):
            raise BadEvent(f"{shown(text)} is another market than the table's, which is day-ahead", "market")
        return
    if type_name in _OF_EITHER_MARKET or _FIVE_MINUTE_MARKET.fullmatch(key_of(text)):
        return
    is_price = type_name in ("price", "reserve_price")
    if _DAY_AHEAD.search(text) or (is_price and _LONGER.search(text)):
        raise BadEvent(f"{shown(text)} is another market. Give {_wanted(type_name)}", "market")
    if is_price:
        cure = f"If these are five-minute real-time prices, ignore the column {SEE_MAPPING}"
        raise BadEvent(f"{shown(text)} is a market that dloc does not know. {cure}", "market")


def _wanted(type_name: str) -> str:
    return "five-minute real-time prices" if type_name in ("price", "reserve_price") else "the real-time market's rows"


def _price_label(labels: Mapping[str, str], type_name: str) -> str:
    return labels.get("lmp" if type_name in LMP_TYPES else "price_1", "")


def _names_a_market(name: str) -> bool:
    return any(words.search(name) for words in (_DAY_AHEAD_NAME, _DAM, _REAL_TIME))
