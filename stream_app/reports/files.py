"""Report files on disk."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import BinaryIO

from stream_app.errors import DlocError
from stream_app.reports.extracts import ReportKey
from stream_app.reports.report import FileName


def prepare_folder(folder: Path) -> None:
    """Fail before the work is done, not after."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DlocError(f"{folder}: cannot be used as a folder: {error.strerror}.") from None
    if not os.access(folder, os.W_OK):
        raise DlocError(f"{folder}: is not writable.")


def write_whole(path: Path, content: bytes) -> None:
    with writing_whole(path) as file:
        file.write(content)


@contextmanager
def writing_whole(path: Path) -> Iterator[BinaryIO]:
    """The file appears complete or not at all, even if the machine stops or another process writes it too."""
    unfinished = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with unfinished.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        raise DlocError(f"{path}: cannot be written: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            unfinished.unlink()


def newest_versions(folder: Path, day: date) -> dict[ReportKey, FileName]:
    names = [name for path in folder.glob(f"SD_*_{day:%Y%m%d}00_*") if (name := FileName.parse(path.name))]
    return {name.key: name for name in sorted(names, key=lambda name: name.version) if name.day == day}
