"""Parse and validate the signed log's messages: heads, checkpoints, entries and requests.

A *head* says where a log ends and lists its files. docs/protocol.md specifies each message.
"""

import json
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.conf import settings
from django.utils import timezone
from rest_framework import serializers

from federation.errors import UntrustworthyError
from federation.peers import signing
from federation.peers.keys import Jwk
from federation.peers.models import Peer, Protocol
from protection.schedules import EARLIEST_YEAR, LATEST_YEAR
from registrations.core.errors import InvalidError
from registrations.core.fields import Day, Fields, Instant, Text, read_fields
from registrations.core.hashing import hash_of
from registrations.journal.models import Entry

PROTOCOL = 1
URL_PREFIX = "federation/v1/"
MAX_FILE_BYTES = 2**32
# With this many peers, a head is still under half of the size that a reader accepts.
MAX_PEERS = 50
MALFORMED_ENTRY = "Its time, role, action, reason or record is missing or malformed."
_MAX_SERIAL = 2**53
# PostgreSQL cannot store a null character or a lone surrogate.
_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")
_REQUEST_LIFETIME = timedelta(minutes=5)

Head = dict[str, Any]


def _hash_field() -> serializers.RegexField:
    return serializers.RegexField(r"\A[0-9a-f]{64}\Z")


def _serial_field(lowest: int) -> serializers.IntegerField:
    return serializers.IntegerField(min_value=lowest, max_value=_MAX_SERIAL)


class _FileFields(Fields):
    sha256 = _hash_field()
    size = serializers.IntegerField(min_value=0, max_value=MAX_FILE_BYTES)


class _SnapshotFields(_FileFields):
    serial = _serial_field(0)
    hash = _hash_field()
    published = Instant()


class _DeltaFields(_FileFields):
    first = _serial_field(1)
    last = _serial_field(1)


class _ChainFields(Fields):
    serial = _serial_field(0)
    hash = _hash_field()
    digest = _hash_field()


class _ReportFields(Fields):
    designated = Day(allow_null=True)
    comment_days = serializers.IntegerField()
    holds = serializers.DictField(child=_ChainFields())
    sources = serializers.DictField(child=Instant(allow_null=True))


class _CheckpointFields(Fields):
    administrator = Text(4)
    serial = _serial_field(0)
    hash = _hash_field()
    issued = Instant()


class _HeadFields(Fields):
    protocol = serializers.ChoiceField([PROTOCOL])
    administrator = Text(4)
    serial = _serial_field(0)
    hash = _hash_field()
    digest = _hash_field()
    issued = Instant()
    expires = Instant()
    snapshot = _SnapshotFields()
    deltas = serializers.ListField(child=_DeltaFields())
    checkpoint = Text(2000)
    seen = serializers.ListField(child=Text(2000), default=list)
    disowned = serializers.ListField(child=_hash_field(), default=list)
    report = _ReportFields(required=False)


class Checkpoint(NamedTuple):
    """An administrator's signed statement of where its log ends, which other peers pass on."""

    administrator: str
    serial: int
    hash: str
    issued: datetime
    token: str


def read_head(token: str, peer: Peer) -> Head:
    """Verify and parse a head that was just fetched. Only the peer's current key may sign it."""
    payload = signing.verify(signing.HEAD, token, peer.public_key)
    head = _validate(_HeadFields, payload, "head", peer.code)
    checkpoint = read_checkpoint(head["checkpoint"], peer.code, peer.keys)
    if (checkpoint.serial, checkpoint.hash) != (head["serial"], head["hash"]):
        raise UntrustworthyError("Its head and its checkpoint differ.")
    return head


def stored_head(peer: Peer) -> Head:
    """Verify and parse the head of our last pull, which a former key may have signed."""
    payload = signing.verify(signing.HEAD, peer.head, *peer.keys)
    return _validate(_HeadFields, payload, "head", peer.code)


def read_checkpoint(token: str, code: str, keys: Sequence[Jwk]) -> Checkpoint:
    payload = signing.verify(signing.CHECKPOINT, token, *keys)
    fields = _validate(_CheckpointFields, payload, "checkpoint", code)
    issued = datetime.fromisoformat(fields["issued"])
    return Checkpoint(code, fields["serial"], fields["hash"], issued, token)


