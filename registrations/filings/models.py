"""The `Registration` model, and the small models that go with it."""

import math
import re
from collections.abc import Sequence
from datetime import date, datetime
from functools import cache
from typing import TYPE_CHECKING, Any

from django.db import models
from django.utils import timezone
from rest_framework import serializers

from protection.call_signs import call_sign_family
from registrations.core.errors import OldVersionError
from registrations.core.fields import Day, Fields, Instant, Record, Text, read_fields
from registrations.filings.optional_fields import without_defaults
from registrations.filings.statuses import Status
from registrations.filings.validation.flags import FlagCode, flag, with_contact_of
from registrations.journal.published import Published, PublishedFields, RecordId
from registrations.organisations.models import Organisation, User

if TYPE_CHECKING:
    from registrations.filings.kinds.base import Kind

# A registration's id is the date as YYMMDD, its origin's code, and a number.
REG_ID = re.compile(r"[0-9]{6}[A-Z]{4}[0-9]{7}")
# The envelope is the part of every record that the administrator writes, and the owner cannot.
ENVELOPE = ("id", "administrator", "status", "version", "created", "updated", "expires", "flags")
# These fields are computed when a record is shown. They are not stored, and input may not set them.
DERIVED_FIELDS = ("protection", "safe_channels", "proceeding", "held_amendment")

# A registration is `scattered` if a place of its own is this far from its first.
SCATTERED_DEG = 0.1
# The public sees this in place of each personal detail that a directive hides.
HIDDEN = "(hidden)"


def kind_of(record: Record) -> "Kind":
    """Return the record's kind, or raise `InvalidError` if it names none that exists."""
    return _kind_named(record.get("kind"))


def _kind_named(name: object) -> "Kind":
    # The kinds import the rule engine, with numpy and shapely. Loading the models must not.
    from registrations.filings.kinds import kind_named

    return kind_named(name)


def _are_scattered(positions: Sequence[tuple[float, float]]) -> bool:
    return any(math.dist(positions[0], each) > SCATTERED_DEG for each in positions[1:])


class FlagFields(Fields):
    code = Text(60)
    detail = Text(1000)


class EnvelopeFields(Fields):
    id = serializers.RegexField(rf"\A{REG_ID.pattern}\Z")
    administrator = Text(4)
    status = serializers.ChoiceField(Status.values)
    version = serializers.IntegerField(min_value=1)
    created = Instant()
    updated = Instant()
    expires = Instant(allow_null=True)
    flags = serializers.ListField(child=FlagFields())


class CopiedContactFields(Fields):
    """A contact in a peer's record.

    It is checked less strictly than ours, so that a doubtful phone number or e-mail address does
    not cost the record its protection.
    """

    name = Text()
    address = Text(300)
    phone = Text(40)
    email = Text(254, required=False)


@cache
def _copy_serializer(kind: "Kind") -> type[Fields]:
    return type("CopyFields", (kind.record_serializer,), {"contact": CopiedContactFields()})


