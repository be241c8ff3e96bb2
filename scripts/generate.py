"""Writes what is derived from the code: `schemas/`, and the marked parts of the manual's pages.

Run it as `make schemas`.
"""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Collection
from dataclasses import MISSING, Field, fields
from decimal import Decimal
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer
from pydantic import TypeAdapter

from stream_app.cli.main import app
from stream_app.core.columns import REPORT_DESCRIPTION
from stream_app.credits.registry import CREDITS, LAYOUTS
from stream_app.events import internal, outputs
from stream_app.events.identities import Event
from stream_app.events.inputs import EVENT_TYPES, INPUT_TYPES
from stream_app.rules.assumptions import ASSUMPTIONS, standing_of
from stream_app.rules.choices import DEFAULT_RULES, SETTINGS, spelled
from stream_app.rules.doubts import DOUBTS
from stream_app.settings import Settings
from stream_app.sources.tables.mapping import TableRule

ROOT = Path(__file__).parents[1]
MEANINGS = tomllib.loads((ROOT / "scripts" / "meanings.toml").read_text("utf-8"))
MARKED = re.compile(r"<!-- generated:([a-z-]+) -->.*?<!-- /generated -->", re.DOTALL)
DRAFT = "http://json-schema.org/draft-07/schema#"
WRITTEN = {
    outputs.ROWS_TOPIC: [outputs.ProvisionalRow],
    outputs.CREDITS_TOPIC: [outputs.CreditMessage],
    outputs.ALERTS_TOPIC: [outputs.Alert],
    outputs.REPORTS_TOPIC: [outputs.ReportPart, outputs.ReportManifest],
    outputs.DEAD_LETTERS_TOPIC: [outputs.DeadLetter],
}
PRIVATE = {
    internal.FACTS_TOPIC: [internal.LogHeader, internal.Facts, internal.Tick, internal.Close],
    internal.SAMPLE_LOG_TOPIC: [internal.SampleParcel, internal.SampleTick],
    internal.DAY_CLOSE_TOPIC: [internal.Progress, internal.Answer],
}


def input_schema(name: str) -> dict:
    """A whole event, or the identity of one with `retracted`."""
    kind = INPUT_TYPES[name]
    whole, retraction = TypeAdapter(kind.model).json_schema(), TypeAdapter(kind.identity).json_schema()
    definitions = {"$defs": whole.pop("$defs")} if "$defs" in whole else {}
    for schema in (whole, retraction):
        schema["properties"]["type"] = {"const": name}
    retraction["properties"]["retracted"] = {"const": True}
    retraction["required"].append("retracted")
    retraction["title"] = "Retraction"
    retraction.pop("description", None)
    return {"title": name, "description": kind.model.__doc__, "anyOf": [whole, retraction]} | definitions


def as_draft_7(schema: object) -> object:
    """AsyncAPI 3 takes draft 7, which spells a tuple and the definitions differently."""
    if isinstance(schema, list):
        return [as_draft_7(item) for item in schema]
    if not isinstance(schema, dict):
        return schema.replace("#/$defs/", "#/definitions/") if isinstance(schema, str) else schema
    renamed = {"$defs": "definitions", "prefixItems": "items"}
    return {renamed.get(key, key): as_draft_7(value) for key, value in schema.items()}


def schemas_by_topic() -> dict[str, dict[str, dict]]:
    topics: dict[str, dict[str, dict]] = {}
    for name, kind in INPUT_TYPES.items():
        topics.setdefault(kind.topic, {})[name] = input_schema(name)
    for topic, models in (WRITTEN | PRIVATE).items():
        topics[topic] = {m.model_fields["type"].default: m.model_json_schema(mode="serialization") for m in models}
    return topics


def asyncapi(topics: dict[str, dict[str, dict]]) -> dict:
    channels, operations = {}, {}
    for topic, schemas in topics.items():
        channels[topic] = {
            "address": f"{{prefix}}.{topic}",
            "parameters": {"prefix": {"description": "DLOC_TOPIC_PREFIX", "default": "dloc"}},
            "messages": {name: {"name": name, "payload": {"$ref": f"./{name}.schema.json"}} for name in schemas},
        }
        if topic in PRIVATE:
            channels[topic]["description"] = "For the workers alone."
        else:
            action = "send" if topic in WRITTEN else "receive"
            operations[f"{action}-{topic}"] = {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "dloc", "version": "1", "description": "The topics of a dloc worker."},
        "defaultContentType": "application/json",
        "servers": {"local": {"host": "127.0.0.1:9092", "protocol": "kafka"}},
        "channels": channels,
        "operations": operations,
    }


