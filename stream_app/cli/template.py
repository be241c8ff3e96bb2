"""`dloc template`"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from stream_app.cli.folders import FILE_NAME
from stream_app.cli.terminal import counted, printable


def template(
    out: Annotated[
        Path, typer.Option("--out", metavar="PATH", help="A name that ends in .xlsx, or a folder for CSV files.")
    ] = Path("template.xlsx"),
    folder: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Instead, lay out a working folder with the sample in it.")
    ] = None,
) -> None:
    """Write sample input tables that settle as they stand."""
    from stream_app.sources.template.writing import lay_out, write_template

    if folder is not None:
        lay_out(folder / FILE_NAME)
        print(printable(f"Laid out {folder}. Try the sample, then put your own files in its place in inputs:\n"))
        print(printable(f"  cd {shlex.quote(str(folder))}\n  dloc settle\n  dloc month"))
        return
    files = write_template(out)
    written = str(out) if files == [out] else f"{counted(len(files), 'CSV file')} into {out}"
    print(printable(f"Wrote {written}. Settle the sample, then put your own rows in its place:\n"))
    print(printable(f"  dloc settle {shlex.quote(str(out))} --out reports"))
