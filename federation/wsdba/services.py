"""Add WSDBA peers, and authenticate and answer their polls."""

import hmac
import secrets
from urllib.parse import unquote, urlsplit

from federation.peers import alarms
from federation.peers.gaps import changing_sources
from federation.peers.models import Peer, Protocol
from federation.peers.services import PULL_TASK, clean_name, clean_url, pin_key
from federation.wsdba.models import Link
from registrations.core.errors import InvalidError
from registrations.core.hashing import hash_of
from registrations.journal.actions import Subject, record_action
from registrations.notices.dispatch import dispatch_task
from registrations.organisations.models import User
from registrations.organisations.permissions import require_administrator


def add_peer(
    code: str,
    pem: bytes,
    *,
    url: str = "",
    name: str = "",
    allow_sha1: bool = False,
    replace_key: bool = False,
    new_password: bool = False,
    by: User | None = None,
) -> tuple[Peer, str]:
    """Add or update a WSDBA peer. An empty `url` or `name` leaves the stored one as it is.

    Return the peer and the password with which it can poll us. The password is "" unless it is new.
    """
    # Imported here so that the URLconf does not load the X.509 library.
    from federation.wsdba.keys import extract_public_key

    require_administrator(by)
    public_key = extract_public_key(pem)
    url_and_credentials = _split_credentials(url) if url else None
    with changing_sources():
        peer = pin_key(code, Protocol.WSDBA, public_key, replace_key=replace_key)
        peer.name = clean_name(name or peer.name or peer.code)
        link = Link.objects.filter(peer=peer.code).first() or Link(peer=peer)
        link.allow_sha1 = allow_sha1
        if url_and_credentials:
            peer.url, link.credentials = url_and_credentials
        password = ""
        if new_password or not link.password_sha256:
            password = secrets.token_urlsafe(32)
            link.password_sha256 = hash_of(password)
        peer.save()
        link.save()
        record_action(Subject.PEER, peer, "added", by=by, reason="It speaks WSDBA 1.2.")
        alarms.watch_for_unpulled_peers()
    dispatch_task(PULL_TASK, peer.code)
    return peer, password


def may_poll(code: str, password: str) -> bool:
    """Return whether this is the code and password of a WSDBA peer that has not been removed."""
    if not code.isalpha():
        return False
    link = Link.objects.filter(peer=code.upper(), peer__removed=False).first()
    return link is not None and hmac.compare_digest(link.password_sha256, hash_of(password))


def answer_poll(body: bytes) -> bytes:
    """Return the SOAP response to a peer's RealTimePoll request."""
    # Imported here so that lxml and signxml load only when a peer polls.
    from federation.wsdba import poll_server

    return poll_server.answer(body)


def _split_credentials(url: str) -> tuple[str, str]:
    """Return the URL and its "user:password" separately, because the URL is shown in public."""
    try:
        parts = urlsplit(url.strip())
    except ValueError:
        raise InvalidError("The --url is not an address.") from None
    credentials, _, host = parts.netloc.rpartition("@")
    path_and_query = parts._replace(scheme="", netloc="").geturl()
    address = clean_url(f"{parts.scheme}://{host}") + path_and_query
    if max(len(address), len(credentials)) > 300 or not url.isprintable():
        raise InvalidError("The --url is too long, or has control characters.")
    return address, unquote(credentials)
