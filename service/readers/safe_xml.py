"""XML without entities or outside references, and without namespaces in its tags."""

import re
from xml.etree.ElementTree import Element, ParseError

from service.readers.limits import Budget
from service.readers.recording import UnreadableFileError
from service.readers.source import SourceFile

_BYTES_PER_ELEMENT = 200


def xml_root_name(source: SourceFile) -> str | None:
    """The name of the root element, for recognising a format; None if the file is not XML."""
    start = source.text.data[:8192].lstrip()
    found = re.search(rb"<(?:[\w.-]+:)?([A-Za-z_][\w.-]*)", re.sub(rb"(?s)<!--.*?-->", b"", start))
    return found[1].decode() if found and start.startswith(b"<") else None


def load_xml(source: SourceFile) -> Element:
    return parse_xml(source.text.string(), source.budget)


def parse_xml(text: str, budget: Budget) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    budget.spend(_BYTES_PER_ELEMENT * text.count("<"))
    try:
        root: Element = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException as error:
        raise UnreadableFileError("The XML declares entities, which are never read.") from error
    except ParseError as error:
        message = f"The XML is truncated or damaged at line {error.position[0]}."
        raise UnreadableFileError(message) from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
