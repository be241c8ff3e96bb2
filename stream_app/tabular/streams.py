"""Opens bytes that may be gzipped, and shows their beginning so that they can be recognised."""

import gzip
import io
import zlib
from collections.abc import Iterator
from itertools import chain
from typing import Any, BinaryIO, NamedTuple, cast

from stream_app.tabular.rows import BadFile

HEAD_BYTES = 65_536
# Events and prices shrink up to about 60 times, and a run of one byte 1,000 times.
MAX_EXPANSION = 250
_BYTES_ALWAYS_ALLOWED = 8_000_000
_GZIP = b"\x1f\x8b"


class Content(NamedTuple):
    """`head` is a copy of the first `HEAD_BYTES`, which `stream` has too. Reading on may raise `BadFile`."""

    head: bytes
    stream: BinaryIO


class _CutShort(BadFile):
    """What came before the cut is sound."""


def content_of(stream: BinaryIO) -> Content:
    """The bytes of a file or a pipe, expanded if they are gzipped."""
    content = _with_head(stream)
    if not is_gzip(content.head):
        return content
    if content.stream.seekable():
        _check_whole(content.stream)
    content = _with_head(stream_of(_expanded(content.stream)))
    if is_gzip(content.head):
        raise BadFile("it is compressed more than once. Unpack it first")
    return content


def is_gzip(head: bytes) -> bool:
    return head.startswith(_GZIP)


def refuse_if_endless(packed_bytes: int, expanded_bytes: int) -> None:
    if expanded_bytes > _BYTES_ALWAYS_ALLOWED + MAX_EXPANSION * packed_bytes:
        raise BadFile(f"it expands to more than {MAX_EXPANSION} times its size. If you trust it, unpack it first")


def _check_whole(stream: BinaryIO) -> None:
    """The checksum comes last, and a damaged file must be refused before any of it is believed."""
    start = stream.tell()
    try:
        for _ in _expanded(stream):
            pass
    except _CutShort:
        pass
    stream.seek(start)


def _expanded(stream: BinaryIO) -> Iterator[bytes]:
    packed, size = _Chunks(_chunks_of(stream)), 0
    try:
        with gzip.GzipFile(fileobj=packed) as file:
            while chunk := file.read1(HEAD_BYTES):
                size += len(chunk)
                refuse_if_endless(packed.size, size)
                yield chunk
    except EOFError:
        raise _CutShort("the compressed file is cut short, and the rest is missing. Copy it again") from None
    except (gzip.BadGzipFile, zlib.error):
        raise BadFile("the compressed file is damaged. Copy it again") from None


def _with_head(stream: BinaryIO) -> Content:
    if stream.seekable():
        start, head = stream.tell(), stream.read(HEAD_BYTES)
        stream.seek(start)
        return Content(head, stream)
    head, rest = b"", _chunks_of(stream)
    try:
        while len(head) < HEAD_BYTES and (chunk := next(rest, b"")):
            head += chunk
    except BadFile as error:
        if not head:
            raise
        return Content(head, stream_of(_then_fail(head, error)))
    return Content(head[:HEAD_BYTES], stream_of(chain([head], rest)))


def _then_fail(chunk: bytes, error: BadFile) -> Iterator[bytes]:
    yield chunk
    raise error


def _chunks_of(stream: BinaryIO) -> Iterator[bytes]:
    read = getattr(stream, "read1", stream.read)
    return iter(lambda: read(HEAD_BYTES), b"")


def stream_of(chunks: Iterator[bytes]) -> BinaryIO:
    return cast(BinaryIO, io.BufferedReader(_Chunks(chunks), HEAD_BYTES))


class _Chunks(io.RawIOBase):
    """Chunks of bytes as a file. `size` is how much of it has been read."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._left = memoryview(b"")
        self.size = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._left = self._left or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(self._left))
        buffer[:count], self._left = self._left[:count], self._left[count:]
        self.size += count
        return count