class Registration(Published):
    """A registration that was filed here, or a copy of one that was filed with a peer.

    `record` holds the registration itself. Change it with `set_record`, which also derives the
    first group of columns below. The other columns are local, and are never replicated.
    """

    record_type = "registration"

    # Derived from the record

    kind = models.CharField(max_length=40)
    status = models.CharField(max_length=20)
    created = models.DateTimeField()
    expires = models.DateTimeField(null=True)
    flagged = models.BooleanField()
    title = models.CharField(max_length=250)
    # The channels with a space on each side, as in " 21 22 ", which both stores can search.
    channel_list = models.CharField(max_length=200)
    search_text = models.TextField()
    # A device's FCC ID and serial number, from `Kind.identity`. It is empty for other kinds.
    identity = models.CharField(max_length=250, blank=True, db_index=True)
    # The `call_sign_family` of the call sign that its filer gives as its own, if it has one.
    call_sign = models.CharField(max_length=30, blank=True, default="")
    # Whether it needs the Commission's grant before it protects.
    by_grant = models.BooleanField()
    # The US state and the coordinates of its first public position.
    state = models.CharField(max_length=2, blank=True)
    latitude = models.FloatField(null=True)
    longitude = models.FloatField(null=True)
    # Whether it has, or once had, a place that a search near those coordinates would miss.
    scattered = models.BooleanField(default=False)
    # The month of `created`, as in 2027-01.
    month = models.CharField(max_length=7)

    # Overlays, which apply here whatever the record's origin says. See `effective_record`.

    # The id of the Commission's directive that removes it.
    removed_by = models.CharField(max_length=24, blank=True)
    # The id of the Commission's directive that hides its personal details while it is removed.
    hidden_by = models.CharField(max_length=24, blank=True, default="")
    # Whether it claims a grant that we cannot trace to the Commission.
    unvouched = models.BooleanField(default=False)
    # An active version that its origin has lost. It goes on protecting until our staff decide.
    lost_version = models.JSONField(null=True)

    # Other local data

    # The owner, or None for a copy.
    organisation = models.ForeignKey(
        Organisation, models.PROTECT, null=True, related_name="registrations", db_index=False
    )
    # A hash of the owner's input, from `fingerprint_of`, by which a repeat is recognized.
    fingerprint = models.CharField(max_length=64, blank=True, db_index=True)
    # The flags that the administrator has reviewed and accepted. They are not raised again.
    cleared_flags = models.JSONField(default=list)
    # The amended or renewed record that waits for review, while `record` stays in force.
    held_amendment = models.JSONField(null=True)
    # The last day on which this fixed device asked us for channels.
    heard = models.DateField(null=True)
    # When the owner was last warned that it will expire, or will be removed as inactive.
    reminded = models.DateTimeField(null=True)

    class Meta:
        indexes = [
            models.Index(fields=["status", "expires"]),
            # This covers every searched column, so a search reads only the rows that it shows.
            models.Index(fields=["created", "id", "kind", "status", "channel_list", "search_text"]),
            models.Index(fields=["latitude", "longitude"]),
            # These find one party's registrations near a place.
            models.Index(fields=["organisation", "kind", "latitude", "longitude"]),
            models.Index(
                fields=["call_sign", "latitude", "longitude"],
                condition=models.Q(call_sign__gt=""),
                name="by_call_sign",
            ),
            models.Index(fields=["kind"], condition=models.Q(scattered=True), name="scattered"),
            # The dashboard takes its counts from these indexes, without reading any row.
            *(
                models.Index(fields=[column, "status", "administrator"])
                for column in ("kind", "state", "month", "flagged")
            ),
            models.Index(fields=["id"], condition=models.Q(by_grant=True), name="by_grant"),
            models.Index(
                fields=["id"], condition=models.Q(lost_version__isnull=False), name="lost"
            ),
        ]

    @classmethod
    def columns_of(cls, record: Record) -> dict[str, Any]:
        # This module imports numpy and shapely, which loading the models must not.
        from protection.states import state_at

        kind = kind_of(record)
        summary = kind.summary(record)
        position = summary.position
        call_sign = kind.own_call_sign(record)
        created = datetime.fromisoformat(record["created"])
        # Only public fields are searchable, or a search would give the private ones away.
        words = [record["id"], record["owner"], summary.title, *summary.call_signs]
        if "site_name" in record:
            words.append(record["site_name"])
        return super().columns_of(record) | {
            "kind": record["kind"],
            "status": record["status"],
            "created": created,
            "expires": record["expires"] and datetime.fromisoformat(record["expires"]),
            "flagged": bool(record["flags"]),
            "title": summary.title,
            "identity": kind.identity(record),
            "call_sign": call_sign and call_sign_family(call_sign),
            "scattered": not kind.is_receive_site and _are_scattered(kind.positions(record)),
            "by_grant": kind.matter(record) is not None,
            "state": state_at(position) if position else "",
            "latitude": position.latitude if position else None,
            "longitude": position.longitude if position else None,
            "month": f"{created.year:04d}-{created.month:02d}",
            "channel_list": f" {' '.join(map(str, summary.channels))} ",
            "search_text": " ".join([*words, record["contact"]["address"]]).casefold(),
        }

    @classmethod
    def parse_copy(cls, signed: Any) -> Record:
        """Read a peer's record, and raise `InvalidError` if it cannot be turned into zones.

        Its eligibility is not checked, because that is for its origin to judge.
        """
        kind = kind_of(signed)
        serializer = _copy_serializer(kind)
        fields = without_defaults(serializer, read_fields(serializer, signed))
        record = fields | read_fields(EnvelopeFields, signed)
        kind.require_usable(record)
        return record

    @classmethod
    def hidden(cls) -> "models.QuerySet[Registration]":
        """Return the rows for which `is_hidden` is true."""
        return cls.objects.filter(status=Status.REMOVED).exclude(hidden_by="")

    @classmethod
    def discard(cls, **which: Any) -> None:
        """Delete the copies that match the filter, and note their ids for mirrors to see."""
        ids = cls.objects.filter(**which).values_list("id", flat=True)
        notes = [Discarded(registration=registration_id) for registration_id in ids]
        Discarded.objects.bulk_create(notes, batch_size=500)
        super().discard(**which)

    def set_record(self, record: Record) -> None:
        was_scattered = self.scattered
        old_position = (self.latitude, self.longitude)
        super().set_record(record)
        has_moved = old_position not in ((None, None), (self.latitude, self.longitude))
        self.scattered = self.scattered or was_scattered or has_moved
        effective = self.effective_record
        self.status = effective["status"]
        self.flagged = bool(effective["flags"])
        if self.is_hidden:
            self.search_text = f"{self.id} {self.title}".casefold()

    @property
    def is_hidden(self) -> bool:
        """Whether the public is kept from its personal details. That ends if it is restored."""
        return bool(self.hidden_by) and self.status == Status.REMOVED

    @property
    def public_owner(self) -> str:
        return HIDDEN if self.is_hidden else str(self.record["owner"])

    @property
    def held_version(self) -> Record:
        """The held amendment, with the contact and the term that the record has gained since."""
        amended = with_contact_of(self.held_amendment, self.record)
        if self.definition.term:
            # Timestamps have a fixed format, so they sort as text.
            amended["expires"] = max(amended["expires"], self.record["expires"])
        return amended

    @property
    def is_renewal_held(self) -> bool:
        """Whether a renewal that has just been made waits for review."""
        if self.held_amendment:
            return bool(self.held_amendment["expires"] > self.record["expires"])
        return self.status == Status.HELD

    @property
    def effective_record(self) -> Record:
        """The record as it applies here, with the status and flags that the overlays give it."""
        record: Record = self.record
        if self.removed_by:
            record = record | {"status": Status.REMOVED.value}
        if self.unvouched:
            detail = (
                f"Its grant comes from {self.administrator}, which is not one of the peers that "
                "relay the Commission's orders to this database."
            )
            record = record | {"flags": [*record["flags"], flag(FlagCode.UNVOUCHED_GRANT, detail)]}
        if self.lost_version:
            detail = (
                f"{self.administrator} has lost version {self.lost_version['version']} of this "
                "record. That version stays in force here until this administrator decides."
            )
            record = record | {"flags": [*record["flags"], flag(FlagCode.LOST_VERSION, detail)]}
        return record

    @property
    def definition(self) -> "Kind":
        """The `Kind` object that the `kind` column names."""
        return _kind_named(self.kind)

    @property
    def is_active(self) -> bool:
        return self.status == Status.ACTIVE

    def has_expired(self, now: datetime) -> bool:
        """Return whether its term has ended, even if the timer has yet to mark it as expired."""
        return self.expires is not None and self.expires <= now

    def belongs_to(self, user: object) -> bool:
        """Return whether the user, who may be anonymous, is in the owning organization."""
        return isinstance(user, User) and user.organisation_id == self.organisation_id

    def require_version(self, seen: object) -> None:
        """Raise `OldVersionError` unless `seen` is the current version, or None."""
        version = self.record["version"]
        if seen is not None and str(seen) != str(version):
            raise OldVersionError(
                f"This registration has changed since you opened it, and is now at version "
                f"{version}. Nothing was saved. Look at it again, then repeat your change.",
                code="old_version",
            )


class SightingFields(PublishedFields):
    id = Text(24)
    registration = RecordId()
    day = Day()


class Sighting(Published):
    """A report that a peer's fixed device asked this administrator for channels.

    It tells the device's origin not to remove the device as inactive (15.715(o)).
    """

    record_type = "sighting"
    signed = SightingFields

    registration = models.CharField(max_length=24, db_index=True)
    day = models.DateField()

    @classmethod
    def columns_of(cls, record: Record) -> dict[str, Any]:
        columns = {"registration": record["registration"], "day": date.fromisoformat(record["day"])}
        return super().columns_of(record) | columns


class Discarded(models.Model):
    """The id of a copy that was deleted outright, so that mirrors of the registry drop it too."""

    registration = models.CharField(max_length=24)
    at = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return self.registration


class Transfer(models.Model):
    """An offer to hand registrations over. They do not change until it is accepted."""

    organisation = models.ForeignKey(Organisation, models.CASCADE, related_name="transfers")
    email = models.EmailField(db_index=True)
    registration_ids = models.JSONField()
    offered_by = models.EmailField()
    created = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{len(self.registration_ids)} to {self.email}"
