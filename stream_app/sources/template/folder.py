"""A working folder, with the sample among its inputs."""

from pathlib import Path

from stream_app.errors import DlocError
from stream_app.reports.files import prepare_folder, write_whole
from stream_app.sources.template.writing import write_template

_SETTINGS = """\
# dloc reads this file when it is run in this folder. A command that is given no paths takes them from here.
[folders]
inputs = "inputs"
reports = "reports"
statements = "statements"

# The accounts for `dloc month --journal`.
[journal]
receivable = "Accrued NCPC credits receivable"
revenue = "Dispatch LOC revenue"
earlier_months = "Dispatch LOC revenue, earlier months"
"""


def lay_out(settings_file: Path) -> None:
    """Around that file, which must not be there yet."""
    if settings_file.exists():
        raise DlocError(f"{settings_file}: is already there. Remove it, or give another folder.")
    write_template(settings_file.with_name("inputs") / "sample.xlsx")
    for name in ("reports", "statements", "journals"):
        prepare_folder(settings_file.with_name(name))
    write_whole(settings_file, _SETTINGS.encode())
