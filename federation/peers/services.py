"""Add, suspend, remove and nudge peers, and validate the details on their cards."""

import logging
import re
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from federation.errors import PeerError
from federation.http import is_loopback
from federation.peers import alarms
from federation.peers.apply import act_on_new_copies
from federation.peers.client import PeerClient
from federation.peers.gaps import changing_sources
from federation.peers.keys import clean_public_key, fingerprint
from federation.peers.messages import MAX_PEERS
from federation.peers.models import Peer, Protocol
from registrations.core.errors import InvalidError, NotFoundError
from registrations.core.fields import Fields, Instant, Text, read_fields
from registrations.filings.models import Registration
from registrations.journal import services as journal
from registrations.journal.actions import Subject, record_action
from registrations.journal.models import Chain, Entry
from registrations.journal.selectors import is_in_service
from registrations.notices.alarms import clear_alarms
from registrations.notices.dispatch import dispatch_task
from registrations.orders.models import Order
from registrations.orders.operations.enforcement import deactivate_orders
from registrations.organisations.models import User
from registrations.organisations.permissions import require_administrator
from registrations.replication import TYPES

logger = logging.getLogger(__name__)

PULL_TASK = "peers.pull"
NUDGE_TASK = "peers.nudge"


def active_peers() -> QuerySet[Peer]:
    """Return the peers that have not been removed, including suspended ones."""
    return Peer.objects.filter(removed=False)


def peers_to_sync() -> QuerySet[Peer]:
    """Return the peers to pull from or poll. A WSDBA peer that only sends files has no URL."""
    return active_peers().filter(suspended=False).exclude(url="")


def get_peer(code: str) -> Peer:
    if peer := Peer.objects.filter(code=clean_code(code)).first():
        return peer
    raise NotFoundError(f"{code} is not a peer. “tvws peer list” shows those that are.")


def clean_code(code: object) -> str:
    if not isinstance(code, str) or not re.fullmatch(r"[A-Za-z]{4}", code):
        raise InvalidError("An administrator's code is four letters, such as ALFA.", field="code")
    return code.upper()


def clean_name(name: object) -> str:
    if not isinstance(name, str) or not 0 < len(name.strip()) <= 200 or not name.isprintable():
        raise InvalidError("An administrator's name is one line of 1 to 200 characters.")
    return name.strip()


def clean_url(url: object) -> str:
    """Return an administrator's base URL in lower case. It must use HTTPS, except on loopback.

    15.713(j)(1) requires that exchanges between databases be secure from interception.
    """
    host = r"(?P<host>[a-z0-9.-]{1,253}|\[[0-9a-f:]+\])"
    cleaned = str(url).strip().lower().rstrip("/")
    match = re.fullmatch(rf"https?://{host}(?::(?P<port>\d{{1,5}}))?", cleaned, re.ASCII)
    if not match or not 0 < int(match["port"] or 1) < 65536:
        raise InvalidError(
            f"“{url}” is not an administrator's address. Give one like https://tvws.example.org "
            "or http://127.0.0.1:8000, with no path."
        )
    if cleaned.startswith("http:") and not is_loopback(match["host"].strip("[]")):
        raise InvalidError(f"{cleaned} must use https. Plain http is for this machine only.")
    return cleaned


def add_peer(
    card: Any, *, relays_orders: bool = False, replace_key: bool = False, by: User | None = None
) -> Peer:
    """Add the peer that a card describes, and start a pull from it.

    Adding a peer again updates its name, its URL and `relays_orders`.
    """
    require_administrator(by)
    if not isinstance(card, dict) or not {"code", "name", "url", "public_key"} <= card.keys():
        raise InvalidError(
            "A card has a code, name, url and public_key. The peer makes one with “tvws peer card”."
        )
    public_key = clean_public_key(card["public_key"])
    name = clean_name(card["name"])
    url = clean_url(card["url"])
    with changing_sources():
        peer = pin_key(card["code"], Protocol.LOG, public_key, replace_key=replace_key)
        relaying_changed = peer.relays_orders != relays_orders
        peer.name = name
        peer.url = url
        peer.located = timezone.now()
        peer.relays_orders = relays_orders
        peer.save()
        orders = "act at once" if relays_orders else "wait for approval"
        details = f"At {url}, with the key {fingerprint(peer.public_key)}. Its orders {orders}."
        record_action(Subject.PEER, peer, "added", by=by, reason=details)
        alarms.watch_for_unpulled_peers()
        if relaying_changed:
            # The peer's earlier orders and grants count differently from now on.
            act_on_new_copies(since_revision=0)
    dispatch_task(PULL_TASK, peer.code)
    return peer


