"""The messages of the protocol, and how we read a peer's."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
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
# With so many, a head is still half the size that its readers take.
MAX_PEERS = 50
MALFORMED = "Its time, role, action, reason or record is missing or malformed."
_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")
_REQUEST_LIFE = timedelta(minutes=5)

Head = dict[str, Any]


def _sha256() -> serializers.RegexField:
    return serializers.RegexField(r"\A[0-9a-f]{64}\Z")


def _serial(lowest: int) -> serializers.IntegerField:
    return serializers.IntegerField(min_value=lowest, max_value=2**53)


class _FileFields(Fields):
    sha256 = _sha256()
    size = serializers.IntegerField(min_value=0, max_value=MAX_FILE_BYTES)


class _SnapshotFields(_FileFields):
    serial = _serial(0)
    hash = _sha256()
    published = Instant()


class _DeltaFields(_FileFields):
    first = _serial(1)
    last = _serial(1)


class _HeldFields(Fields):
    serial = _serial(0)
    hash = _sha256()
    digest = _sha256()


class _ReportFields(Fields):
    designated = Day(allow_null=True)
    comment_days = serializers.IntegerField()
    holds = serializers.DictField(child=_HeldFields())
    sources = serializers.DictField(child=Instant(allow_null=True))


class _CheckpointFields(Fields):
    administrator = Text(4)
    serial = _serial(0)
    hash = _sha256()
    issued = Instant()


class _HeadFields(Fields):
    protocol = serializers.ChoiceField([PROTOCOL])
    administrator = Text(4)
    serial = _serial(0)
    hash = _sha256()
    digest = _sha256()
    issued = Instant()
    expires = Instant()
    snapshot = _SnapshotFields()
    deltas = serializers.ListField(child=_DeltaFields())
    checkpoint = Text(2000)
    seen = serializers.ListField(child=Text(2000), default=list)
    disowned = serializers.ListField(child=_sha256(), default=list)
    report = _ReportFields(required=False)


class Checkpoint(NamedTuple):
    """Where an administrator said that its log ended, small enough for others to pass on."""

    administrator: str
    serial: int
    hash: str
    issued: datetime
    token: str


def read_head(token: str, peer: Peer) -> Head:
    """A fresh one, which only the peer's present key may sign."""
    head = _read(
        _HeadFields, signing.verified(signing.HEAD, token, peer.public_key), "head", peer.code
    )
    checkpoint = read_checkpoint(head["checkpoint"], peer.code, peer.keys)
    if (checkpoint.serial, checkpoint.hash) != (head["serial"], head["hash"]):
        raise UntrustworthyError("Its head and its checkpoint differ.")
    return head


def kept_head(peer: Peer) -> Head:
    return _read(
        _HeadFields, signing.verified(signing.HEAD, peer.head, *peer.keys), "head", peer.code
    )


def read_checkpoint(token: str, code: str, keys: Sequence[Jwk]) -> Checkpoint:
    signed = signing.verified(signing.CHECKPOINT, token, *keys)
    fields = _read(_CheckpointFields, signed, "checkpoint", code)
    return Checkpoint(
        code, fields["serial"], fields["hash"], datetime.fromisoformat(fields["issued"]), token
    )


def read_entry(line: bytes, peer: Peer) -> Entry:
    """Checked by hand, as there may be millions. Only what holds the chain together is fatal."""
    try:
        text = line.removesuffix(b"\n").decode()
        content = json.loads(text)
        serial, about = content["serial"], (content["type"], content["id"])
        linked = (
            type(serial) is int and 0 < serial <= 2**53 and isinstance(content["previous"], str)
        )
    except (ValueError, RecursionError, KeyError, TypeError):
        raise UntrustworthyError("A line of its log is not an entry.") from None
    if not (linked and _is_name(about[0], 40) and _is_name(about[1], 64)):
        raise UntrustworthyError("A line of its log has no usable serial, type or id.")
    if content.get("administrator") != peer.code:
        raise UntrustworthyError(f"Its entry {serial} speaks for another administrator.")
    entry = Entry(
        administrator=peer.code,
        serial=serial,
        record_type=about[0],
        record_id=about[1],
        text=text,
        hash=hash_of(text),
    )
    entry.content, at = content, _moment(content.get("at"))
    reason = content.get("reason")
    sound = isinstance(reason, str) and not _UNSTORABLE.search(reason) and "record" in content
    if at and sound and _is_name(content.get("by"), 40) and _is_name(content.get("action"), 40):
        entry.at, entry.role = at, content["by"]
    else:
        entry.at, entry.set_aside = timezone.now(), MALFORMED
    return entry


def _is_name(value: object, longest: int) -> bool:
    return isinstance(value, str) and 0 < len(value) <= longest and value.isprintable()


def _moment(value: Any) -> datetime | None:
    with suppress(TypeError, ValueError):
        moment = datetime.fromisoformat(value)
        return moment if moment.tzinfo and EARLIEST_YEAR <= moment.year <= LATEST_YEAR else None
    return None


def _read(shape: type[Fields], content: Any, what: str, code: str) -> dict[str, Any]:
    try:
        fields = read_fields(shape, content)
    except InvalidError as problem:
        raise UntrustworthyError(f"Its {what} is malformed. {problem}") from None
    if fields["administrator"] != code:
        raise UntrustworthyError(f"Its {what} speaks for {fields['administrator']}.")
    return fields


def request_token(peer: Peer, route: str) -> str:
    """Good for one route at one peer, briefly."""
    expires = int((timezone.now() + _REQUEST_LIFE).timestamp())
    claims = {"iss": settings.TVWS_CODE, "aud": peer.code, "route": route, "exp": expires}
    if settings.TVWS_MOVED:
        claims["moved"] = {"url": settings.TVWS_URL, "at": settings.TVWS_MOVED}
    return signing.sign(signing.REQUEST, claims)


class Requester(NamedTuple):
    peer: Peer
    # Its new address, and when it took that, if it has ever changed it.
    moved: Any


def authenticate_request(token: str, route: str) -> Requester | None:
    code = signing.claimed_signer(token)
    peer = Peer.objects.filter(code=code, speaks=Protocol.LOG, removed=False).first()
    if peer is None:
        return None
    try:
        claims = signing.verified(signing.REQUEST, token, peer.public_key)
        remaining = timedelta(seconds=claims["exp"] - timezone.now().timestamp())
        addressed = (claims["iss"], claims["aud"], claims["route"])
    except (UntrustworthyError, KeyError, TypeError, ValueError, OverflowError):
        return None
    # A token's life is also how far the two clocks may differ, either way.
    in_time = timedelta() <= remaining <= 2 * _REQUEST_LIFE
    if in_time and addressed == (code, settings.TVWS_CODE, route):
        return Requester(peer, claims.get("moved"))
    return None
