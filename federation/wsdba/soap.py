"""The parts of the RealTimePoll SOAP service that its client and its server share."""

from enum import IntEnum

from lxml import etree
from lxml.builder import ElementMaker

from federation.wsdba.constants import SERVICE_NAMESPACE
from federation.wsdba.elements import Element

_SOAP_NAMESPACE = "http://schemas.xmlsoap.org/soap/envelope/"
_SOAP = ElementMaker(namespace=_SOAP_NAMESPACE, nsmap={"soap": _SOAP_NAMESPACE})
# This factory makes the elements of the service's messages.
WS = ElementMaker(namespace=SERVICE_NAMESPACE, nsmap={None: SERVICE_NAMESPACE})


class PollStatus(IntEnum):
    """The values of RT-PollStatusCode. Their names appear in error messages."""

    DONE = 0
    STALE = 1
    BAD_REQUEST = 2
    WRONG_VERSION = 3
    NOTHING_NEW = 4
    ERROR = 5


def envelope(message: Element) -> bytes:
    root = _SOAP.Envelope(_SOAP.Body(message))
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True)
