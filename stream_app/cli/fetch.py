"""`dloc fetch`"""

from pathlib import Path
from typing import Annotated

import typer

from stream_app.cli.folders import folder_or
from stream_app.cli.options import require_extra
from stream_app.cli.terminal import FINDINGS, counted, printable, warn


def fetch(
    out: Annotated[Path | None, typer.Option("--out", metavar="DIR", help="The folder for the statements.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every file, and not only those that dloc reads.")] = False,
) -> None:
    """Copy new statements from the ISO's SFTP server."""
    require_extra("asyncssh", "sftp")
    import asyncio
    import warnings

    # The library names old kinds of key, of which its own dependency warns.
    warnings.filterwarnings("ignore", module="asyncssh")
    from stream_app.feed import statements
    from stream_app.reports.files import prepare_folder
    from stream_app.settings import Settings

    settings = Settings.load()
    out = folder_or(out, "statements", "--out")
    prepare_folder(out)
    fetched = asyncio.run(statements.fetch(settings, out, everything, lambda name: print(name, flush=True)))
    print(printable(f"Copied {counted(len(fetched.copied), 'new file')} into {out}, which had {len(fetched.had):,}."))
    if fetched.faults:
        warn("\n".join(f"{fault}." for fault in fetched.faults.values()))
        raise typer.Exit(FINDINGS)
