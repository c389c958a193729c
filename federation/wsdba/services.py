"""Who our WSDBA peers are."""

import hmac
import secrets
from urllib.parse import unquote, urlsplit

from federation.peers.models import Peer, Protocol
from federation.peers.services import PULL_TASK, clean_name, clean_url, pin_key
from federation.wsdba.models import Link
from federation.wsdba.signatures import pinnable
from registrations.core.errors import InvalidError
from registrations.core.hashing import hash_of
from registrations.journal import services as journal
from registrations.notices.dispatch import dispatch_task

SOAP_CONTENT_TYPE = "text/xml; charset=utf-8"


def add_peer(
    code: str,
    pem: bytes,
    *,
    url: str = "",
    name: str = "",
    allow_sha1: bool = False,
    replace_key: bool = False,
    new_password: bool = False,
) -> tuple[Peer, str]:
    """With the password that it polls us by, if that is new. What is not given stays as it was."""
    public_key, service = pinnable(pem), _service(url) if url else None
    with journal.locked():
        peer = pin_key(code, Protocol.WSDBA, public_key, replace_key=replace_key)
        link = Link.objects.filter(peer=peer.code).first() or Link(peer=peer)
        peer.name, link.allow_sha1 = clean_name(name or peer.name or peer.code), allow_sha1
        if service:
            peer.url, link.credentials = service
        password = secrets.token_urlsafe(32) if new_password or not link.password_sha256 else ""
        link.password_sha256 = hash_of(password) if password else link.password_sha256
        peer.save()
        link.save()
    dispatch_task(PULL_TASK, peer.code)
    return peer, password


def may_poll(code: str, password: str) -> bool:
    link = code.isalpha() and Link.objects.filter(peer=code.upper(), peer__removed=False).first()
    return bool(link and hmac.compare_digest(link.password_sha256, hash_of(password)))


def answer_poll(body: bytes) -> bytes:
    """Return the SOAP response to a peer's RealTimePoll request."""
    # Imported here so that lxml and signxml load only when a peer polls.
    from federation.wsdba import poll

    return poll.answer(body)


def _service(url: str) -> tuple[str, str]:
    """Its address, and apart from that any “user:password” in it, which is never shown."""
    try:
        parts = urlsplit(url.strip())
    except ValueError:
        raise InvalidError("The --url is not an address.") from None
    credentials, _, host = parts.netloc.rpartition("@")
    address = clean_url(f"{parts.scheme}://{host}") + parts._replace(scheme="", netloc="").geturl()
    if max(len(address), len(credentials)) > 300 or not url.isprintable():
        raise InvalidError("The --url is too long, or has control characters.")
    return address, unquote(credentials)
