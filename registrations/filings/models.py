import re
from datetime import date, datetime
from functools import cache
from typing import Any

from django.db import models
from django.utils import timezone
from rest_framework import serializers

from protection.geodesy import Position
from protection.states import state_at
from registrations.core.errors import OldVersionError
from registrations.core.fields import Day, Fields, Instant, Record, Text, read_fields
from registrations.filings.kinds import KINDS, kind_named
from registrations.filings.kinds.base import Kind
from registrations.filings.statuses import Status
from registrations.filings.validation.flags import FlagCode, flag
from registrations.journal.published import Published, PublishedFields, RecordId
from registrations.organisations.models import Organisation, User

REG_ID = re.compile(r"[0-9]{6}[A-Z]{4}[0-9]{7}")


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


class _CopiedContactFields(Fields):
    """A doubtful phone number or address must not cost a peer's record its protection."""

    name = Text()
    address = Text(300)
    phone = Text(40)
    email = Text(254, required=False)


@cache
def _copy_fields(kind: Kind) -> type[Fields]:
    return type("CopyFields", (kind.record_serializer,), {"contact": _CopiedContactFields()})


class Registration(Published):
    record_type = "registration"

    kind = models.CharField(max_length=40)
    status = models.CharField(max_length=20)
    created = models.DateTimeField()
    expires = models.DateTimeField(null=True)
    flagged = models.BooleanField()
    title = models.CharField(max_length=250)
    # Each between spaces, as " 21 22 ", which both stores can search.
    channel_list = models.CharField(max_length=200)
    search_text = models.TextField()
    # See `Kind.identity`.
    identity = models.CharField(max_length=250, blank=True, db_index=True)
    # Whether it protects only by the Commission's grant.
    by_grant = models.BooleanField()
    state = models.CharField(max_length=2, blank=True)
    # Of its first position.
    latitude = models.FloatField(null=True)
    longitude = models.FloatField(null=True)
    # Of `created`, as 2027-01.
    month = models.CharField(max_length=7)

    # Laid over the record here, whatever its administrator says: the directive that removes it,
    # and that we cannot trace its grant to the Commission.
    removed_by = models.CharField(max_length=24, blank=True)
    unvouched = models.BooleanField(default=False)
    # An active version that its administrator has lost. It protects until our operator decides.
    lost_version = models.JSONField(null=True)

    # None for a copy of a peer's record.
    organisation = models.ForeignKey(
        Organisation, models.PROTECT, null=True, related_name="registrations"
    )
    # Of what the owner sent, so that sending it again is recognised.
    fingerprint = models.CharField(max_length=64, blank=True, db_index=True)
    # The flags that the administrator has looked into, which are not raised again.
    cleared_flags = models.JSONField(default=list)
    # The last day on which this fixed device asked us for channels.
    heard = models.DateField(null=True)
    # When its owner was last told that it is about to expire, or be removed for silence.
    reminded = models.DateTimeField(null=True)

    class Meta:
        indexes = [
            models.Index(fields=["status", "expires"]),
            # With all that is searched, so that a search reads no row but those that it shows.
            models.Index(fields=["created", "id", "kind", "status", "channel_list", "search_text"]),
            models.Index(fields=["latitude", "longitude"]),
            # The dashboard counts from these alone.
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
        kind = KINDS[record["kind"]]
        summary, created = kind.summary(record), datetime.fromisoformat(record["created"])
        # Public fields only, or a search would give private ones away.
        words = [record["id"], record["owner"], summary.title, *summary.call_signs]
        return super().columns_of(record) | {
            "kind": record["kind"],
            "status": record["status"],
            "created": created,
            "expires": record["expires"] and datetime.fromisoformat(record["expires"]),
            "flagged": bool(record["flags"]),
            "title": summary.title,
            "identity": kind.identity(record),
            "by_grant": kind.matter(record) is not None,
            "state": state_at(summary.position) if summary.position else "",
            **(summary.position._asdict() if summary.position else dict.fromkeys(Position._fields)),
            "month": f"{created.year:04d}-{created.month:02d}",
            "channel_list": f" {' '.join(map(str, summary.channels))} ",
            "search_text": " ".join([*words, record["contact"]["address"]]).casefold(),
        }

    @classmethod
    def parse_copy(cls, signed: Any) -> Record:
        """Its eligibility is its administrator's business, not ours."""
        kind = kind_named(signed.get("kind"))
        record = read_fields(_copy_fields(kind), signed) | read_fields(EnvelopeFields, signed)
        kind.require_usable(record)
        return record

    @classmethod
    def discard(cls, **which: Any) -> None:
        ids = cls.objects.filter(**which).values_list("id", flat=True)
        Discarded.objects.bulk_create((Discarded(registration=each) for each in ids), 500)
        super().discard(**which)

    def set_record(self, record: Record) -> None:
        super().set_record(record)
        self.status, self.flagged = (
            self.effective_record["status"],
            bool(self.effective_record["flags"]),
        )

    @property
    def effective_record(self) -> Record:
        """The record, with what is laid over it here."""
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
    def definition(self) -> Kind:
        return KINDS[self.kind]

    @property
    def is_active(self) -> bool:
        return self.status == Status.ACTIVE

    def belongs_to(self, user: object) -> bool:
        return isinstance(user, User) and user.organisation_id == self.organisation_id

    def require_version(self, seen: object) -> None:
        if seen is not None and str(seen) != str(version := self.record["version"]):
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
    """That a peer's fixed device asks this administrator for channels, so is not silent."""

    record_type, signed = "sighting", SightingFields

    registration = models.CharField(max_length=24, db_index=True)
    day = models.DateField()

    @classmethod
    def columns_of(cls, record: Record) -> dict[str, Any]:
        columns = {"registration": record["registration"], "day": date.fromisoformat(record["day"])}
        return super().columns_of(record) | columns


class Discarded(models.Model):
    """A copy that is no longer held at all, which whoever mirrors the registry must drop too."""

    registration = models.CharField(max_length=24)
    at = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return self.registration


class Transfer(models.Model):
    """An offer of registrations. They stay as they are until it is accepted."""

    organisation = models.ForeignKey(Organisation, models.CASCADE, related_name="transfers")
    email = models.EmailField(db_index=True)
    registration_ids = models.JSONField()
    offered_by = models.EmailField()
    created = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{len(self.registration_ids)} to {self.email}"
