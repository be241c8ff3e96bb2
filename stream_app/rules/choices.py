"""The assumptions that a user can read another way, each declared once as a field of `Rules`.

The settings, the `rules` event, a report's notice and the manual are all made from these declarations. To add a
setting, declare it here and use it in its rule.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Any, Literal, NamedTuple, TypedDict

from stream_app.errors import DlocError

Choice = str | bool
# Stored reports and events may name this setting, which no longer has a choice.
_RETIRED = "reserve_credit_sign"


class UnknownChoice(DlocError, ValueError):
    """A setting was given a value that it does not have."""


def _setting(assumption: str, meanings: Mapping[Choice, str]) -> Any:
    """The first choice is the default."""
    return field(default=next(iter(meanings)), metadata={"assumption": assumption, "meanings": meanings})


@dataclass(frozen=True, slots=True)
class Rules:
    """How to read the ISO's rules where they can be read in more than one way."""

    edp_ramp_limit: bool = _setting(
        "A6",
        {
            True: "The Economic Dispatch Point is at most five minutes of ramping above where the ramp starts.",
            False: "The ramp rate does not limit the Economic Dispatch Point, upwards or downwards.",
        },
    )
    edp_ramp_from: Literal["metered", "instruction", "economic"] = _setting(
        "A6",
        {
            "metered": "The ramp starts from the previous interval's metered quantity.",
            "instruction": "The ramp starts from the instruction in force just before the interval, if there is one.",
            "economic": "The ramp starts from the previous interval's Economic Dispatch Point, if the day has one.",
        },
    )
    edp_ramp_down: bool = _setting(
        "A6",
        {
            True: "The Economic Dispatch Point is at most five minutes of ramping below where the ramp starts.",
            False: "The Economic Dispatch Point may lie any distance below where the ramp starts.",
        },
    )
    ncpc_ddp: Literal["mean", "last"] = _setting(
        "A3",
        {
            "mean": "The NCPC DDP is the time-weighted mean of the instructions in force during the interval.",
            "last": "The NCPC DDP is the instruction in force just before the interval ends.",
        },
    )
    loss_on_cost: Literal["cheapest", "pro_rata"] = _setting(
        "A8",
        {
            "cheapest": "A DRR's cheapest MW are its demand reduction, so the loss factor applies to their cost.",
            "pro_rata": "The loss factor applies to the share of a DRR's cost that its demand reduction makes up.",
        },
    )

    def __post_init__(self) -> None:
        for setting in SETTINGS.values():
            value = getattr(self, setting.name)
            # In Python 1 == True, so the type has to be compared too.
            if type(value) is not type(setting.default) or value not in setting.meanings:
                raise UnknownChoice(
                    f"{setting.name}: {value!r} is unknown. Use {' or '.join(map(repr, setting.meanings))}"
                )

    def changed(self) -> dict[str, Choice]:
        """The settings that are not at their defaults."""
        values = {name: getattr(self, name) for name in SETTINGS}
        return {name: value for name, value in values.items() if value != SETTINGS[name].default}

    @classmethod
    def parse(cls, text: str) -> "Rules":
        """The reverse of `str`, for rules other than the defaults."""
        stated: dict[str, Any] = {}
        for name, _, value in (part.partition("=") for part in text.split(", ")):
            if name == _RETIRED:
                continue
            if name not in SETTINGS:
                raise UnknownChoice(f"{name!a} is not a setting. Use {', '.join(SETTINGS)}")
            stated[name] = next((choice for choice in SETTINGS[name].meanings if spelled(choice) == value), value)
        return cls(**stated)

    def as_variables(self, unlike: "Rules") -> str:
        """The settings in which these rules differ from the others, as they would be given in the environment."""
        names = [name for name in SETTINGS if getattr(self, name) != getattr(unlike, name)]
        return " and ".join(f"{SETTINGS[name].variable}={spelled(getattr(self, name))}" for name in names)

    def __str__(self) -> str:
        return in_words(self.changed()) or "the defaults"


class Setting(NamedTuple):
    """`meanings` says in a sentence what each choice does. `annotation` is the field's type."""

    name: str
    annotation: Any
    default: Choice
    assumption: str
    meanings: Mapping[Choice, str]

    @property
    def variable(self) -> str:
        return f"DLOC_{self.name.upper()}"


def spelled(choice: Choice) -> str:
    """A choice as it is written in a variable, a settings file or an event."""
    return str(choice).lower()


def in_words(settings: Mapping[str, Choice]) -> str:
    return ", ".join(f"{name}={spelled(value)}" for name, value in settings.items())


SETTINGS = {
    declared.name: Setting(declared.name, declared.type, declared.default, **declared.metadata)  # type: ignore[arg-type]
    for declared in fields(Rules)
}
DEFAULT_RULES = Rules()


class OtherRules(TypedDict):
    rules: dict[str, Choice]
    days: list[date]


def other_rules(days: Iterable[tuple[date, Rules]]) -> list[OtherRules]:
    """Which of these days were settled under other rules than the defaults, and under which."""
    by_rules: dict[Rules, list[date]] = {}
    for day, rules in sorted(set(days), key=lambda pair: (pair[0], str(pair[1]))):
        if rules.changed():
            by_rules.setdefault(rules, []).append(day)
    return [OtherRules(rules=rules.changed(), days=its_days) for rules, its_days in by_rules.items()]
