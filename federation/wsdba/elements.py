"""Build the format's XML elements, and parse and search untrusted XML.

The `find_` functions take a path of local names, such as "a/b", and ignore namespaces.
"""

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
from federation.wsdba.constants import ENSEMBLE_NAMESPACE
from registrations.core.errors import InvalidError

_PREFIXES = {
    "gml": "http://www.opengis.net/gml",
    "ical": "urn:ietf:params:xml:ns:icalendar-2.0",
    "vcard": "urn:ietf:params:xml:ns:vcard-4.0",
}
_NAMESPACES: dict[Any, str] = {None: ENSEMBLE_NAMESPACE, **_PREFIXES}

# lxml gives the class of its elements a private name. All other modules use this alias.
Element = etree._Element

# These factories make elements in one namespace each: E.RegID("1") is <RegID>1</RegID>.
E = ElementMaker(namespace=ENSEMBLE_NAMESPACE, nsmap=_NAMESPACES)
GML = ElementMaker(namespace=_PREFIXES["gml"], nsmap=_NAMESPACES)
ICAL = ElementMaker(namespace=_PREFIXES["ical"], nsmap=_NAMESPACES)
VCARD = ElementMaker(namespace=_PREFIXES["vcard"], nsmap=_NAMESPACES)


def parse(content: bytes) -> Element:
    """Return the root element. Raise `UntrustworthyError` if it is not XML or has a DTD."""
    try:
        # This stops at the root, so a DTD is refused before any entity in it is looked at.
        next(iterparse(io.BytesIO(content), events=["start"], forbid_dtd=True))
        return etree.fromstring(content, safe_parser())
    except DefusedXmlException:
        raise UntrustworthyError("It has a DTD or an entity, which is not allowed.") from None
    except (ParseError, etree.XMLSyntaxError, ValueError, LookupError) as error:
        raise UntrustworthyError(f"It is not XML: {error}.") from None


def safe_parser() -> etree.XMLParser:
    """Return a parser that expands no entities and fetches nothing."""
    # A poll sends its ensemble as one text node, which may exceed libxml2's usual limit.
    return etree.XMLParser(resolve_entities=False, load_dtd=False, no_network=True, huge_tree=True)


def _in_any_namespace(path: str) -> str:
    steps = (step if step in ("", ".", "*") else f"{{*}}{step}" for step in path.split("/"))
    return "/".join(steps)


def find_all(parent: Element, path: str) -> list[Element]:
    return list(parent.iterfind(_in_any_namespace(path)))


def find_one(parent: Element, path: str) -> Element:
    """Return the first matching element. Raise `InvalidError` if there is none."""
    found = parent.find(_in_any_namespace(path))
    if found is None:
        raise InvalidError(f"It has no {path}.")
    return found


def find_text(parent: Element, path: str) -> str:
    """Return the first match's text with its white space collapsed, or "" if there is none."""
    return " ".join((parent.findtext(_in_any_namespace(path)) or "").split())


def find_time(parent: Element, path: str) -> datetime:
    """Return the first match's time in UTC. A time with no offset is taken to be in UTC."""
    with suppress(ValueError, OverflowError):
        found = datetime.fromisoformat(find_text(parent, path))
        return found.astimezone(UTC) if found.tzinfo else found.replace(tzinfo=UTC)
    raise InvalidError(f"Its {path} is not a date and time.")


def format_time(at: datetime) -> str:
    """Return a time in UTC with milliseconds, because the schema requires a decimal point."""
    return at.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
