"""One row as a tree of figures, each with its formula filled in. Every value is the calculation's own."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TypedDict

from stream_app.review.explain.input_texts import input_texts, read_working
from stream_app.review.explain.provenance import Source
from stream_app.rules import codes, provisions
from stream_app.rules.assumptions import assumptions_under
from stream_app.rules.columns import Column, figures_by_name
from stream_app.rules.credit import forgone, owed_to_all, settle_interval
from stream_app.rules.dispatch_point import best_output, ramp_start
from stream_app.rules.doubts import DOUBTS, Cause
from stream_app.rules.earnings import reduction_in_reserves, reserves_at
from stream_app.rules.exact import ZERO_MW, exact_arithmetic, mw
from stream_app.rules.formulas import formula_in_words, formulas_for
from stream_app.rules.inputs import Given, Inputs
from stream_app.rules.profiles import Profiled
from stream_app.rules.readings import Choice, Rules


class Node(TypedDict):
    """A figure. One that the tree has already shown is `repeated`, and has its value but no working or children.

    `value` is None for a missing input. `working` is the formula with its numbers filled in. `source` names the
    entries of `Explanation.sources` that the figure was read from, and `provision` where the ISO states its rule.
    """

    name: str
    label: str
    value: str | None
    unit: str
    formula: str
    working: str
    estimate: bool
    provision: str | None
    assumptions: list[str]
    source: str | None
    repeated: bool
    children: list["Node"]


class Code(TypedDict):
    code: int
    meaning: str
    because: str
    provision: str


class Doubt(TypedDict):
    cause: Cause
    meaning: str
    cure: str


class Explanation(TypedDict):
    """`credit` is None in a gap, where `missing` names the types of event that the row lacks.

    `credit` is for all the owners, and `tree` for the first. `rules` has the settings that are not at their defaults.
    `forgone` is what a status code cost, if the row has the inputs to tell.
    """

    credit: str | None
    forgone: str | None
    code: int | None
    codes: list[Code]
    missing: list[str]
    doubts: list[Doubt]
    estimates: list[str]
    assumptions: dict[str, str]
    rules: dict[str, Choice]
    tree: Node
    sources: list[Source]


_READ_FROM = {
    **dict.fromkeys(("ddp_mw", "status"), "dispatch"),
    "telemetry_mw": "meter",
    "energy_mwh": "hourly_meter",
    **dict.fromkeys(("tmsr_price", "tmor_price"), "reserve_price"),
    "previous_mw": "previous_meter",
    "lmp": "price",
    "loss_factor": "pool_day",
    "ownership_share": "asset",
}
_OF_THE_READ = ("metered_mw", "reduction_mw", "net_supply_mw")
_OF_THE_OFFER = ("curve", "min_mw", "max_mw", "ramp_rate", "reduction_limit_mw", "available_mwh")
_NEEDED = ("ddp_mw", "metered_mw", "curve", "lmp", "tmsr_price", "tmor_price")


def explain_row(inputs: Inputs, rules: Rules, doubts: Sequence[Cause], sources: Sequence[Source] = ()) -> Explanation:
    """Settle the row and show how. The result is ready for JSON: numbers are strings."""
    with exact_arithmetic():
        row = _Row(inputs, rules)
        tree = row.node(inputs.kind.owed_column)
        owed = owed_to_all(row.credit, inputs)
        cost = forgone(inputs, rules) if row.credit.code in codes.STATUS_CODES else ()
    used = {"A1", "A2"}.union(*(node["assumptions"] for node in nodes_of(tree)))
    return Explanation(
        credit=None if owed is None else str(owed),
        forgone=str(sum(cost)) if cost else None,
        code=row.credit.code,
        codes=row.codes,
        missing=list(row.missing),
        doubts=[Doubt(cause=cause, meaning=DOUBTS[cause].meaning, cure=DOUBTS[cause].cure) for cause in doubts],
        estimates=[node["name"] for node in nodes_of(tree) if node["estimate"] and not node["repeated"]],
        assumptions=assumptions_under(rules, used),
        rules=rules.changed(),
        tree=tree,
        sources=list(sources),
    )


def nodes_of(tree: Node) -> Iterator[Node]:
    yield tree
    for child in tree["children"]:
        yield from nodes_of(child)


class _Row:
    def __init__(self, inputs: Inputs, rules: Rules) -> None:
        self._inputs, self._rules, self._formulas = inputs, rules, formulas_for(inputs, rules)
        self.credit, self.missing = settle_interval(inputs, rules)
        figures = {name: str(value) for name, value in self.credit._asdict().items() if value is not None}
        self._texts = input_texts(inputs) | figures
        self.codes = [
            Code(code=code, meaning=codes.MEANINGS[code], because=self._why(code), provision=provisions.OF_CODES[code])
            for code in self._codes()
        ]
        self._shown: set[str] = set()

    def node(self, name: str) -> Node:
        column, repeated = figures_by_name(self._inputs.kind)[name], name in self._shown
        self._shown.add(name)
        is_given = name in Given._fields and getattr(self._inputs.given, name) is not None
        formula, working, children = ("", "", []) if repeated or is_given else self._derivation(name)
        return Node(
            name=name,
            label=column.label,
            value=self._texts.get(name),
            unit=column.unit,
            formula=formula,
            working=working,
            estimate=name in Given._fields and not is_given,
            provision=provisions.OF_COLUMNS.get(name),
            assumptions=self._assumptions(column) if formula or name == "curve" else [],
            source="iso_figures" if is_given else self._source(name),
            repeated=repeated,
            children=list(map(self.node, children)),
        )

    def _assumptions(self, column: Column) -> list[str]:
        inputs, names = self._inputs, column.assumptions.split()
        if column.name == "metered_mw" and inputs.basis:
            names.append("A14" if isinstance(inputs.basis, Profiled) else "A15")
        if column.name == "max_mw":
            names.append("A20")
        if column.name == "actual_mw" and inputs.is_regulating_storage:
            names.append("A17")
        return names

    def _source(self, name: str) -> str | None:
        inputs = self._inputs
        if name in _OF_THE_READ:
            return "meter" if inputs.basis is None else None if isinstance(inputs.basis, Profiled) else "site_read"
        if name in _OF_THE_OFFER:
            return "limits" if inputs.offer and name in inputs.offer.limited else inputs.kind.curve_type
        return _READ_FROM.get(name)

    def _derivation(self, name: str) -> tuple[str, str, list[str]]:
        """A figure's formula, its working, and the figures under it."""
        formula = formula_in_words(name, self._inputs.kind, self._rules)
        has_two_parts = self._inputs.kind.reduces_demand and self._inputs.read is not None
        if name in ("adjusted_credit", "participant_share") and self.missing:
            return "", "a gap: an input is missing", list(_NEEDED)
        if name == "adjusted_credit" and self.credit.code in codes.STATUS_CODES:
            return "", f"0 under code {self.credit.code}", ["code"]
        if name == "initial_credit" and self.credit.code is not None:
            return "", f"0 under code {self.credit.code}", ["code", *self._formulas[name].names()]
        if name == "code":
            status = ["status", "metered_mw"] if has_two_parts else ["status"]
            if codes.is_starting_or_stopping(self.credit.code, self._inputs):
                status = ["ddp_mw", "metered_mw", "min_mw"]
            compared = status if self.credit.code in codes.STATUS_CODES else ["edp_mw", "ddp_mw", "metered_mw"]
            return formula, f"min({', '.join(str(code['code']) for code in self.codes)})", compared
        if name == "edp_mw":
            return formula, self._edp_working(), ["lmp", "curve", *self._ramp_figures(), "min_mw", "max_mw"]
        if name == "reserve_credit":
            prices = [price for price in self._formulas["reserve_revenue"].names() if price.endswith("_price")]
            return formula, self._reserve_credit_working(), [self._reserves_held_from(), *prices]
        if name == "metered_mw" and self._inputs.basis:
            return read_working(self._inputs.basis, self._texts)
        if name == "max_mw" and "available_mwh" in self._texts:
            return "at most 12 × the available energy", "", ["available_mwh"]
        if name == "profile_factor":
            return formula, "", ["energy_mwh", "telemetry_mean_mw"]
        if name in ("metered_mw", "ncpc_reduction_mw") and has_two_parts:
            return formula, "", ["reduction_mw", "net_supply_mw"]
        if name not in self._formulas:
            return formula, "", []
        expression = self._formulas[name]
        return expression.in_words(), expression.with_numbers(self._texts), expression.names()

    def _ramp_figures(self) -> list[str]:
        if not self._rules.edp_ramp_limit:
            return []
        starts = [name for name in ("ramp_from_mw", "previous_mw") if name in self._texts]
        return [*starts[:1], "ramp_rate"]

    def _edp_working(self) -> str:
        instructed, offer, lmp = self._inputs.instructed, self._inputs.offer, self._inputs.lmp
        assert instructed is not None and offer is not None and lmp is not None
        kind = self._inputs.kind
        met_mw, beyond = best_output(kind, lmp, offer.curve, instructed.ddp_mw), "above" if kind.consumes else "below"
        meeting = f"meets the LMP at {mw(met_mw)} MW" if met_mw.is_finite() else f"is {beyond} the LMP"
        steps = [f"the {kind.curve_type} {meeting}"]
        if ramp := self._ramp_figures():
            start_mw = ramp_start(self._inputs, instructed.ddp_mw)
            assumed = " (there is no previous read)" if ramp == ["ramp_rate"] else ""
            steps.append(f"it ramps {self._texts['ramp_rate']} MW a minute from {start_mw} MW{assumed}")
        steps.append(f"its limits are {self._texts['min_mw']} and {self._texts['max_mw']} MW")
        if offer.limited:
            steps.append(f"a limits event gave {' and '.join(offer.limited)}")
        return "; ".join(steps)

    def _reserves_held_from(self) -> str:
        return "ddp_mw" if self._inputs.is_regulating_storage else "metered_mw"

    def _reserve_credit_working(self) -> str:
        offer = self._inputs.offer
        assert offer is not None
        if self._inputs.reserve_ability == "none":
            return "the asset gives no reserves"
        held_from_mw = max(ZERO_MW, Decimal(self._texts[self._reserves_held_from()]))
        reserves = reserves_at(held_from_mw, offer, self._inputs)
        reductions = reduction_in_reserves(held_from_mw, *reserves, offer.reduction_limit_mw)
        names = ("edp_mw", "tmsr_mw", "tmor_mw", "tmsr_reduction_mw", "tmor_reduction_mw")
        figures = dict(zip(names, map(str, (held_from_mw, *reserves, *reductions)), strict=True))
        return self._formulas["reserve_revenue"].with_numbers(self._texts | figures)

    def _codes(self) -> list[int]:
        instructed, read = self._inputs.instructed, self._inputs.read
        if self.credit.edp_mw is None or read is None or instructed is None:
            return codes.status_codes(self._inputs)
        applying = codes.output_codes(self.credit.edp_mw, instructed.ddp_mw, read.quantity_mw)
        return [code for code in applying if code != codes.NOT_ABOVE_OUTPUT or not self._inputs.is_regulating_storage]

    def _why(self, code: int) -> str:
        texts, instructed = self._texts, self._inputs.instructed
        if code == codes.NOT_ABOVE_INSTRUCTION:
            return f"the EDP is {texts['edp_mw']} MW and the NCPC DDP {texts['ddp_mw']} MW"
        if code == codes.NOT_ABOVE_OUTPUT:
            return f"the EDP is {texts['edp_mw']} MW and the metered quantity {texts['metered_mw']} MW"
        if codes.is_starting_or_stopping(code, self._inputs):
            both = f"the metered quantity, {texts['metered_mw']} MW, and the NCPC DDP, {texts['ddp_mw']} MW"
            return f"{both}, are below its minimum of {texts['min_mw']} MW"
        if code == codes.OFFLINE and instructed is not None and not instructed.offline:
            return f"the metered quantity is {texts['metered_mw']} MW"
        return f"during some of the interval, its instruction's status was: {texts['status']}"
