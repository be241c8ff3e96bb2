"""The elements of an XML document, one at a time, with no entity expanded and nothing fetched."""

from collections.abc import Collection, Iterator
from typing import IO
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, iterparse

from stream_app.events.fields import shown
from stream_app.tabular.rows import BadFile


def elements_in(stream: IO[bytes], names: Collection[str]) -> Iterator[Element]:
    """The elements with these names, of UTF-8 text. Each is emptied after its turn. Tags have no namespace."""
    parser = DefusedXMLParser(target=TreeBuilder(), encoding="utf-8", forbid_dtd=True)
    try:
        for _, element in iterparse(stream, parser=parser):
            element.tag = element.tag.rpartition("}")[2]
            if element.tag in names:
                yield element
                element.clear()
    except DefusedXmlException:
        raise BadFile("its XML has a DOCTYPE, which can declare entities. Remove the DOCTYPE") from None
    except ParseError as error:
        raise BadFile(f"the XML is cut short or damaged: {shown(error)}. Download or save it again") from None