def _validate(serializer: type[Fields], payload: Any, name: str, code: str) -> dict[str, Any]:
    """Return a message's fields. Raise if it is malformed or is about another administrator."""
    try:
        fields = read_fields(serializer, payload)
    except InvalidError as error:
        raise UntrustworthyError(f"Its {name} is malformed. {error}") from None
    if fields["administrator"] != code:
        raise UntrustworthyError(f"Its {name} speaks for {fields['administrator']}.")
    return fields


def read_entry(line: bytes, peer: Peer) -> Entry:
    """Return one line of a peer's log as an unsaved entry. Its record is not validated here.

    Raise `UntrustworthyError` if a field that the hash chain depends on is bad. If another field
    is bad, the entry is set aside. No serializer is used, because a log may have millions of lines.
    """
    try:
        text = line.removesuffix(b"\n").decode()
        content = json.loads(text)
        serial = content["serial"]
        record_type = content["type"]
        record_id = content["id"]
        is_linked = _is_serial(serial) and isinstance(content["previous"], str)
    except (ValueError, RecursionError, KeyError, TypeError):
        raise UntrustworthyError("A line of its log is not an entry.") from None
    if not (is_linked and _is_name(record_type, 40) and _is_name(record_id, 64)):
        raise UntrustworthyError("A line of its log has no usable serial, type or id.")
    if content.get("administrator") != peer.code:
        raise UntrustworthyError(f"Its entry {serial} speaks for another administrator.")
    entry = Entry(
        administrator=peer.code,
        serial=serial,
        record_type=record_type,
        record_id=record_id,
        text=text,
        hash=hash_of(text),
    )
    # This fills a cached property, so that the line is parsed only once.
    entry.content = content
    at = _parse_time(content.get("at"))
    if at and _describes_a_change(content):
        entry.at = at
        entry.role = content["by"]
    else:
        entry.at = timezone.now()
        entry.set_aside = MALFORMED_ENTRY
    return entry


def _describes_a_change(content: dict[str, Any]) -> bool:
    """Return whether an entry has a record, and a usable role, action and reason."""
    reason = content.get("reason")
    return (
        "record" in content
        and _is_name(content.get("by"), 40)
        and _is_name(content.get("action"), 40)
        and isinstance(reason, str)
        and not _UNSTORABLE.search(reason)
    )


def _is_serial(value: object) -> bool:
    # isinstance() would accept True.
    return type(value) is int and 0 < value <= _MAX_SERIAL


def _is_name(value: object, max_length: int) -> bool:
    return isinstance(value, str) and 0 < len(value) <= max_length and value.isprintable()


def _parse_time(value: Any) -> datetime | None:
    """Return an ISO 8601 time that has an offset and a plausible year, or else None."""
    try:
        at = datetime.fromisoformat(value)
    except (TypeError, ValueError):
        return None
    return at if at.tzinfo and EARLIEST_YEAR <= at.year <= LATEST_YEAR else None


def request_token(peer: Peer, route: str) -> str:
    """Return a bearer token that is valid for one route at one peer, for five minutes."""
    expires = int((timezone.now() + _REQUEST_LIFETIME).timestamp())
    claims = {"iss": settings.TVWS_CODE, "aud": peer.code, "route": route, "exp": expires}
    if settings.TVWS_MOVED:
        claims["moved"] = {"url": settings.TVWS_URL, "at": settings.TVWS_MOVED}
    return signing.sign(signing.REQUEST, claims)


class Requester(NamedTuple):
    """The peer that signed a request."""

    peer: Peer
    # If the peer has ever changed its URL, this is its unvalidated {"url", "at"} claim.
    moved: Any


def authenticate_request(token: str, route: str) -> Requester | None:
    """Return the peer that signed this bearer token, or None if it is not valid for the route."""
    code = signing.claimed_signer(token)
    peer = Peer.objects.filter(code=code, speaks=Protocol.LOG, removed=False).first()
    if peer is None:
        return None
    try:
        claims = signing.verify(signing.REQUEST, token, peer.public_key)
        remaining = timedelta(seconds=claims["exp"] - timezone.now().timestamp())
        scope = (claims["iss"], claims["aud"], claims["route"])
    except (UntrustworthyError, KeyError, TypeError, ValueError, OverflowError):
        return None
    # The two clocks may differ by a token's lifetime, in either direction.
    is_current = timedelta() <= remaining <= 2 * _REQUEST_LIFETIME
    if is_current and scope == (code, settings.TVWS_CODE, route):
        return Requester(peer, claims.get("moved"))
    return None
