"""How a line was worked out, as a tree of figures. It is ready for JSON, so its numbers are strings."""

from collections.abc import Iterator
from typing import NamedTuple, TypedDict

from stream_app.core.columns import Column


class Node(TypedDict):
    """A figure. One that the tree has already shown is `repeated`, and has its value but no working or children.

    `value` is None for a missing input. `working` is the formula with its numbers filled in. `source` names the
    input that the figure was read from, and `provision` where the ISO states its rule.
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


class AppliedCode(TypedDict):
    code: int
    meaning: str
    because: str
    provision: str


class Working(NamedTuple):
    """`tree` ends in the first owner's dollars. `codes` are all the ineligible codes that apply."""

    tree: Node
    codes: list[AppliedCode]


def node_of(column: Column, value: object) -> Node:
    """A figure as its declaration describes it, with nothing under it."""
    return Node(
        name=column.name,
        label=column.label,
        value=None if value is None else str(value),
        unit=column.unit,
        formula=column.method,
        working="",
        estimate=False,
        provision=column.provision or None,
        assumptions=column.assumptions.split(),
        source=None,
        repeated=False,
        children=[],
    )


def nodes_of(tree: Node) -> Iterator[Node]:
    yield tree
    for child in tree["children"]:
        yield from nodes_of(child)
