"""The `dloc` command."""

import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from stream_app.cli.terminal import COULD_NOT, warn
from stream_app.errors import DlocError

# Each command is the function of that name in the module of that name.
_COMMANDS = {
    "From files": ("demo", "template", "settle"),
    "Checking the ISO's statement": ("explain", "audit", "reconcile", "accrual"),
    "On Kafka": ("topics", "publish", "feed", "worker", "reports", "tail", "export"),
    "Watching": ("monitor", "notify"),
}

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)
for _panel, _names in _COMMANDS.items():
    for _name in _names:
        app.command(rich_help_panel=_panel)(getattr(import_module(f"stream_app.cli.{_name}"), _name))


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"dloc {version('dloc')}")
        raise typer.Exit


@app.callback()
def _dloc(
    config: Annotated[Path | None, typer.Option(help="A TOML settings file.", envvar="DLOC_CONFIG")] = None,
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Shadow settlement of ISO New England's Dispatch Lost Opportunity Cost credit.

    Exit status: 0 clean, 1 finished with findings, 2 could not do the job.
    """
    if config is not None:
        os.environ["DLOC_CONFIG"] = str(config)


def main() -> None:
    try:
        app(prog_name="dloc")
    except DlocError as error:
        warn(str(error))
        sys.exit(COULD_NOT)
    except OSError as error:
        warn(f"{error.filename or 'dloc'}: {error.strerror or error}.")
        sys.exit(COULD_NOT)
