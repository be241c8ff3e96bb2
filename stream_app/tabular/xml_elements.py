"""The elements of an XML document of any size, one at a time, with no entity expanded and nothing fetched."""

from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from stream_app.events.fields import shown
from stream_app.tabular.rows import BadFile

_MOST_BYTES_HELD = 32_000_000


class DamagedXml(BadFile):
    """The text is not well-formed XML."""


def elements_in(chunks: Iterable[bytes] | Iterable[str], names: Collection[str]) -> Iterator[Element]:
    """The outermost elements with these names, whole. Tags come without their namespaces."""
    above: list[Element] = []
    wanted: Element | None = None
    held = 0
    for size, events in _parsed(chunks):
        held += size
        if held > _MOST_BYTES_HELD:
            raise BadFile(f"one element of its XML has more than {_MOST_BYTES_HELD:,} bytes. Give the data as CSV")
        for event, element in events:
            if event == "start":
                element.tag = local_name(element.tag)
                if wanted is None:
                    above.append(element)
                    wanted = element if element.tag in names else None
            elif wanted is None or element is wanted:
                if wanted is not None:
                    yield wanted
                wanted, held = None, 0
                above.pop()
                if above:
                    above[-1].remove(element)


@lru_cache(maxsize=256)
def local_name(name: str) -> str:
    return name.rpartition("}")[2]


class _Prolog:
    """TableNotes when the first element begins, after which nothing can be declared."""

    is_over = False

    def start(self, *_: object) -> None:
        self.is_over = True


def _parsed(chunks: Iterable[bytes] | Iterable[str]) -> Iterator[tuple[int, list[Any]]]:
    """defusedxml is several times slower than the parser in C, so it sees only the part that can declare entities."""
    prolog = _Prolog()
    guard = DefusedXMLParser(target=prolog, forbid_dtd=True)
    parser: Any = XMLPullParser(("start", "end"))
    events: list[Any] = []
    try:
        for chunk in chunks:
            if not prolog.is_over:
                _feed_prolog(guard, prolog, chunk)
            parser.feed(chunk)
            events.extend(parser.read_events())
            yield len(chunk), events
            events = []
        parser.close()
        yield 0, list(parser.read_events())
    except DefusedXmlException:
        raise BadFile("its XML has a DOCTYPE, which can declare entities. Remove the DOCTYPE") from None
    # An unknown encoding is a LookupError, and one of several bytes a ValueError.
    except (ParseError, LookupError, ValueError) as error:
        yield 0, events
        raise DamagedXml(f"the XML is cut short or damaged: {shown(error)}. Download or save it again") from None


def _feed_prolog(guard: DefusedXMLParser, prolog: _Prolog, chunk: bytes | str) -> None:
    step = 4096
    for start in range(0, len(chunk), step):
        try:
            guard.feed(chunk[start : start + step])
        except ParseError:
            # The other parser meets the same fault, after the elements that come before it.
            if not prolog.is_over:
                raise
        if prolog.is_over:
            return
