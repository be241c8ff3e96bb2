"""The Rapid Response Pricing Opportunity Cost credit: for being held down while a fast-start unit sets the price.

Only the ISO's pricing program can make it (III.F.2.3.10). Until the ISO gives it, it is inside our Dispatch LOC.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from stream_app.core.columns import Column
from stream_app.core.credit import Credit, Needed, rows_in
from stream_app.core.line import Line, shared_among_owners
from stream_app.facts.asset_day import AssetDay
from stream_app.rules.calendar import Interval
from stream_app.rules.kinds import DARD, DRR, GENERATOR

_FIGURE = Column(
    "rapid_response_credit",
    "Rapid Response Pricing Opportunity Cost NCPC Credit",
    "$",
    "the ISO's figure, or 0 under a status code",
    "A27",
    "III.F.2.3.10",
)


class RapidResponseFigures(NamedTuple):
    rapid_response_credit: Decimal | None


def work_out(day: AssetDay, _: Sequence[Interval], needed: Needed) -> list[Line]:
    """There is a line where the ISO gave a figure above 0, and in a gap."""
    lines = []
    for row in rows_in(needed):
        given = row.inputs.given.rrp_credit
        if row.missing:
            figures = RapidResponseFigures(None)
            lines.append(Line(interval=row.interval, end=row.end, figures=figures, final=False, missing=row.missing))
        elif given and row.has_working:
            figures = RapidResponseFigures(given)
            owed = shared_among_owners(given, day.asset)
            lines.append(Line(interval=row.interval, end=row.end, figures=figures, owed=owed, final=row.final))
    return lines


RAPID_RESPONSE = Credit(
    name="rrp",
    title="Rapid response credit",
    account="Rapid response revenue",
    kinds=(DRR, GENERATOR, DARD),
    needs=("dloc",),
    figures=(_FIGURE,),
    reports=(),
    work_out=work_out,
)
