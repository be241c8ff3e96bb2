"""Printing. Results go to standard output, progress and warnings to standard error, and users' text stays text."""

import io
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from stream_app.rules.exact import dollars
from stream_app.tables.table import COUNT, OutputColumn, OutputTable
from stream_app.tables.text import for_a_terminal, json_text, printable

if TYPE_CHECKING:
    from rich.console import Console

__all__ = [
    "COULD_NOT",
    "FINDINGS",
    "console",
    "counted",
    "print_json",
    "print_table",
    "printable",
    "progress",
    "show",
    "signed_dollars",
    "use_utf8",
    "warn",
]

FINDINGS = 1
COULD_NOT = 2
_SECONDS_BETWEEN_LOGGED_STEPS = 5


def use_utf8() -> None:
    """Windows gives redirected output a code page that lacks most letters. A terminal keeps its own encoding."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")


def console(stderr: bool = False) -> "Console":
    """It reads no markup, and leaves long lines whole when the output is not a terminal."""
    from rich.console import Console

    is_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=None if is_terminal else 240)


def warn(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def signed_dollars(change: Decimal) -> str:
    return f"{'+' if change >= 0 else ''}{dollars(change)}"


def show(table: OutputTable) -> None:
    console().print(for_a_terminal(table))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A table whose cells are already in words. A heading that starts with > is aligned to the right."""
    columns = [OutputColumn(text.lstrip(">"), number_format=COUNT if text[:1] == ">" else "") for text in headings]
    show(OutputTable(columns, [list(map(str, row)) for row in rows]))


def print_json(value: Any) -> None:
    print(json_text(value))


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal; elsewhere, a line every few seconds."""
    if sys.stderr.isatty():
        from rich.text import Text

        with console(stderr=True).status("") as status:
            yield lambda step: status.update(Text(step))
        return
    logged_at = time.monotonic()

    def log(step: str) -> None:
        nonlocal logged_at
        if time.monotonic() - logged_at >= _SECONDS_BETWEEN_LOGGED_STEPS:
            logged_at = time.monotonic()
            warn(step)

    yield log