def pin_key(code: object, speaks: Protocol, public_key: Any, *, replace_key: bool) -> Peer:
    """Return the new or existing peer with this key pinned. The caller must save it.

    Raise `InvalidError` if an active peer has another key, unless `replace_key` is given.
    """
    code = clean_code(code)
    if code == settings.TVWS_CODE:
        raise InvalidError(f"{code} is our own code. Add the other administrator.")
    # A new peer is treated like a removed one that is being added again.
    peer = Peer.objects.filter(code=code).first() or Peer(code=code, speaks=speaks, removed=True)
    if peer.speaks != speaks:
        raise InvalidError(
            f"We hold {code}'s records by {peer.get_speaks_display()}. To change that, first run "
            f"“tvws peer remove {code} --discard-records”."
        )
    if Peer.objects.exclude(code=code).count() >= MAX_PEERS:
        raise InvalidError(f"A database has up to {MAX_PEERS} peers, counting removed ones.")
    # A card from before a rotation must not bring the retired key back.
    is_outdated_card = public_key in peer.former_keys and not replace_key
    if public_key != peer.public_key and not is_outdated_card:
        if not (peer.removed or replace_key):
            raise InvalidError(
                f"{code} is already a peer, with another key. Confirm the new key with its "
                "operator, by a channel that you trust, and repeat this with --replace-key."
            )
        peer.public_key = public_key
        peer.former_keys = []
        peer.head = ""
    if peer.removed:
        peer.added = timezone.now()
        peer.added_in_service = is_in_service()
        peer.last_success = None
        peer.last_error = ""
        peer.removed = False
        peer.suspended = False
    return peer


def set_suspended(code: str, *, suspended: bool, by: User | None = None) -> Peer:
    """Stop or resume pulling from a peer. Our copies of its records stay protected either way."""
    require_administrator(by)
    with journal.locked():
        peer = get_peer(code)
        record_action(Subject.PEER, peer, "suspended" if suspended else "resumed", by=by)
        peer.suspended = suspended
        peer.save(update_fields=["suspended"])
        alarms.clear(peer.code, "silent")
    dispatch_task(PULL_TASK, peer.code)
    return peer


class _MoveFields(Fields):
    url = Text(300)
    at = Instant()


def follow_move(peer: Peer, moved: Any) -> None:
    """Adopt the new URL in a peer's signed request, unless we know of a later one."""
    try:
        fields = read_fields(_MoveFields, moved)
        url = clean_url(fields["url"])
        at = datetime.fromisoformat(fields["at"])
    except InvalidError as error:
        logger.warning("%s named a new address that cannot be used. %s", peer.code, error)
        return
    if url != peer.url and not peer.suspended and at >= peer.located.replace(microsecond=0):
        # The extra second keeps another move with the same time from being accepted.
        Peer.objects.filter(code=peer.code).update(url=url, located=at + timedelta(seconds=1))
        alarms.notify_operators(f"{peer.code} has moved from {peer.url} to {url}.")
        dispatch_task(PULL_TASK, peer.code)


def remove_peer(code: str, *, discard_records: bool, by: User | None = None) -> int:
    """Stop exchanging records with a peer, and return how many of its registrations we have.

    They stay protected, unless `discard_records` deletes every copy and entry of the peer's.
    """
    require_administrator(by)
    reason = f"{code.upper()} was removed as a peer."
    with changing_sources(), journal.change(by=None, reason=reason) as change:
        peer = get_peer(code)
        count = Registration.objects.filter(administrator=peer.code).count()
        fate = "were deleted" if discard_records else "stay protected"
        details = f"Our copies of its registrations ({count:,}) {fate}."
        record_action(Subject.PEER, peer, "removed", by=by, reason=details)
        clear_alarms(*(alarm.key for alarm in alarms.alarms_about(peer)))
        if discard_records:
            deactivate_orders(change, Order.objects.filter(administrator=peer.code))
            for model in TYPES.values():
                model.discard(administrator=peer.code)
            Entry.objects.filter(administrator=peer.code).delete()
            Chain.objects.filter(administrator=peer.code).delete()
            peer.delete()
            journal.invalidate_indexes(change.state)
        else:
            peer.removed = True
            peer.save()
    return count


def nudge_peers() -> None:
    for peer in active_peers().filter(speaks=Protocol.LOG):
        dispatch_task(NUDGE_TASK, peer.code)


def nudge(code: str) -> None:
    """Ask a peer to pull now. A failure is only logged, since every peer also pulls on a timer."""
    for peer in active_peers().filter(code=code):
        try:
            with PeerClient(peer) as client:
                client.nudge()
        except PeerError as error:
            logger.info("%s was not nudged: %s", peer.code, error)
