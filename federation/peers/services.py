"""Who our peers are."""

import logging
import re
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from federation.errors import PeerError
from federation.http import is_loopback
from federation.peers.alarms import alarms_about, clear, tell_administrators
from federation.peers.apply import settle
from federation.peers.client import Client
from federation.peers.keys import tidy_public_key
from federation.peers.messages import MAX_PEERS
from federation.peers.models import Peer, Protocol
from registrations.core.errors import InvalidError, NotFoundError
from registrations.core.fields import Fields, Instant, Text, read_fields
from registrations.filings.models import Registration
from registrations.journal import services as journal
from registrations.journal.models import Chain, Entry
from registrations.notices.alarms import clear_alarms
from registrations.notices.dispatch import dispatch_task
from registrations.orders.models import Order
from registrations.orders.operations.enforcement import deactivate_orders
from registrations.replication import TYPES

logger = logging.getLogger(__name__)

PULL_TASK, NUDGE_TASK = "peers.pull", "peers.nudge"


def active_peers() -> QuerySet[Peer]:
    return Peer.objects.filter(removed=False)


def peers_to_sync() -> QuerySet[Peer]:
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
    """15.713(j)(1): what passes between databases is secure from interception."""
    host = r"([a-z0-9.-]{1,253}|\[[0-9a-f:]+\])"
    tidy = str(url).strip().lower().rstrip("/")
    found = re.fullmatch(rf"https?://{host}(?::(\d{{1,5}}))?", tidy, re.ASCII)
    if not found or not 0 < int(found[2] or 1) < 65536:
        raise InvalidError(
            f"“{url}” is not an administrator's address. Give one like https://tvws.example.org "
            "or http://127.0.0.1:8000, with no path."
        )
    if tidy.startswith("http:") and not is_loopback(found[1].strip("[]")):
        raise InvalidError(f"{tidy} must use https. Plain http is for this machine only.")
    return tidy


def add_peer(card: Any, *, relays_orders: bool = False, replace_key: bool = False) -> Peer:
    """Adding a peer again updates its name, address and standing."""
    if not isinstance(card, dict) or not {"code", "name", "url", "public_key"} <= card.keys():
        raise InvalidError(
            "A card has a code, name, url and public_key. The peer makes one with “tvws peer card”."
        )
    public_key = tidy_public_key(card["public_key"])
    name, url = clean_name(card["name"]), clean_url(card["url"])
    with journal.locked():
        peer = pinned(card["code"], Protocol.LOG, public_key, replace_key=replace_key)
        restanding = peer.relays_orders != relays_orders
        peer.name, peer.url, peer.located = name, url, timezone.now()
        peer.relays_orders = relays_orders
        peer.save()
        if restanding:
            settle(since_revision=0)
    dispatch_task(PULL_TASK, peer.code)
    return peer


def pinned(code: object, speaks: Protocol, public_key: Any, *, replace_key: bool) -> Peer:
    """The peer, new or not, and unsaved. A key is never swapped unless the operator says so."""
    if (code := clean_code(code)) == settings.TVWS_CODE:
        raise InvalidError(f"{code} is our own code. Add the other administrator.")
    peer = Peer.objects.filter(code=code).first() or Peer(code=code, speaks=speaks, removed=True)
    if peer.speaks != speaks:
        raise InvalidError(
            f"We hold {code}'s records by {peer.get_speaks_display()}. To change that, first run "
            f"“tvws peer remove {code} --discard-records”."
        )
    if Peer.objects.exclude(code=code).count() >= MAX_PEERS:
        raise InvalidError(f"A database has up to {MAX_PEERS} peers, counting removed ones.")
    if public_key != peer.public_key and (replace_key or public_key not in peer.former_keys):
        if not (peer.removed or replace_key):
            raise InvalidError(
                f"{code} is already a peer, with another key. Confirm the new key with its "
                "operator, by a channel that you trust, and repeat this with --replace-key."
            )
        peer.public_key, peer.former_keys, peer.head = public_key, [], ""
    if peer.removed:
        peer.added, peer.last_success, peer.last_error = timezone.now(), None, ""
        peer.removed = peer.suspended = False
    return peer


def set_suspended(code: str, *, suspended: bool) -> Peer:
    """Nothing more is taken from it, and what we hold of it goes on protecting."""
    with journal.locked():
        peer = get_peer(code)
        peer.suspended = suspended
        peer.save(update_fields=["suspended"])
        clear(peer.code, "silent")
    dispatch_task(PULL_TASK, peer.code)
    return peer


class _MoveFields(Fields):
    url = Text(300)
    at = Instant()


def follow_move(peer: Peer, moved: Any) -> None:
    """A peer, or a successor with its key, has signed that it is at a new address."""
    try:
        fields = read_fields(_MoveFields, moved)
        url, at = clean_url(fields["url"]), datetime.fromisoformat(fields["at"])
    except InvalidError as error:
        logger.warning("%s named a new address that cannot be used. %s", peer.code, error)
        return
    if url != peer.url and not peer.suspended and at >= peer.located.replace(microsecond=0):
        Peer.objects.filter(code=peer.code).update(url=url, located=at + timedelta(seconds=1))
        tell_administrators(f"{peer.code} has moved from {peer.url} to {url}.")
        dispatch_task(PULL_TASK, peer.code)


def remove_peer(code: str, *, discard_records: bool) -> int:
    """Gives the number of its records. They go on protecting unless they are discarded."""
    with journal.change(by=None, reason=f"{code.upper()} was removed as a peer.") as change:
        peer = get_peer(code)
        count = Registration.objects.filter(administrator=peer.code).count()
        clear_alarms(*(alarm.key for alarm in alarms_about(peer)))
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
    """A nudge that is lost costs nothing but time: every peer also pulls on a timer."""
    for peer in active_peers().filter(code=code):
        try:
            with Client(peer) as client:
                client.nudge()
        except PeerError as error:
            logger.info("%s was not nudged: %s", peer.code, error)
