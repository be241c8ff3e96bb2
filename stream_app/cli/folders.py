"""The working folder: where a command that is given no paths finds them."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from stream_app.errors import DlocError

FILE_NAME = "dloc.toml"
Role = Literal["inputs", "reports", "statements"]
_NAMES_FOLDERS = re.compile(rb"^(\xef\xbb\xbf)?\s*\[\s*folders\s*\]", re.MULTILINE)


def adopt_working_folder() -> None:
    """A `dloc.toml` in the current folder is the settings file, if it names folders and no other file is given."""
    here = Path(FILE_NAME)
    if not os.environ.get("DLOC_CONFIG") and here.is_file() and _NAMES_FOLDERS.search(here.read_bytes()):
        os.environ["DLOC_CONFIG"] = FILE_NAME


def named(role: Role) -> list[Path]:
    """Those that the settings file names, which lie relative to it."""
    from stream_app.settings import named_paths

    return named_paths(role)


def paths_or(given: Sequence[Path] | None, role: Role, flag: str = "the paths") -> list[Path]:
    if paths := list(given or named(role)):
        return paths
    raise DlocError(f"Give {flag}, or name `{role}` under [folders] in {FILE_NAME}.")


def folder_or(given: Path | None, role: Role, flag: str) -> Path:
    return paths_or([given] if given else None, role, flag)[0]


def inputs_or(given: Sequence[Path] | None, true_up: bool) -> list[Path]:
    """A true-up of the working folder takes its statements too."""
    return paths_or(given, "inputs") + (named("statements") if true_up and not given else [])
