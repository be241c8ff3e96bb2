"""`dloc template`"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from stream_app.cli.terminal import counted, printable


def template(
    out: Annotated[
        Path, typer.Option("--out", metavar="PATH", help="A name that ends in .xlsx, or a folder for CSV files.")
    ] = Path("template.xlsx"),
) -> None:
    """Write sample input tables that settle as they stand."""
    from stream_app.sources.template.writing import write_template

    files = write_template(out)
    written = str(out) if files == [out] else f"{counted(len(files), 'CSV file')} into {out}"
    print(printable(f"Wrote {written}. Settle the sample, then put your own rows in its place:\n"))
    print(printable(f"  dloc settle {shlex.quote(str(out))} --out reports"))
