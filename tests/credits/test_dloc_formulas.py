"""The declared formulas against the arithmetic in `calculation`, on seeded days."""

import re
from decimal import Decimal
from fractions import Fraction

import pytest

from stream_app.batch.days import sorted_by_day
from stream_app.core.input_texts import input_texts
from stream_app.credits.dloc.formulas import formulas_for, formulas_of
from stream_app.rules.choices import Rules
from stream_app.rules.kinds import KINDS
from stream_app.rules.offer import cost_up_to
from stream_app.settlement.settled_day import settle_fleet
from stream_app.sources.paths import read_paths
from tests.support.events import write_events
from tests.support.scenarios import scenario

CREDITS = ("initial_credit", "adjusted_credit", "participant_share")


def worked_rows(rules, folder):
    events = write_events(folder / "events.jsonl", [event for _, event in scenario(5, hours=2)])
    with sorted_by_day(read_paths([events]), rules) as source:
        days = [day.load(source.findings) for day in source.days()]
    rows = [row for facts in days for settled in settle_fleet(facts, facts.horizon()) for row in settled.rows]
    return [row for row in rows if row.figures.edp_mw and row.figures.actual_mw]


def value_as_printed(working, curve):
    def area(output):
        cost, divisor = cost_up_to(Decimal(output.numerator) / output.denominator, curve)
        return Fraction(cost) / Fraction(divisor)

    text = working.replace("∞", "999999").translate(str.maketrans({"×": "*", "−": "-", "≥": ">="}))
    text = re.sub(r"\d+(\.\d+)?", r"Fraction('\g<0>')", text.replace(", else", " else"))
    return eval(text, {"Fraction": Fraction, "C": area, "W": area})


@pytest.mark.parametrize("rules", [Rules(), Rules(loss_on_cost="pro_rata")], ids=str)
def test_every_formula_as_it_is_printed_comes_to_the_figure_that_is_reported(rules, tmp_path):
    checked = set()
    for row in worked_rows(rules, tmp_path):
        figures = {name: figure for name, figure in row.figures._asdict().items() if figure is not None}
        texts = input_texts(row.inputs) | {name: str(figure) for name, figure in figures.items()}
        for name, formula in formulas_for(row.inputs, rules).items():
            if row.figures.code is None or name not in CREDITS:
                exact = value_as_printed(formula.with_numbers(texts), row.inputs.offer.curve)
                half = Fraction(1, 2000 if name.endswith("_mw") else 200)
                assert abs(exact - Fraction(figures[name])) <= half, (name, row)
                checked.add((row.inputs.kind.name, name))

    assert checked == {(kind.name, name) for kind in KINDS.values() for name in formulas_of(kind, rules)}


def test_a_formula_is_written_with_only_the_brackets_that_it_needs():
    formulas = formulas_of(KINDS["drr"], Rules())
    cells = {"edp_revenue": "B2", "edp_cost": "C2"}

    assert formulas["edp_revenue"].in_words() == "LMP × (EDP + f × EDP reduction)"
    assert formulas_of(KINDS["generator"], Rules())["edp_revenue"].in_words() == "LMP × EDP"
    assert formulas["edp_profit"].with_numbers({"edp_revenue": "5", "edp_cost": "-2"}) == "(5 − (-2)) / 12"
    assert formulas["edp_profit"].with_cells(cells) == "(B2-C2)/12"
