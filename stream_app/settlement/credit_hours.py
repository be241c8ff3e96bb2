"""A settled day's credits, hour by hour."""

from collections.abc import Sequence
from itertools import groupby

from stream_app.core.credit_hour import CreditHour
from stream_app.core.line import Line, joined, owed_in_all
from stream_app.credits.registry import CREDITS
from stream_app.rules.exact import exact_arithmetic
from stream_app.settlement.settled_day import SettledAssetDay


def credit_hours(settled: SettledAssetDay) -> list[CreditHour]:
    """For each owner and credit, the hours that have a line of it. An hour without one owes nothing."""
    hours = []
    with exact_arithmetic():
        for owned in settled.by_owner:
            for credit, lines in owned.credits.items():
                for _, of_an_hour in groupby(lines, lambda line: line.interval.hour_start):
                    hours.append(_credit_hour(owned, credit, list(of_an_hour)))
    return hours


def _credit_hour(owned: SettledAssetDay, credit: str, lines: Sequence[Line]) -> CreditHour:
    asset = owned.asset
    missing = joined(line.missing for line in lines)
    return CreditHour(
        hour_start=lines[0].interval.hour_start,
        operating_day=owned.asset_day.facts.day.date,
        hour_end=lines[0].interval.hour_end,
        asset_id=asset.asset_id,
        asset_name=asset.name,
        kind=asset.kind,
        customer_id=asset.customer_id,
        customer_name=asset.customer_name,
        subaccount_id=asset.subaccount_id,
        subaccount_name=asset.subaccount_name,
        credit=credit,
        amount=None if missing and CREDITS[credit].is_settled_by_period else owed_in_all(lines),
        missing=missing,
        estimates=joined(line.estimates for line in lines),
        doubts=joined(line.doubts for line in lines),
        final=all(line.final for line in lines),
        opted_in=owned.asset_day.is_opted_in,
    )
