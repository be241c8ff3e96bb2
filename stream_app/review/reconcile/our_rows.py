"""Our events, settled into rows that can stand beside a report's and still know their inputs."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from operator import attrgetter

from stream_app.ledger.asset_day import AssetDay, Row
from stream_app.ledger.day_facts import DayFacts
from stream_app.ledger.reads import READ_TYPES
from stream_app.ledger.versions import Versions
from stream_app.reports.extracts import record_columns
from stream_app.reports.layouts import Layout, layouts_of
from stream_app.reports.reading.statement import Heading, Statement, StatementRow
from stream_app.review.explain.provenance import Source, sources_of
from stream_app.review.scopes import Scope
from stream_app.rules.calendar import Interval
from stream_app.rules.credit import figures_of, settle_interval
from stream_app.rules.readings import Rules
from stream_app.settlement.settled_day import SettledAssetDay, settle_fleet
from stream_app.sources.iso_statements import is_trued_up
from stream_app.sources.items import Incoming, Item

_TITLE = "our events"
_NOT_VALUES = ("trading_interval", "hour_end", "trading_hour")


@dataclass(slots=True)
class OurRow(StatementRow):
    """A credit row of ours."""

    settled: Row
    asset_day: AssetDay
    records: Versions

    @property
    def is_trued_up(self) -> bool:
        return is_taken_from_a_statement(self.asset_day, self.interval)

    def without(self, given: str) -> "OurRow":
        """The row with our own estimate in place of a figure that the ISO gave."""
        if getattr(self.settled.inputs.given, given) is None:
            return self
        settled = _without(given, self.settled, self.asset_day.rules)
        figures = {name: figure for name, figure in settled.credit._asdict().items() if name in self.values}
        return replace(self, settled=settled, values=self.values | figures)

    def sources(self) -> list[Source]:
        return sources_of(self.asset_day, self.interval, self.records)


@dataclass
class OurStatement(Statement):
    horizon: int = 0


def own_first(items: Iterable[Item]) -> Iterator[Item]:
    """A true-up's reads and instructions would agree with the ISO, so they are kept only for assets with no others."""
    own: set[tuple[str, int]] = set()
    taken: list[Incoming] = []
    for item in items:
        if not isinstance(item, Incoming) or item.event.type not in (*READ_TYPES, "dispatch"):
            yield item
        elif not is_trued_up(item.event):
            own.add(("meter" if item.event.type in READ_TYPES else item.event.type, item.event.subject))
            yield item
        elif (item.event.type, item.event.subject) not in own:
            taken.append(item)
    yield from (item for item in taken if (item.event.type, item.event.subject) not in own)


def our_statements(facts: DayFacts, records: Versions, subjects: Collection[str]) -> list[Statement]:
    """For each customer, the day's credit rows and its rows of the other `subjects`. Call it in `exact_arithmetic`."""
    statements: dict[Scope, OurStatement] = {}
    horizon, rules = facts.horizon(), facts.opening.rules
    for settled in _by_owner(settle_fleet(facts, horizon)):
        asset = settled.asset
        for layout in layouts_of(settled.asset_day.kind, has_subaccount=False, twins=True):
            if layout.holds_credit or layout.subject in subjects:
                whose = asset.customer_id, asset.customer_name
                heading = Heading(layout, facts.day.date, None, *whose, status="preliminary", rules=rules)
                empty = OurStatement(_TITLE, _TITLE, heading, horizon=horizon)
                statement = statements.setdefault(Scope.of(heading), empty)
                statement.rows += _rows(layout, settled, records)
    return [statement for statement in statements.values() if horizon or statement.rows]


def _by_owner(fleet: Iterable[SettledAssetDay]) -> Iterator[SettledAssetDay]:
    """An EDP that was taken from a statement cannot vouch for the statement, so ours is put back."""
    for settled in fleet:
        day = settled.asset_day
        rows = [
            _without("edp_mw", row, day.rules) if is_taken_from_a_statement(day, row.interval) else row
            for row in settled.rows
        ]
        yield from replace(settled, rows=rows).by_owner


def _rows(layout: Layout, settled: SettledAssetDay, records: Versions) -> Iterator[StatementRow]:
    record, whose = record_columns(settled.asset), (0, layout.kind, settled.asset.asset_id)
    blank = {name: record.get(name) for name in layout.names if name not in _NOT_VALUES}
    if layout.holds_credit:
        names = figures_of(layout.kind)
        pick = attrgetter(*names)
        for row in settled.rows:
            figures = dict(zip(names, pick(row.credit), strict=True))
            yield OurRow(*whose, row.interval, blank | figures, row, settled.asset_day, records)
    elif layout.content == "day-ahead dispatch":
        yield from (StatementRow(*whose, hour, blank | values) for hour, values in settled.day_ahead_rows)
    else:
        for row, values in zip(settled.rows, settled.real_time_rows, strict=True):
            yield StatementRow(*whose, row.interval, blank | values)


def is_taken_from_a_statement(asset_day: AssetDay, interval: Interval) -> bool:
    """Whether the interval's `iso_figures` come from a true-up, and so cannot vouch for that statement."""
    fact = asset_day.facts.versions.series("iso_figures", asset_day.asset.asset_id).get(interval.start)
    return fact is not None and is_trued_up(fact.event)


def _without(given: str, row: Row, rules: Rules) -> Row:
    inputs = row.inputs._replace(given=row.inputs.given._replace(**{given: None}))
    return row._replace(inputs=inputs, credit=settle_interval(inputs, rules)[0])
