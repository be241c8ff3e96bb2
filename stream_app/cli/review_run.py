"""How a command that reads reports begins and ends."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from stream_app.cli.terminal import COULD_NOT, FINDINGS, warn
from stream_app.errors import DlocError

if TYPE_CHECKING:
    from stream_app.review.report_finder import ReportFinder


def check_output(path: Path | None, *suffixes: str) -> None:
    """Refuse a name that cannot be written, before the work is done."""
    if path is not None and (path.suffix.lower() not in suffixes or not path.parent.is_dir()):
        raise DlocError(f"{path}: give a name that ends in {' or '.join(suffixes)}, in a folder that exists.")


def new_finder(partial: bool = False) -> "ReportFinder":
    from stream_app.batch.processes import usual_jobs
    from stream_app.review.report_finder import ReportFinder

    return ReportFinder(partial, usual_jobs())


def left_out(credits: Sequence[str]) -> list[str]:
    """A table is of one credit, so that its columns can be added up."""
    return [f"These files also hold the credit {credit}. --credit {credit} gives it." for credit in credits]


def finish(remarks: Sequence[str], refused: Sequence[str], is_clean: bool) -> None:
    for line in (*remarks, *refused):
        warn(line)
    if refused or not is_clean:
        raise typer.Exit(COULD_NOT if refused else FINDINGS)
