"""The files in a zip archive, as the ISO delivers its reports. No member's name is used, shown or written."""

import io
import stat
import zipfile
import zlib
from collections.abc import Iterator

from stream_app.tabular.rows import BadFile
from stream_app.tabular.streams import HEAD_BYTES, Content, content_of, is_gzip, refuse_if_endless, stream_of

MAX_ARCHIVE_BYTES = 200_000_000
_DAMAGED = "the zip archive or workbook is cut short or damaged. Copy it again"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OSError, NotImplementedError)
# By these, an archive is a spreadsheet or another document.
_PARTS_OF_A_DOCUMENT = ("[content_types].xml", "_rels", "xl/", "xl\\", "mimetype")
_LEFT_OVERS = ("__MACOSX/", ".DS_Store")


def is_zip(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def members_of(content: Content, title: str) -> Iterator[tuple[str, Content]]:
    """Each with the title to call it by. Anything but an archive is its own only member."""
    if not is_zip(content.head):
        yield title, content
        return
    packed = whole_of(content)
    archive = checked_archive(packed, was_gzipped=not content.stream.seekable())
    if any(name.lower().lstrip("/").startswith(_PARTS_OF_A_DOCUMENT) for name in archive.namelist()):
        yield title, Content(io.BytesIO(packed))
        return
    members = list(filter(_is_a_file, archive.infolist()))
    if not members:
        raise BadFile("the zip archive holds no file")
    for member in members:
        head = next(_chunks(archive, member), b"")
        if is_gzip(head) or is_zip(head):
            raise BadFile("the zip archive holds a workbook or another compressed file. Unpack it first")
    for number, member in enumerate(members, start=1):
        yield title if len(members) == 1 else f"{title}, file {number}", content_of(stream_of(_chunks(archive, member)))


def whole_of(content: Content) -> bytes:
    packed = content.stream.read(MAX_ARCHIVE_BYTES + 1)
    if len(packed) > MAX_ARCHIVE_BYTES:
        raise BadFile(f"a zip archive or workbook may have at most {MAX_ARCHIVE_BYTES:,} bytes. Unpack it, or use CSV")
    return packed


def checked_archive(packed: bytes, was_gzipped: bool = False) -> zipfile.ZipFile:
    """A checksum comes last, and a damaged file must be refused before any of it is believed."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(packed))
    except _DAMAGE:
        raise BadFile(_DAMAGED) from None
    members = archive.infolist()
    # The limit holds for the two layers together.
    refuse_if_endless(len(zlib.compress(packed)) if was_gzipped else len(packed), sum(m.file_size for m in members))
    for member in members:
        if member.flag_bits & 1:
            raise BadFile("the zip archive has a password. Unpack it first")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise BadFile("the zip archive is packed in an unusual way. Unpack it first")
        for _ in _chunks(archive, member):
            pass
    return archive


def _is_a_file(member: zipfile.ZipInfo) -> bool:
    is_left_over = any(name in member.filename for name in _LEFT_OVERS)
    return not (member.filename.endswith("/") or stat.S_ISLNK(member.external_attr >> 16) or is_left_over)


def _chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    try:
        with archive.open(member) as stream:
            while chunk := stream.read(HEAD_BYTES):
                yield chunk
    except _DAMAGE:
        raise BadFile(_DAMAGED) from None
