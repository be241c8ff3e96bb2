"""When the ISO's own figures replace our estimates. One that it made from other inputs would hide its error."""

from decimal import Decimal
from functools import cached_property

from stream_app.events.inputs import IsoFigures
from stream_app.facts.day_facts import DayFacts
from stream_app.facts.versions import stated
from stream_app.rules.calendar import Interval
from stream_app.rules.dispatch_point import economic_dispatch_point
from stream_app.rules.earnings import energy_revenue
from stream_app.rules.exact import ZERO, cents, mw
from stream_app.rules.inputs import Inputs, IsoValues
from stream_app.rules.shown_limits import StatedReserves, shown_offer, with_shown_ability

# What rounding can do to a figure in dollars an hour, and to the MW behind it.
_ROUNDING_DOLLARS = Decimal("0.02")
_ROUNDING_MW = Decimal("0.001")


class IsoFigureSeries:
    """One asset's `iso_figures` for a day. Use it inside `exact_arithmetic()`."""

    def __init__(self, facts: DayFacts, asset_id: int) -> None:
        self.facts = facts.versions.series("iso_figures", asset_id)
        self._rules = facts.opening.rules
        self._checks_a_statement = facts.checks_a_statement

    def applied_to(self, ours: Inputs, interval: Interval) -> Inputs:
        sent = stated(self.facts, interval.start, IsoFigures)
        if sent is None:
            return ours
        given = IsoValues(
            None if sent.edp_mw is None else mw(sent.edp_mw),
            None if sent.reserve_credit is None else cents(sent.reserve_credit),
            None if sent.rrp_credit is None else cents(sent.rrp_credit),
        )
        if given.edp_mw is not None and sent.tmsr_mw is not None and sent.tmor_mw is not None and ours.offer:
            reserves = StatedReserves(
                given.edp_mw, mw(sent.tmsr_mw), mw(sent.tmor_mw), given.reserve_credit, self._spins
            )
            shown = with_shown_ability(ours, reserves)
            our_edp_mw = economic_dispatch_point(ours, self._rules) or ZERO
            if shown_offer(shown, ours.offer, our_edp_mw, reserves) == ours.offer:
                ours = shown
            else:
                given = IsoValues(rrp_credit=given.rrp_credit)
        if _is_at_another_price(sent, ours) or (self._checks_a_statement and sent.is_from_a_statement):
            given = given._replace(edp_mw=None)
        return ours._replace(given=given, final=ours.final._replace(edp=ours.final.edp or given.edp_mw is not None))

    @cached_property
    def _spins(self) -> bool:
        """Whether any of the day's figures shows that the asset gives TMSR."""
        events = (fact.event for fact in self.facts.values())
        return any(isinstance(event, IsoFigures) and event.tmsr_mw for event in events)


def _is_at_another_price(sent: IsoFigures, ours: Inputs) -> bool:
    if sent.priced_mw is None or sent.priced_dollars is None or ours.lmp is None:
        return False
    at_our_price = energy_revenue(sent.priced_mw, sent.priced_reduction_mw, ours.lmp, ours.loss_factor)
    return abs(at_our_price - sent.priced_dollars) > _ROUNDING_DOLLARS + _ROUNDING_MW * abs(ours.lmp)
