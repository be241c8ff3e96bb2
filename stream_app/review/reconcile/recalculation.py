"""Our calculation of one row, as the ISO's figures go into it. The EDP and codes 40 and 41 follow each of them."""

from collections.abc import Mapping
from decimal import Decimal
from itertools import product
from typing import Any, Literal

from stream_app.reports.reading.statement import stated
from stream_app.review.cells import MW_SLACK, ROUNDING_DOLLARS, agree, text_of
from stream_app.review.derived import DERIVED, implied_lmp, larger_first, output_of, recomputed, stated_reserves
from stream_app.rules.credit import work_out
from stream_app.rules.dispatch_point import economic_dispatch_point
from stream_app.rules.earnings import energy_cost, energy_revenue
from stream_app.rules.exact import cents, mw, plain
from stream_app.rules.inputs import Inputs
from stream_app.rules.metering import Metered
from stream_app.rules.readings import Rules
from stream_app.rules.shown_limits import shown_offer, with_shown_ability


class Recalculation:
    """Each method that puts a figure in gives ours and the ISO's, in words. No input may be missing."""

    def __init__(self, inputs: Inputs, rules: Rules, iso: Mapping[str, Any]) -> None:
        self._inputs, self._rules, self._iso = inputs, rules, iso
        self._figures: dict[str, Decimal] = {}

    def values(self) -> dict[str, Any]:
        credit = work_out(self._inputs, self._rules)
        assert credit is not None
        values = credit._asdict() | {"ownership_share": self._inputs.ownership_share} | self._figures
        if credit.code is None:
            for name in DERIVED:
                values[name] = recomputed(name, values, self._inputs.kind, self._rules)
        return values

    def owed(self) -> Decimal:
        owed: Decimal = self.values()[self._inputs.kind.owed_column]
        return owed

    def put_in_price(self) -> str:
        """Our own LMP stays if it gives the ISO's revenue. Else a whole number of cents is the likeliest."""
        ours, kind, loss_factor = self._inputs.lmp, self._inputs.kind, self._inputs.loss_factor
        implied = implied_lmp(self._iso, kind, loss_factor, sides := larger_first(self._iso, kind))
        if ours is None or implied is None:
            return ""
        side = sides[0]

        def gives_the_revenue(lmp: Decimal) -> bool:
            revenue = energy_revenue(*output_of(side, self._iso), lmp, loss_factor)
            return bool(abs(revenue - self._iso[kind.at_the_lmp(side)]) <= ROUNDING_DOLLARS + MW_SLACK * abs(lmp))

        lmp = next(filter(gives_the_revenue, (ours, cents(implied))), implied)
        self._inputs = self._inputs._replace(lmp=lmp)
        return f"LMP {cents(ours)} against {cents(lmp)}"

    def put_in_reserve_ability(self, spins: bool) -> str:
        """Which reserves the asset gives, if its record does not say and the ISO's columns do."""
        ours = self._inputs.reserve_ability
        if reserves := stated_reserves(self._iso, spins):
            self._inputs = with_shown_ability(self._inputs, reserves)
        return f"{ours} against {self._inputs.reserve_ability}. If that is right, give it as `reserves` in its record"

    def put_in_limit(self, name: Literal["ramp_mw_per_minute", "max_mw"]) -> str:
        """The ramp rate or the maximum that the ISO's reserve columns give away."""
        offer = self._inputs.offer
        our_edp_mw = economic_dispatch_point(self._inputs, self._rules)
        reserves = stated_reserves(self._iso)
        if offer is None or our_edp_mw is None or reserves is None:
            return ""
        shown = getattr(shown_offer(self._inputs, offer, our_edp_mw, reserves), name)
        self._inputs = self._inputs._replace(offer=offer._replace(**{name: shown}))
        unit = "MW" if name == "max_mw" else "MW a minute"
        return f"{plain(getattr(offer, name))} against {plain(shown)} {unit}, as its TMSR and TMOR show"

    def put_in_actual_output(self, previous_mw: Decimal | None) -> str:
        """The report does not say whether the read or the instruction differed. The one that gives its EDP is taken."""
        inputs, ours, instructed = self._inputs, self.values(), self._inputs.instructed
        assert instructed is not None
        actual_mw, reduction_mw = map(mw, output_of("actual", self._iso))
        detail = self._detail("actual_mw")
        candidates = [inputs]
        if (actual_mw, reduction_mw) != output_of("actual", ours):
            read = Metered(actual_mw, reduction_mw, actual_mw - reduction_mw)
            ddps = (min(instructed.ddp_mw, actual_mw), actual_mw)
            candidates = [inputs._replace(read=read, instructed=instructed._replace(ddp_mw=ddp_mw)) for ddp_mw in ddps]
            detail = detail if actual_mw != ours["actual_mw"] else f"reduction {self._detail('actual_reduction_mw')}"
        elif previous_mw is not None:
            detail = (
                f"in the interval before, {text_of('actual_mw', inputs.previous_mw)} against {plain(previous_mw)} MW"
            )
        starts = [inputs.previous_mw] if previous_mw is None else [inputs.previous_mw, mw(previous_mw)]
        candidates = [candidate._replace(previous_mw=start_mw) for start_mw, candidate in product(starts, candidates)]
        self._inputs = next(filter(self._gives_the_edp, candidates), candidates[0])
        return detail

    def put_in_edp(self) -> str:
        """Its split shows the demand reduction limit that the ISO used."""
        detail, offer = self._detail("edp_mw"), self._inputs.offer
        assert offer is not None
        edp_mw, reduction_mw = map(mw, output_of("edp", self._iso))
        if self._inputs.kind.reduces_demand and reduction_mw != min(edp_mw, offer.reduction_limit_mw):
            offer = offer._replace(reduction_limit_mw=reduction_mw)
        self._inputs = self._inputs._replace(offer=offer, given=self._inputs.given._replace(edp_mw=edp_mw))
        return detail

    def put_in(self, *names: str) -> str:
        details = ", and ".join(map(self._detail, names))
        for name in names:
            if (figure := stated(name, self._iso)) is not None:
                self._figures[name] = figure if name == "ownership_share" else cents(figure)
        return details

    def used_another_offer(self) -> bool:
        """Whether either of the ISO's costs lies off our offer curve."""
        offer, iso = self._inputs.offer, self._iso
        assert offer is not None
        slack = ROUNDING_DOLLARS + 2 * MW_SLACK * max(abs(segment.end_price) for segment in offer.curve)
        stated_costs = {side: iso[self._inputs.kind.on_the_curve(side)] for side in ("edp", "actual")}
        return any(
            abs(energy_cost(*output_of(side, iso), offer.curve, self._inputs.loss_factor, self._rules) - cost) > slack
            for side, cost in stated_costs.items()
            if cost is not None
        )

    def _gives_the_edp(self, inputs: Inputs) -> bool:
        return agree("edp_mw", economic_dispatch_point(inputs, self._rules), self._iso["edp_mw"], ROUNDING_DOLLARS)

    def _detail(self, name: str) -> str:
        unit = " MW" if name.endswith("_mw") else ""
        return f"{text_of(name, self.values()[name])} against {text_of(name, self._iso.get(name))}{unit}"
