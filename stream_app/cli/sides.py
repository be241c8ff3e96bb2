"""Which of a command's paths are the ISO's, and which are ours."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from stream_app.cli.folders import paths_or
from stream_app.errors import DlocError

Iso = Annotated[
    list[Path] | None, typer.Option("--iso", metavar="PATH...", help="The ISO's reports, or their folders.")
]
More = Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="PATH")]


def both_sides(
    iso: list[Path] | None, ours: list[Path] | None, more: list[Path] | None
) -> tuple[list[Path], list[Path]]:
    """The ISO's paths and our events', from the flags or else the working folder."""
    iso, ours, stray = by_side(iso, ours, more)
    if stray:
        raise DlocError(f"{stray[0]}: whose is it? Put it after --iso or --ours.")
    return paths_or(iso, "statements", "--iso"), paths_or(ours, "inputs", "--ours")


def by_side(iso: list[Path] | None, ours: list[Path] | None, more: list[Path] | None) -> list[list[Path]]:
    """The ISO's paths, ours, and those that follow neither flag.

    An option takes one value, but a shell turns `--iso *.CSV` into many. The others arrive as `more`, and only the
    command line shows which flag they followed.
    """
    sides = {"--iso": list(iso or ()), "--ours": list(ours or ())}
    left = list(more or ())
    side = None
    is_the_value = False
    for word in sys.argv[1:]:
        if word.startswith("--"):
            flag, equals, _ = word.partition("=")
            side = flag if flag in sides else None
            is_the_value = not equals
        elif is_the_value:
            is_the_value = False
        elif side is not None and Path(word) in left:
            left.remove(Path(word))
            sides[side].append(Path(word))
    return [sides["--iso"], sides["--ours"], left]
