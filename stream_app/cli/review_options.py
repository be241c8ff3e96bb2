"""The flags and the ending that the commands for checking statements share."""

import re
import sys
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stream_app.cli.folders import paths_or
from stream_app.cli.terminal import COULD_NOT, FINDINGS, warn
from stream_app.errors import DlocError
from stream_app.rules.calendar import DAY, days_of, midnight

if TYPE_CHECKING:
    from stream_app.review.report_finder import ReportFinder

_SIDES = ("--iso", "--ours")


def _dollars(text: str) -> Decimal:
    if not re.fullmatch(r"\$?([0-9]{1,12}(\.[0-9]{0,6})?|\.[0-9]{1,6})", text):
        raise typer.BadParameter("write the dollars in plain digits, as 0.03.")
    return Decimal(text.removeprefix("$"))


def month_from(text: str) -> date:
    if not re.fullmatch(r"2[01][0-9]{2}-(0[1-9]|1[0-2])", text):
        raise typer.BadParameter("write the month as 2026-07.")
    return date.fromisoformat(f"{text}-01")


def time_from(text: str) -> datetime:
    try:
        instant = datetime.fromisoformat(text)
        if len(text) <= len("2026-08-03"):
            return midnight(instant.date() + DAY) - timedelta(seconds=1)
        if instant.tzinfo is not None and 1 < instant.year < date.max.year:
            return instant
    except (ValueError, OverflowError):
        pass
    raise typer.BadParameter("write a day, as 2026-08-03, or an instant with its offset, as 2026-08-03T17:00:00-04:00.")


def time_option(help: str) -> object:
    return typer.Option(parser=time_from, metavar="TIME", help=help)


def check_output(path: Path | None, *suffixes: str) -> None:
    """Before the work is done."""
    if path is not None and (path.suffix.lower() not in suffixes or not path.parent.is_dir()):
        raise DlocError(f"{path}: give a name that ends in {' or '.join(suffixes)}, in a folder that exists.")


def month_option(help: str) -> object:
    return typer.Option("--month", parser=month_from, metavar="YYYY-MM", help=help)


def _credit_name(text: str) -> str:
    from stream_app.results.credit_columns import credit_names

    if text not in credit_names():
        raise typer.BadParameter(f"use one of {', '.join(credit_names())}.")
    return text


def left_out(credits: Sequence[str]) -> list[str]:
    """A table is of one credit, so that its columns can be added up."""
    return [f"These files also hold the credit {credit}. --credit {credit} gives it." for credit in credits]


CreditName = Annotated[
    str | None, typer.Option("--credit", parser=_credit_name, metavar="NAME", help="Only this credit, as in dloc.")
]
Tolerance = Annotated[
    Decimal | None,
    typer.Option(parser=_dollars, metavar="DOLLARS", help="Differences up to this are rounding. Default: 0.03."),
]
Partial = Annotated[bool, typer.Option("--partial", help="Read what is there of a report that may be cut short.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print CSV for a program or a spreadsheet to read.")]
Iso = Annotated[
    list[Path] | None, typer.Option("--iso", metavar="PATH...", help="The ISO's reports, or their folders.")
]


More = Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="PATH")]


def chosen_days(dates: list[date] | None, month: date | None) -> set[date] | None:
    return {*(dates or ()), *(days_of(month) if month else ())} or None


def or_default(tolerance: Decimal | None) -> Decimal:
    from stream_app.review.cells import DEFAULT_TOLERANCE

    return DEFAULT_TOLERANCE if tolerance is None else tolerance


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
    left, side, is_the_value = list(more or ()), None, False
    for word in sys.argv[1:]:
        if word.startswith("--"):
            flag, equals, _ = word.partition("=")
            side, is_the_value = (flag if flag in _SIDES else None), not equals
        elif is_the_value:
            is_the_value = False
        elif side is not None and Path(word) in left:
            left.remove(Path(word))
            sides[side].append(Path(word))
    return [sides["--iso"], sides["--ours"], left]


def finish(remarks: Sequence[str], refused: Sequence[str], is_clean: bool) -> None:
    for line in (*remarks, *refused):
        warn(line)
    if refused or not is_clean:
        raise typer.Exit(COULD_NOT if refused else FINDINGS)


def new_finder(partial: bool = False) -> "ReportFinder":
    from stream_app.batch.processes import usual_jobs
    from stream_app.review.report_finder import ReportFinder

    return ReportFinder(partial, usual_jobs())
