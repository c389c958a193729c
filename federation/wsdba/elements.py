"""The format's namespaces, and reading XML that nobody has vouched for yet."""

import io
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse
from lxml import etree
from lxml.builder import ElementMaker

from federation.errors import UntrustworthyError
from registrations.core.errors import InvalidError

VERSION = "1.2"
# The double slash is the format's own.
ENSEMBLE = "http://www.whitespace-db-providers.org/2011//InterDB/xsd"
SERVICE = "http://www.whitespace-db-providers.org/2011//InterDB/ws"
PREFIXES = {
    "gml": "http://www.opengis.net/gml",
    "ical": "urn:ietf:params:xml:ns:icalendar-2.0",
    "vcard": "urn:ietf:params:xml:ns:vcard-4.0",
}
# Its signature is checked in memory, at some twenty times its size.
MAX_BYTES = 100_000_000

Element = etree._Element

_DECLARED: dict[Any, str] = {None: ENSEMBLE}

E, GML, ICAL, VCARD = (
    ElementMaker(namespace=each, nsmap=_DECLARED | PREFIXES)
    for each in (ENSEMBLE, *PREFIXES.values())
)


def parse(content: bytes) -> Element:
    try:
        # This stops at the root, so a DTD is refused before any entity in it is looked at.
        next(iterparse(io.BytesIO(content), events=["start"], forbid_dtd=True))
        return etree.fromstring(content, parser())
    except DefusedXmlException:
        raise UntrustworthyError("It has a DTD or an entity, which is not allowed.") from None
    except (ParseError, etree.XMLSyntaxError, ValueError, LookupError) as error:
        raise UntrustworthyError(f"It is not XML: {error}.") from None


def parser() -> etree.XMLParser:
    # A poll's whole ensemble is one text node, which may pass libxml2's usual limit.
    return etree.XMLParser(resolve_entities=False, load_dtd=False, no_network=True, huge_tree=True)


def _path(names: str) -> str:
    return "/".join(name if name in ("", ".", "*") else f"{{*}}{name}" for name in names.split("/"))


def every(parent: Element, names: str) -> list[Element]:
    """By a path of local names."""
    return list(parent.iterfind(_path(names)))


def one(parent: Element, names: str) -> Element:
    if (found := parent.find(_path(names))) is None:
        raise InvalidError(f"It has no {names}.")
    return found


def text(parent: Element, names: str) -> str:
    """Empty where there is none."""
    return " ".join((parent.findtext(_path(names)) or "").split())


def moment(parent: Element, names: str) -> datetime:
    """A time with no offset is UTC."""
    with suppress(ValueError, OverflowError):
        found = datetime.fromisoformat(text(parent, names))
        return found.astimezone(UTC) if found.tzinfo else found.replace(tzinfo=UTC)
    raise InvalidError(f"Its {names} is not a date and time.")


def spelt(at: datetime) -> str:
    """The schema wants a decimal point in a UTC time."""
    return at.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
