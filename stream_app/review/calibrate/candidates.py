"""The candidates: every combination of the settings. A set of them is a number, with one bit for each."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

from stream_app.rules.choices import DEFAULT_RULES, SETTINGS, Rules

CANDIDATES: list[Rules] = [
    Rules(**dict[str, Any](zip(SETTINGS, choices, strict=True)))
    for choices in product(*(setting.meanings for setting in SETTINGS.values()))
]


def _for_the_megawatts(rules: Rules) -> Rules:
    """Without the settings that cannot change the EDP or the DDP under it."""
    idle = [
        "loss_on_cost",
        *([] if rules.edp_ramp_limit else ["edp_ramp_from", "edp_ramp_down"]),
    ]
    return replace(rules, **{name: getattr(DEFAULT_RULES, name) for name in idle})


def _grouped(rules_of: Callable[[Rules], Rules]) -> dict[Rules, int]:
    groups: defaultdict[Rules, int] = defaultdict(int)
    for number, candidate in enumerate(CANDIDATES):
        groups[rules_of(candidate)] |= 1 << number
    return dict(groups)


# The candidates that give the same MW, under rules that stand for them all.
BY_MEGAWATTS = _grouped(_for_the_megawatts)


@cache
def by_dollars(has_losses: bool) -> dict[Rules, int]:
    """The candidates that make the same dollars of the same MW."""
    return _grouped(lambda rules: Rules(loss_on_cost=rules.loss_on_cost) if has_losses else DEFAULT_RULES)
