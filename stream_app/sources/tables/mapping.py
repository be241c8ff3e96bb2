"""The `[tables]` section of the settings file, which adapts a user's own exports."""

from decimal import Decimal
from fnmatch import fnmatchcase
from pathlib import PurePath
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from stream_app.events.fields import shown
from stream_app.events.inputs import EVENT_TYPES
from stream_app.sources.tables.vocabulary import name_of, type_named

Unit = Literal["MW", "kW", "MWh", "kWh"]


def _column(text: str) -> str:
    if (name := name_of(text)) is None:
        raise ValueError(f"{shown(text)} is not one of dloc's columns, such as asset_id or energy_mw")
    return name


def _type(text: str) -> str:
    if (name := type_named(text)) is None:
        raise ValueError(f"{shown(text)} is not a type of event. Use one of {', '.join(EVENT_TYPES)}")
    return name


def _zone(text: str) -> str:
    try:
        ZoneInfo(text)
    except (KeyError, OSError, ValueError):
        raise ValueError(f"{shown(text)} is not a time zone. Use a name such as UTC or America/Chicago") from None
    return text


Column = Annotated[str, AfterValidator(_column)]


class Conventions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    time_zone: Annotated[str, AfterValidator(_zone)] | None = None
    decimal_mark: Literal[".", ","] | None = None
    date_order: Literal["month-first", "day-first"] | None = None


class TableRule(Conventions):
    """`columns` goes from the file's labels to our names. `units` and `values` use our names."""

    match: Annotated[str, Field(pattern=r"[^./]")]
    sheet: str | None = None
    type: Annotated[str, AfterValidator(_type)] | None = None
    columns: dict[str, Column] = {}
    units: dict[Column, Unit] = {}
    values: dict[Column, bool | int | Decimal | str] = {}
    ignore: list[str] = []
    stamps: Literal["start", "end"] | None = None

    @model_validator(mode="after")
    def _units_are_for_quantities(self) -> Self:
        for name, unit in self.units.items():
            if "mw" not in name.split("_") and not (name == "ramp_rate" and unit in ("MW", "kW")):
                raise ValueError(f"units: {name} cannot be in {unit}")
        return self

    def covers(self, file: str, sheet: str | None) -> bool:
        pattern = self.match.casefold().removeprefix("./")
        is_the_file = PurePath(file.casefold()).match(pattern)
        return is_the_file and (self.sheet is None or fnmatchcase((sheet or "").casefold(), self.sheet.casefold()))


class TableSettings(Conventions):
    files: list[TableRule] = []

    def rule_for(self, file: str, sheet: str | None) -> TableRule:
        """The first rule that covers the table, over the conventions for all tables."""
        rule = next((rule for rule in self.files if rule.covers(file, sheet)), TableRule(match="*"))
        return rule.model_copy(
            update={name: getattr(rule, name) or getattr(self, name) for name in Conventions.model_fields}
        )
