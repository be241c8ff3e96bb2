"""Copies the ISO's statements from its SFTP server, which keeps them for 30 days. Nothing there is changed."""

import posixpath
import re
import stat
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path

import asyncssh
from tenacity import RetryCallState, retry, retry_if_exception_type, wait_fixed

from stream_app.credits.registry import LAYOUTS
from stream_app.errors import DlocError
from stream_app.events.fields import shown
from stream_app.reports.files import write_whole
from stream_app.reports.reading.summaries import CODES
from stream_app.settings import Settings

_WANTED = tuple(f"{code}_" for code in (*LAYOUTS, *CODES))
_PLAIN_NAME = re.compile(r"\w[\w.%~ -]{0,200}", re.ASCII)
_LARGEST_BYTES = 500_000_000
_DEEPEST = 3
_FAILURES_IN_A_ROW = 4
_SECONDS_TO_ANSWER = 30
_DROPS = (asyncssh.ConnectionLost, asyncssh.SFTPConnectionLost, asyncssh.SFTPNoConnection, OSError)


@dataclass
class Fetched:
    """By name. `faults` says why each of the others was left on the server."""

    copied: list[str] = field(default_factory=list)
    had: set[str] = field(default_factory=set)
    faults: dict[str, str] = field(default_factory=dict)


async def fetch(settings: Settings, folder: Path, everything: bool, tell: Callable[[str], None]) -> Fetched:
    """A file is new unless the folder has one of its name and size. After a drop, it goes on where it was."""
    fetched = Fetched()
    # For each try that ended in a drop, how many files had been copied by then.
    copied_at_drops: list[int] = []

    def gets_nowhere(_: RetryCallState) -> bool:
        copied_at_drops.append(len(fetched.copied))
        return copied_at_drops.count(len(fetched.copied)) == _FAILURES_IN_A_ROW

    @retry(retry=retry_if_exception_type(_DROPS), stop=gets_nowhere, wait=wait_fixed(1), reraise=True)
    async def copy_all() -> None:
        async with _session(settings) as sftp:
            async for path, size in _files(sftp, settings.sftp_folder):
                if everything or posixpath.basename(path).upper().startswith(_WANTED):
                    await _copy(sftp, path, size, folder, fetched, tell)

    try:
        await copy_all()
    except _DROPS as error:
        cause = getattr(error, "strerror", None) or type(error).__name__
        raise DlocError(f"{_address(settings)} cannot be reached, or keeps hanging up ({cause}).") from None
    except (asyncssh.Error, asyncssh.ChannelOpenError) as error:
        raise DlocError(f"{_address(settings)}, folder {settings.sftp_folder}: {shown(error.reason)}.") from None
    return fetched


async def _copy(
    sftp: asyncssh.SFTPClient, path: str, size: int, folder: Path, fetched: Fetched, tell: Callable[[str], None]
) -> None:
    name = posixpath.basename(path)
    if not _PLAIN_NAME.fullmatch(name) or size > _LARGEST_BYTES:
        fetched.faults[name] = f"{shown(name)}: its name or its size is not that of a report"
    elif (folder / name).is_file() and (folder / name).stat().st_size == size:
        fetched.had |= {name} - {*fetched.copied}
    else:
        try:
            async with sftp.open(path, "rb") as file:
                content = await file.read(size)
                is_whole = len(content) == size == (await file.stat()).size
        except (asyncssh.SFTPPermissionDenied, asyncssh.SFTPNoSuchFile, asyncssh.SFTPFailure) as error:
            fetched.faults[name] = f"{name}: the server would not send it: {shown(error.reason)}"
            return
        if not (is_whole and size and isinstance(content, bytes)):
            fetched.faults[name] = f"{name}: it is still being written. Fetch again later"
            return
        write_whole(folder / name, content)
        fetched.copied.append(name)
        fetched.faults.pop(name, None)
        tell(name)


async def _files(sftp: asyncssh.SFTPClient, folder: str, depth: int = 0) -> AsyncIterator[tuple[str, int]]:
    """Each one's path and size. Links are not followed."""
    for entry in sorted(await sftp.readdir(folder), key=lambda entry: entry.filename):
        name = str(entry.filename)
        mode = entry.attrs.permissions or 0
        if stat.S_ISREG(mode):
            yield posixpath.join(folder, name), entry.attrs.size or 0
        elif stat.S_ISDIR(mode) and _PLAIN_NAME.fullmatch(name) and depth < _DEEPEST:
            async for found in _files(sftp, posixpath.join(folder, name), depth + 1):
                yield found


@asynccontextmanager
async def _session(settings: Settings) -> AsyncIterator[asyncssh.SFTPClient]:
    """Only the settings count: not the user's SSH agent, keys or configuration."""
    password = settings.sftp_password
    key = settings.sftp_key_location
    known_hosts = settings.sftp_known_hosts.expanduser()
    if not (settings.sftp_host and settings.sftp_username and (password or key)):
        raise DlocError("Set DLOC_SFTP_HOST, DLOC_SFTP_USERNAME, and DLOC_SFTP_KEY_LOCATION or DLOC_SFTP_PASSWORD.")
    cure = f"Get its key from the ISO, and put it in {known_hosts} or the file that DLOC_SFTP_KNOWN_HOSTS names."
    try:
        trusted = asyncssh.read_known_hosts(str(known_hosts))
    except (OSError, ValueError):
        raise DlocError(f"There is no list of trusted hosts to check {_address(settings)} against. {cure}") from None
    try:
        passphrase = settings.sftp_key_password and settings.sftp_key_password.get_secret_value()
        keys = key and [asyncssh.read_private_key(key, passphrase or None)]
    except (ValueError, OSError):
        raise DlocError(f"{key}: is no private key, or DLOC_SFTP_KEY_PASSWORD does not open it.") from None
    try:
        connection = await asyncssh.connect(
            settings.sftp_host,
            settings.sftp_port,
            username=settings.sftp_username,
            password=password and password.get_secret_value(),
            client_keys=keys,
            known_hosts=trusted,
            config=None,
            agent_path=None,
            connect_timeout=_SECONDS_TO_ANSWER,
            keepalive_interval=_SECONDS_TO_ANSWER / 3,
        )
    except (asyncssh.HostKeyNotVerifiable, asyncssh.KeyExchangeFailed):
        raise DlocError(f"The host key of {_address(settings)} is not the one that is trusted. {cure}") from None
    except asyncssh.PermissionDenied:
        raise DlocError(
            f"{_address(settings)} refused the login. Check DLOC_SFTP_USERNAME, and its key or password."
        ) from None
    async with connection, connection.start_sftp_client() as sftp:
        yield sftp


def _address(settings: Settings) -> str:
    return f"{settings.sftp_host}, port {settings.sftp_port}"
