"""The messages of the protocol, and how we read a peer's."""

import json
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.conf import settings
from django.utils import timezone
from rest_framework import serializers

from federation.peers import signing
from federation.peers.errors import UntrustworthyError
from federation.peers.models import Peer
from registrations.errors import InvalidError
from registrations.filings.fields import Day, Fields, Instant, Text, read_fields
from registrations.journal.hashing import hash_of
from registrations.journal.models import Entry

PROTOCOL = 1
PREFIX = "federation/v1/"
MAX_FILE_BYTES = 2**32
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
    report = _ReportFields(required=False)


class _EntryFields(Fields):
    administrator = Text(4)
    serial = _serial(1)
    previous = _sha256()
    at = Instant()
    by = Text(40)
    action = Text(40)
    reason = serializers.CharField(allow_blank=True, max_length=10_000)
    type = Text(40)
    id = Text(64)


def read_head(token: str, peer: Peer) -> Head:
    return _read(_HeadFields, signing.verified(signing.HEAD, token, peer.public_key), "head", peer)


def read_entry(line: bytes, peer: Peer) -> Entry:
    try:
        text = line.removesuffix(b"\n").decode()
        content = json.loads(text)
    except (ValueError, RecursionError):
        raise UntrustworthyError("A line of its log is not JSON.") from None
    fields = _read(_EntryFields, content, "entry", peer)
    if "record" not in content or content["serial"] != fields["serial"]:
        raise UntrustworthyError(f"Its entry {fields['serial']} is malformed.")
    entry = Entry(
        administrator=peer.code,
        serial=fields["serial"],
        record_type=fields["type"],
        record_id=fields["id"],
        at=datetime.fromisoformat(fields["at"]),
        role=fields["by"],
        text=text,
        hash=hash_of(text),
    )
    entry.content = content
    return entry


def _read(shape: type[Fields], content: Any, what: str, peer: Peer) -> dict[str, Any]:
    try:
        fields = read_fields(shape, content)
    except InvalidError as problem:
        raise UntrustworthyError(f"Its {what} is malformed. {problem}") from None
    if fields["administrator"] != peer.code:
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


def requester(token: str, route: str) -> Requester | None:
    code = signing.claimed_signer(token)
    peer = Peer.objects.filter(code=code, removed=False).first() if code.isalpha() else None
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
