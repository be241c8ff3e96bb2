"""Bytes as text: UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, or Windows-1252."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import BinaryIO

from stream_app.tabular.rows import BadFile
from stream_app.tabular.streams import Content, stream_of

MAX_LINE_LENGTH = 131_072
_OR_WINDOWS_1252 = "dloc-or-windows-1252"
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_OR_WINDOWS_1252, _as_windows_1252)


def wide_encoding(head: bytes) -> str | None:
    """The codec for text that has more than one byte to every character."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[:64:2], head[1:64:2]
    if odd and 0 not in even and odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    if odd and 0 not in odd and even.count(0) > len(even) / 2:
        return "utf-16-be"
    return None


def head_text(head: bytes) -> str:
    """The beginning of a file as text, for recognising it."""
    wide = wide_encoding(head)
    return head.decode(wide, "replace") if wide else head.decode("utf-8-sig", _OR_WINDOWS_1252)


def lines_of(content: Content, most: int = MAX_LINE_LENGTH) -> Iterator[str]:
    """Each line with its line break, be that LF, CRLF or CR. A line of more than `most` characters comes in pieces."""
    wide = wide_encoding(content.head)
    text = io.TextIOWrapper(content.stream, wide or "utf-8-sig", "strict" if wide else _OR_WINDOWS_1252, newline="")
    try:
        while line := text.readline(most):
            yield line
    except UnicodeError:
        raise BadFile(f"it begins as {str(wide).upper()} text, but is cut short or damaged. Save it again") from None
    finally:
        # Otherwise the wrapper would close a stream that belongs to the caller.
        if not text.closed:
            text.detach()


def as_utf8(content: Content) -> BinaryIO:
    """The stream without a byte-order mark. Only text with wide characters, or CR alone between lines, is rewritten."""
    if wide_encoding(content.head) or (b"\r" in content.head.rstrip() and b"\n" not in content.head):
        return stream_of(re.sub("\r\n?", "\n", line).encode() for line in lines_of(content))
    if content.head.startswith(codecs.BOM_UTF8):
        content.stream.read(len(codecs.BOM_UTF8))
    return content.stream
