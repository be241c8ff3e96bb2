"""A folder into which files are dropped: which are complete, and which have been sent."""

import hashlib
import logging
import signal
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

from pydantic import BaseModel, ValidationError

from stream_app.errors import DlocError
from stream_app.reports.files import write_whole
from stream_app.sources.files import files_of

MAX_FILES_AT_ONCE = 100
_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", ".download")
_MADE_OF_LINES = (".csv", ".tsv", ".txt", ".jsonl")
_PATIENCE_WITHOUT_A_LINE_END = 12

log = logging.getLogger(__name__)


class FileStatus(NamedTuple):
    """What shows of a file without reading it. A copy can keep the modification time, but not the change time."""

    size: int
    modified_ns: int
    changed_ns: int


class FileVersion(BaseModel):
    look: FileStatus
    sha256: str


class WatchRecord(BaseModel):
    format: Literal[1] = 1
    files: dict[str, FileVersion] = {}


class DropFolder:
    def __init__(self, folder: Path, record_path: Path, still_seconds: float) -> None:
        if not folder.is_dir():
            raise DlocError(f"{folder}: there is no such folder.")
        self._folder = folder
        self._record_path = record_path
        self._still_seconds = still_seconds
        self._waiting: dict[Path, tuple[FileStatus, float]] = {}
        self._unreadable: set[Path] = set()
        try:
            self._record = WatchRecord.model_validate_json(record_path.read_bytes())
        except FileNotFoundError:
            self._record = WatchRecord()
        except ValidationError:
            raise DlocError(
                f"{record_path}: this is not a record of sent files in format 1. Delete it to send every file again."
            ) from None
        self._save()

    def complete_files(self, now_seconds: float) -> dict[Path, FileVersion]:
        """Those with content that has not been sent, in name order."""
        with files_of([self._folder]) as files:
            paths = [file.path for file in files if not file.path.name.lower().endswith(_UNFINISHED)]
        paths = [path for path in paths if path.absolute() != self._record_path.absolute()]
        self._forget_all_but(paths)
        complete: dict[Path, FileVersion] = {}
        for path in paths:
            try:
                if version := self._new_version(path, now_seconds, may_read=len(complete) < MAX_FILES_AT_ONCE):
                    complete[path] = version
                self._unreadable.discard(path)
            except OSError as error:
                if path not in self._unreadable:
                    log.warning("%r cannot be read: %s. It will be sent later.", str(path), error.strerror)
                self._unreadable.add(path)
        return complete

    def note_sent(self, files: dict[Path, FileVersion]) -> None:
        self._record.files |= {self._name(path): version for path, version in files.items()}
        self._save()

    def _new_version(self, path: Path, now_seconds: float, may_read: bool) -> FileVersion | None:
        status = path.stat()
        sent = self._record.files.get(self._name(path))
        look = FileStatus(status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if not look.size or (sent and sent.look == look):
            return None
        if path not in self._waiting or self._waiting[path][0] != look:
            self._waiting[path] = look, now_seconds
        still_for = now_seconds - self._waiting[path][1]
        if still_for < self._still_seconds or not may_read:
            return None
        with path.open("rb") as stream:
            # A row that is cut short can still be a valid row, with the wrong number at its end.
            may_be_cut = path.suffix.lower() in _MADE_OF_LINES and not _ends_a_line(stream, look.size)
            if may_be_cut and still_for < _PATIENCE_WITHOUT_A_LINE_END * self._still_seconds:
                return None
            if _is_open_for_writing(stream):
                return None
            stream.seek(0)
            version = FileVersion(look=look, sha256=hashlib.file_digest(stream, "sha256").hexdigest())
        if sent and sent.sha256 == version.sha256:
            self.note_sent({path: version})
            return None
        return version

    def _forget_all_but(self, paths: Iterable[Path]) -> None:
        present = set(paths)
        self._waiting = {path: since for path, since in self._waiting.items() if path in present}
        self._unreadable &= present
        if gone := self._record.files.keys() - set(map(self._name, present)):
            self._record.files = {name: version for name, version in self._record.files.items() if name not in gone}
            self._save()

    def _name(self, path: Path) -> str:
        """A file's name need not be valid Unicode, but the record must be."""
        return path.relative_to(self._folder).as_posix().encode(errors="backslashreplace").decode()

    def _save(self) -> None:
        write_whole(self._record_path, self._record.model_dump_json().encode())


def _ends_a_line(stream: BinaryIO, size: int) -> bool:
    stream.seek(max(size - 2, 0))
    return stream.read(2).rstrip(b"\0").endswith((b"\n", b"\r"))


def _is_open_for_writing(stream: BinaryIO) -> bool:
    """Linux refuses a read lease on such a file. It tells only the file's owner; for others, stillness must do."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        # A writer that comes while the lease is held raises a signal, and the default one would end the process.
        fcntl.fcntl(stream, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
