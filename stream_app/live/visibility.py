"""How much of a day readers are shown."""

from decimal import Decimal
from typing import NamedTuple

from stream_app.core.line import IntervalLine
from stream_app.rules.metering import SiteSum


class Visibility(NamedTuple):
    """`ended` intervals are over, and `due` of them are past their grace. Closing a day sets both to its horizon."""

    ended: int = 0
    due: int = 0
    closed: bool = False
    large_credit_dollars: Decimal | None = None
    large_loss_dollars: Decimal | None = None

    def shows(self, row: IntervalLine) -> bool:
        """A complete row shows once it is metered or over; one that lacks an input or a site, once it is overdue."""
        number = row.interval.number
        if number < self.due:
            return True
        if self.closed or row.missing or (isinstance(row.inputs.basis, SiteSum) and not row.inputs.basis.is_whole):
            return False
        return row.inputs.read is not None or number < self.ended
