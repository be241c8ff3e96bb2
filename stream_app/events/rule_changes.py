"""The `rules` event, which changes settings from a date on. Its fields are those of `Rules`."""

from collections.abc import Mapping
from dataclasses import dataclass, make_dataclass, replace
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from pydantic import model_validator

from stream_app.events.fields import shown
from stream_app.events.identities import PoolFrom
from stream_app.rules.choices import SETTINGS, Rules

_LIKENESS = 0.7

if TYPE_CHECKING:
    _AnySettings = PoolFrom
else:
    _AnySettings = make_dataclass(
        "AnySettings",
        [(setting.name, setting.annotation | None, None) for setting in SETTINGS.values()],
        bases=(PoolFrom,),
        slots=True,
        kw_only=True,
    )


@dataclass(slots=True, kw_only=True)
class RuleChange(_AnySettings):
    """The rules from `effective_from` until the next such event. A setting that it leaves out is as configured."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_misspelt_settings(cls, fields: Any) -> Any:
        """Other unknown fields are ignored, as in every event. A misspelt setting would change nothing, unseen."""
        for name in fields if isinstance(fields, Mapping) else ():
            bare = name[:100].lower().removeprefix("dloc_")
            if name not in SETTINGS and get_close_matches(bare, SETTINGS, 1, _LIKENESS):
                raise ValueError(f"{shown(name)} is not a setting. Use {', '.join(SETTINGS)}")
        return fields

    def applied_to(self, configured: Rules) -> Rules:
        stated = {name: getattr(self, name) for name in SETTINGS}
        return replace(configured, **{name: value for name, value in stated.items() if value is not None})
