"""Which figure each word of a formula stands for, so that the formulas in `rules.columns` can be filled in."""

import re
from collections.abc import Mapping

from stream_app.rules.columns import COLUMNS, Column
from stream_app.rules.readings import Rules

_F = {"f": "loss_factor"}
_L = {"L": "reduction_limit_mw"}
_EDP = {"EDP": "edp_mw"}
_ACTUAL = {"Actual Output": "actual_mw"}
_HEADROOM = {"maximum": "max_mw", **_EDP, "ramp rate": "ramp_rate"}

TERMS: dict[str, dict[str, str]] = {
    "edp_reduction_mw": _EDP | _L,
    "edp_net_supply_mw": _EDP | {"its demand reduction": "edp_reduction_mw"},
    "edp_cost": _EDP | _F | {"its demand reduction": "edp_reduction_mw"},
    "edp_revenue": {"LMP": "lmp"} | _EDP | _F | {"its demand reduction": "edp_reduction_mw"},
    "edp_profit": {"revenue": "edp_revenue", "cost": "edp_cost"},
    "tmsr_mw": _HEADROOM,
    "tmsr_reduction_mw": {"TMSR": "tmsr_mw"} | _L | _EDP,
    "tmsr_net_supply_mw": {"TMSR": "tmsr_mw", "its demand reduction": "tmsr_reduction_mw"},
    "tmor_mw": _HEADROOM | {"TMSR": "tmsr_mw"},
    "tmor_reduction_mw": {"TMOR": "tmor_mw"} | _L | _EDP | {"TMSR": "tmsr_mw"},
    "tmor_net_supply_mw": {"TMOR": "tmor_mw", "its demand reduction": "tmor_reduction_mw"},
    "reserve_revenue": {
        "TMSR price": "tmsr_price",
        "TMSR": "tmsr_mw",
        "f": "loss_factor",
        "its reduction) +": "tmsr_reduction_mw",
        "TMOR price": "tmor_price",
        "TMOR": "tmor_mw",
        "its reduction))": "tmor_reduction_mw",
    },
    "actual_mw": {"MQ": "metered_mw", "DDP": "ddp_mw"},
    "actual_reduction_mw": {"NCPC Demand Reduction": "ncpc_reduction_mw", "MQ": "metered_mw", "DDP": "ddp_mw"} | _L,
    "actual_net_supply_mw": _ACTUAL | {"its demand reduction": "actual_reduction_mw"},
    "actual_cost": _ACTUAL | _F | {"its demand reduction": "actual_reduction_mw"},
    "actual_revenue": {"LMP": "lmp"} | _ACTUAL | _F | {"its demand reduction": "actual_reduction_mw"},
    "actual_profit": {"revenue": "actual_revenue", "cost": "actual_cost"},
    "initial_credit": {
        "EDP profit": "edp_profit",
        "EDP reserve revenue": "reserve_revenue",
        "Actual Output profit": "actual_profit",
        "reserve credit": "reserve_credit",
    },
    "adjusted_credit": {"Initial": "initial_credit", "rapid response credit": "rrp_credit"},
    "participant_share": {"Adjusted": "adjusted_credit", "Ownership Share": "ownership_share"},
}

_PRICE = "$/MWh"
_INPUTS = (
    Column("metered_mw", "Metered quantity (MQ)", "MW"),
    Column("previous_mw", "Previous interval's metered quantity", "MW"),
    Column("lmp", "Real-Time LMP", _PRICE),
    Column("tmsr_price", "TMSR price", _PRICE),
    Column("tmor_price", "TMOR price", _PRICE),
    Column("curve", "Offer curve (C)", "", assumptions="A13"),
    Column("min_mw", "Offer's minimum", "MW"),
    Column("max_mw", "Offer's maximum", "MW"),
    Column("reduction_limit_mw", "Demand reduction limit (L)", "MW"),
    Column("ramp_rate", "Ramp rate", "MW/Min"),
    Column("loss_factor", "Loss factor (f)", ""),
    Column("status", "Instruction's status", ""),
)
FIGURES = COLUMNS | {column.name: column for column in _INPUTS}

# A generator's loss factor is 0, so its formulas are shown without these terms.
_LOSSES = re.compile(r" \+ f × (C\(its demand reduction\)|its (demand )?reduction)")
_LONE_BRACKETS = re.compile(r"(?<=× )\(([\w ]+)\)")
# Two terms of one formula can be the same words; the signs after them then tell them apart.
_WORDS = re.compile(r"^.*\w")


def formula_of(name: str, is_drr: bool, rules: Rules) -> str:
    """The column's formula as it applies to this kind of asset under these rules."""
    formula = FIGURES[name].formula
    if name == "initial_credit" and rules.reserve_credit_sign == "add":
        return formula.replace("+ reserve credit", "− reserve credit")
    return formula if is_drr else _LONE_BRACKETS.sub(r"\1", _LOSSES.sub("", formula))


def terms_in(name: str, formula: str) -> list[str]:
    """The figures that the formula names, in the order in which it names them."""
    return list(dict.fromkeys(TERMS[name][match[0]] for match in _pattern(name).finditer(formula)))


def filled_in(name: str, formula: str, texts: Mapping[str, str]) -> str:
    """The formula with each term replaced by its figure's text: a number, or a spreadsheet's cell."""

    def text(match: re.Match[str]) -> str:
        return texts[TERMS[name][match[0]]] + _WORDS.sub("", match[0])

    return _pattern(name).sub(text, formula)


def _pattern(name: str) -> re.Pattern[str]:
    longest_first = sorted(TERMS[name], key=len, reverse=True)
    return re.compile(rf"\b({'|'.join(map(re.escape, longest_first))})(?!\w)")
