"""A fleet's day, in which a fact that breaks the calculation costs only the assets that use it."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from stream_app.core.credit_hour import CreditHour
from stream_app.core.line import IntervalLine
from stream_app.credits.registry import CREDIT_SHEET, PAYMENT_REPORTS, layouts_of
from stream_app.events.inputs import Asset
from stream_app.facts.day_facts import DayFacts
from stream_app.reports.extracts import Extract, ReportKey
from stream_app.rules.kinds import KINDS
from stream_app.settlement.blame import blame
from stream_app.settlement.credit_hours import credit_hours
from stream_app.settlement.payments import payment_extracts
from stream_app.settlement.settled_day import SettledAssetDay, settle_asset_day


class Outcome(NamedTuple):
    """If the asset could not be `settled`, `failure` says why, and its extracts make its reports incomplete."""

    asset: Asset
    settled: SettledAssetDay | None
    extracts: list[Extract]
    failure: str = ""
    hours: Sequence[CreditHour] = ()

    @property
    def rows_or_failure(self) -> Sequence[IntervalLine] | str:
        return self.settled.rows if self.settled else self.failure


def outcomes(
    facts: DayFacts, horizon: int, twin_reports: bool = False, never_final: Collection[int] = ()
) -> Iterator[Outcome]:
    """Each asset in turn, so that a caller need not keep all their rows. Twin reports are made only on request.

    The reports do not call the assets in `never_final` final, whatever their inputs say.
    """
    for asset in facts.opening.assets.values():
        yield _outcome(facts, asset, horizon, twin_reports, may_be_final=asset.asset_id not in never_final)


def _outcome(facts: DayFacts, asset: Asset, horizon: int, twin_reports: bool, may_be_final: bool) -> Outcome:
    def attempt(some_facts: DayFacts) -> Outcome:
        some_facts.horizon_of(asset.asset_id)
        settled = settle_asset_day(some_facts, asset.asset_id, horizon)
        hours = [hour if may_be_final else hour._replace(final=False) for hour in credit_hours(settled)]
        extracts = [*settled.extracts(twin_reports), *payment_extracts(settled, hours)]
        for extract in extracts:
            extract.final = extract.final and may_be_final
        return Outcome(asset, settled, extracts, hours=hours)

    try:
        return attempt(facts)
    except MemoryError:
        raise
    except Exception as error:
        return Outcome(asset, None, list(_absences(asset, twin_reports)), blame(facts, asset.asset_id, error, attempt))


def _absences(asset: Asset, twin_reports: bool) -> Iterator[Extract]:
    kind = KINDS[asset.kind]
    payments = [report.layout for report in PAYMENT_REPORTS.values() if report.has_part_for(kind)]
    for record in map(asset.as_owned_by, asset.owners):
        for layout in (*layouts_of(kind, record.subaccount_id is not None, twin_reports), *payments, CREDIT_SHEET):
            yield Extract(ReportKey.of(layout, record), asset.asset_id, record.customer_name, [], [], cut_short=True)
