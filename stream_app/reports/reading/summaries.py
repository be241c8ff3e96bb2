"""The ISO's own totals of the credit, in SR_RTNCPCSTLMNTSUM (by day) and SD_RTNCPCPYMTHR (by asset and hour)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from stream_app.core.columns import ASSET, Column
from stream_app.credits.registry import ROW_CREDIT
from stream_app.reports.reading.labels import hour_end_from
from stream_app.reports.reading.recognition import OtherFile, ReportStamp
from stream_app.reports.reading.values import reader_for
from stream_app.rules.exact import ZERO_DOLLARS, cents
from stream_app.tables.text import as_typed
from stream_app.tabular.mis import DataRow, Section
from stream_app.tabular.numbers import decimal_mark
from stream_app.tabular.rows import BadFile, key_of

CODES = ("SR_RTNCPCSTLMNTSUM", "SD_RTNCPCPYMTHR")
_LABEL = ROW_CREDIT.summary_label
_OF_A_PART = key_of(_LABEL)
_OF_THE_WHOLE = key_of(f"Participant {_LABEL}")
_BY_HOUR = {"assetid", "tradinginterval", _OF_A_PART}


@dataclass
class IsoSummary:
    """One of the ISO's summaries, of a whole customer or, if it has a `subaccount_id`, of that subaccount alone.

    `by_hour` is by asset and Hour End. It is None in the daily summary, and `total` in the hourly one.
    """

    title: str
    day: date
    version: datetime | None
    customer_id: int | None
    total: Decimal | None = None
    by_subaccount: dict[str, Decimal] = field(default_factory=dict)
    by_hour: dict[tuple[int, str], Decimal] | None = None
    subaccount_id: str = ""

    @property
    def key(self) -> tuple[date, int | None, str, bool]:
        """Summaries with one key are versions of one report."""
        return self.day, self.customer_id, self.subaccount_id, self.by_hour is None


class SummaryFile(OtherFile):
    """To whatever has no use for a summary, it is just another file."""

    def __init__(self, summary: IsoSummary) -> None:
        super().__init__("this is a summary of the ISO's, which only reconcile and month read")
        self.summary = summary


def holds_totals(section: Section) -> bool:
    keys = section.positions.keys()
    by_subaccount = {"subaccountid", _OF_A_PART} <= keys and keys.isdisjoint(("assetid", "tradinginterval"))
    return _OF_THE_WHOLE in keys or keys >= _BY_HOUR or by_subaccount


def summary_of(
    title: str, stamp: ReportStamp, sections: Sequence[Section], records: Sequence[DataRow], delimiter: str | None
) -> IsoSummary:
    summary = IsoSummary(title, stamp.day, stamp.version, stamp.customer_id)
    summary.subaccount_id = stamp.subaccount_id or _subaccount_in(records, stamp)
    summary.total = ZERO_DOLLARS if any(_OF_THE_WHOLE in section.positions for section in sections) else None
    hours: dict[tuple[int, str], Decimal] = {}
    mark = decimal_mark((text for _, row in records for text in row.cells if text and not text.isdigit()), delimiter)
    read_dollars = reader_for(Column("credit", _LABEL, "$"), mark)
    read_asset_id = reader_for(ASSET[0], mark)
    for section, row in records:
        cells = {key: row.cell(position) for key, position in section.positions.items()}
        try:
            written = cells.get(_OF_THE_WHOLE) or cells.get(_OF_A_PART) or "0"
            amount = cents(read_dollars(written) or ZERO_DOLLARS)
            if _OF_THE_WHOLE in cells:
                summary.total = (summary.total or ZERO_DOLLARS) + amount
            elif "assetid" not in cells:
                summary.by_subaccount[as_typed(cells["subaccountid"])] = amount
            elif (hour := hour_end_from(cells["tradinginterval"])) and cells["assetid"]:
                key = read_asset_id(cells["assetid"]), hour
                hours[key] = hours.get(key, ZERO_DOLLARS) + amount
            else:
                raise ValueError("the row needs an Asset ID, and an hour as its Trading Interval")
        except ValueError as error:
            raise BadFile(f"line {row.number}: {error}") from None
    summary.by_hour = hours if any(section.positions.keys() >= _BY_HOUR for section in sections) else None
    return summary


def _subaccount_in(records: Sequence[DataRow], stamp: ReportStamp) -> str:
    """For a subaccount's summary whose name does not say whose it is. In it, the subaccount comes before the hour."""
    subaccounts = set()
    for section, row in records:
        position = section.positions.get("subaccountid")
        comes_first = position is not None and position < section.positions.get("tradinginterval", 0)
        if position is not None and (comes_first or stamp.code.endswith("SUB")):
            subaccounts.add(as_typed(row.cell(position)))
    return subaccounts.pop() if len(subaccounts) == 1 else ""