def formula_of(name: str, layout) -> str:
    formulas = CREDITS[layout.credit].formulas(layout.kind, DEFAULT_RULES) if layout.credit else {}
    return formulas[name].in_words() if name in formulas else layout.named[name].method


def column_entry(name: str, layouts: list) -> str:
    column = layouts[0].named[name]
    kinds_by_formula: dict[str, list[str]] = {}
    for kind, formula in {layout.kind.title: formula_of(name, layout) for layout in layouts}.items():
        kinds_by_formula.setdefault(formula, []).append(kind)
    if len(kinds_by_formula) == 1:
        (formula,) = kinds_by_formula
    else:
        formula = ". ".join(f"For a {' or a '.join(kinds)}, {text}" for text, kinds in kinds_by_formula.items())
    provision = "" if column.provision == REPORT_DESCRIPTION else column.provision
    sources = "; ".join(filter(None, [provision, column.assumptions]))
    entry = f"- **{column.label}**, `{name}`"
    if formula:
        entry += f": {formula}"
    return f"{entry} [{sources}]" if sources else entry


def columns() -> list[str]:
    """Each column once, under the reports that have it."""
    by_column: dict[tuple[str, str], list] = {}
    for layout in LAYOUTS.values():
        for column in layout.columns:
            by_column.setdefault((column.name, column.label), []).append(layout)
    every_subject = {layout.subject for layout in LAYOUTS.values() if not layout.sections}
    groups: dict[str, list[str]] = {}
    for (name, _), layouts in by_column.items():
        subjects = dict.fromkeys(layout.subject for layout in layouts)
        heading = "every report without sections" if subjects.keys() == every_subject else ", ".join(subjects)
        groups.setdefault(heading, []).append(column_entry(name, layouts))
    for layout in LAYOUTS.values():
        for section in (section for section in layout.sections if section.is_modelled):
            described = [column for column in section.columns if column.method and column.unit != "Hour End"]
            entries = [f"- **{column.label}**: {column.method}" for column in described]
            groups[f"`{layout.code}`, {section.title}"] = entries
    return [line for heading, entries in groups.items() for line in ("", f"## In {heading}", "", *entries)]


def assumptions() -> list[str]:
    return [f"- **{name}.** {text} *{standing_of(name)}*" for name, text in ASSUMPTIONS.items()]


def rule_settings() -> list[str]:
    lines = []
    for setting in SETTINGS.values():
        lines.append(f"- `{setting.name}`, or `{setting.variable}`, changes {setting.assumption}.")
        for choice, meaning in setting.meanings.items():
            mark = " (default)" if choice == setting.default else ""
            lines.append(f"  - `{spelled(choice)}`{mark}: {meaning}")
    return lines


def with_default(name: str, default: object) -> str:
    """A default that only means "none" or "no" is left out."""
    if default is False or not isinstance(default, str | int | float | Decimal | Path):
        return name
    text = default.as_posix() if isinstance(default, Path) else str(default)
    return f"{name} [{'true' if default is True else text}]"


def listed(entries: dict[str, str]) -> list[str]:
    """Names with their meanings. Those whose names say it all share one line."""
    bare = [name for name, meaning in entries.items() if not meaning]
    explained = [f"- {name}: {meaning}." for name, meaning in entries.items() if meaning]
    return [f"- {', '.join(bare)}", *explained] if bare else explained


def check_names(meanings: Collection[str], names: Collection[str]) -> None:
    if odd := set(meanings) ^ set(names):
        raise ValueError(f"meanings.toml and the code disagree about {', '.join(sorted(odd))}")


def field_entries(event_fields: list[Field], meanings: dict[str, str]) -> list[str]:
    check_names(meanings, meanings.keys() & {field.name for field in event_fields})
    entries = {}
    for field in event_fields:
        name = f"**`{field.name}`**" if field.default is MISSING else with_default(f"`{field.name}`", field.default)
        entries[name] = meanings.get(field.name, "")
    return listed(entries)


def events() -> list[str]:
    check_names(MEANINGS["events"], EVENT_TYPES)
    common = {field.name for field in fields(Event)}
    no_identity = common | {"mean_of_samples", "seconds_late", "lone_row", "step_is_guessed"}
    lines = field_entries(list(fields(Event)), MEANINGS["fields"]["every"])
    for name, words in MEANINGS["events"].items():
        kind = EVENT_TYPES[name]
        own = [field for field in fields(kind.model) if field.name not in common]
        identity = ", ".join(f"`{field.name}`" for field in fields(kind.identity) if field.name not in no_identity)
        lines += ["", f"### `{name}`", "", f"{words} Identity: {identity}. Topic: `dloc.{kind.topic}`.", ""]
        lines += field_entries(own, MEANINGS["fields"].get(name, {}))
    return lines


