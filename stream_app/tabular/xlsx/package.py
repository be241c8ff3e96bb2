"""A workbook's zip archive: its parts, and the links between them."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from stream_app.tabular.rows import BadFile
from stream_app.tabular.streams import refuse_if_endless
from stream_app.tabular.xml_elements import DamagedXml, elements_in

DAMAGED = "the workbook is cut short or damaged. Open it in a spreadsheet and save it again"
_CHUNK_BYTES = 262_144
_FORMULA_OR_MERGE = re.compile(rb"[<:](?:f[\s>/]|mergeCell\s)")


class Link(NamedTuple):
    """`kind` is the last word of the link's type, which Strict Open XML shares with the usual form."""

    kind: str
    part: str


@contextmanager
def as_bad_file() -> Iterator[None]:
    """A damaged archive raises whatever its decompressor does, and a damaged part whatever its values lead to."""
    try:
        yield
    except DamagedXml:
        raise BadFile(DAMAGED) from None
    except (BadFile, MemoryError):
        raise
    except Exception:
        raise BadFile(DAMAGED) from None


class Package:
    """Every part's checksum is checked first, so that nothing of a damaged workbook is believed."""

    def __init__(self, packed: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(packed))
        members = self._archive.infolist()
        refuse_if_endless(len(packed), sum(member.file_size for member in members))
        self._members = {_key(member.filename): member for member in members}
        documents = (link.part for link in self.links("").values() if link.kind == "officeDocument")
        self.workbook = next(documents, "xl/workbook.xml")
        if not self.workbook.endswith(".xml") or "workbook" not in self.workbook or self.workbook not in self._members:
            raise BadFile("this is a zip archive, but no .xlsx workbook. Unpack it, or save it as .xlsx or CSV")
        self._plain = {part for part in self._members if self._read_through(part)}

    def is_plain(self, part: str) -> bool:
        """Whether it surely has no formula and no merged cell."""
        return part in self._plain

    def elements(self, part: str, *names: str) -> Iterator[Element]:
        return elements_in(self._chunks(part), names)

    def links(self, part: str) -> dict[str, Link]:
        """A part's links by their ids. Those of the archive itself belong to the part with no name."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        return {
            link.attrib["Id"]: Link(
                link.attrib["Type"].rpartition("/")[2], _key(posixpath.join(folder, link.attrib["Target"]))
            )
            for link in (self.elements(listing, "Relationship") if listing in self._members else ())
        }

    def __contains__(self, part: str) -> bool:
        return part in self._members

    def _chunks(self, part: str) -> Iterator[bytes]:
        with self._archive.open(self._members[part]) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                yield chunk

    def _read_through(self, part: str) -> bool:
        """Reading a part to its end checks its checksum. The answer is that of `is_plain`."""
        is_plain, tail = True, b""
        for chunk in self._chunks(part):
            # A zero byte shows UTF-16, which the pattern cannot search.
            is_plain = is_plain and b"\0" not in chunk and not _FORMULA_OR_MERGE.search(tail + chunk)
            tail = chunk[-20:]
        return is_plain


def _key(name: str) -> str:
    """Excel minds neither the case of a part's name nor which way its slashes lean."""
    return posixpath.normpath(unquote(name).replace("\\", "/")).lstrip("/").lower()