def settings() -> list[str]:
    groups = MEANINGS["settings"]
    check_names([name for group in groups.values() for name in group], Settings.model_fields.keys() - SETTINGS.keys())
    lines = []
    for heading, meanings in groups.items():
        entries = {}
        for name, meaning in meanings.items():
            field = Settings.model_fields[name]
            choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
            others = ", ".join(f"`{choice}`" for choice in choices if choice != field.default)
            entries[with_default(f"`DLOC_{name.upper()}`", field.default)] = f"or {others}" if others else meaning
        lines += ["", f"## {heading}", "", *listed(entries)]
    return lines


def mappings() -> list[str]:
    keys = TableRule.model_fields
    check_names(MEANINGS["mappings"], keys)
    return listed({with_default(f"`{key}`", keys[key].default): text for key, text in MEANINGS["mappings"].items()})


def doubts() -> list[str]:
    thresholds = MEANINGS["doubts"]
    check_names(thresholds, thresholds.keys() & DOUBTS.keys())
    lines = []
    for cause, doubt in DOUBTS.items():
        sentences = [f"The asset {doubt.meaning}.", thresholds.get(cause), doubt.cure]
        lines.append(f"- `{cause}`: {' '.join(filter(None, sentences))}")
    return lines


def flag_entry(parameter) -> str:
    if parameter.param_type_name == "argument":
        names = parameter.metavar or parameter.name.upper()
    else:
        names = " ".join(filter(None, ["/".join([*parameter.opts, *parameter.secondary_opts]), parameter.metavar]))
    names = f"**`{names}`**" if parameter.required else with_default(f"`{names}`", parameter.default)
    variable = f" Also `{parameter.envvar}`." if parameter.envvar else ""
    return f"- {names}: {parameter.help.replace('<', '&lt;')}{variable}"


def commands() -> list[str]:
    """A flag that several commands take in the same sense is described once."""
    group = typer.main.get_command(app)
    shown = {name: [p for p in command.params if not p.hidden] for name, command in group.commands.items()}
    uses = Counter(flag_entry(parameter) for parameters in shown.values() for parameter in parameters)
    shared = [entry for entry, count in uses.items() if count > 1]
    lines = ["## Before the command", "", *map(flag_entry, group.params), "", "## Shared flags", "", *shared]
    for name, parameters in shown.items():
        summary = group.commands[name].short_help
        names = [flag_entry(p).split("`")[1].split()[0] for p in parameters if flag_entry(p) in shared]
        if names:
            summary += f" It takes {', '.join(f'`{name}`' for name in names)}."
        own = [entry for entry in map(flag_entry, parameters) if entry not in shared]
        lines += ["", f"## `dloc {name}`", "", summary, *([""] if own else []), *own]
    return lines


PARTS = {
    "assumptions": assumptions,
    "columns": columns,
    "commands": commands,
    "doubts": doubts,
    "events": events,
    "mappings": mappings,
    "rule-settings": rule_settings,
    "settings": settings,
}


def filled_pages() -> dict[Path, str]:
    """The pages with generated parts. What lies outside the markers is written by hand."""

    def filled(marked: re.Match) -> str:
        text = "\n".join(PARTS[marked[1]]()).strip()
        return f"<!-- generated:{marked[1]} -->\n\n{text}\n\n<!-- /generated -->"

    pages = {path: path.read_text("utf-8") for path in sorted((ROOT / "docs").rglob("*.md"))}
    if lost := PARTS.keys() - {name for text in pages.values() for name in MARKED.findall(text)}:
        raise ValueError(f"no page has a place for {', '.join(sorted(lost))}")
    return {path: MARKED.sub(filled, text) for path, text in pages.items() if MARKED.search(text)}


def generated_files() -> dict[Path, str]:
    topics = schemas_by_topic()
    documents = {"asyncapi.json": asyncapi(topics)}
    for schemas in topics.values():
        documents |= {f"{name}.schema.json": {"$schema": DRAFT} | as_draft_7(s) for name, s in schemas.items()}
    files = {ROOT / "schemas" / name: json.dumps(document, indent=2) + "\n" for name, document in documents.items()}
    return files | filled_pages()


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
