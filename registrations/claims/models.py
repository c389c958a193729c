from datetime import datetime
from typing import Any

from django.db import models
from django.utils import timezone
from rest_framework import serializers

from registrations.core.errors import InvalidError
from registrations.core.fields import Fields, Instant, Prose, Record, Text
from registrations.journal.published import Published, PublishedFields, RecordId, issuer_of

SUBJECTS = ("registration", "station", "facility")


class ClaimKind(models.TextChoices):
    CORRECTION = "correction"
    TAKEDOWN = "takedown"


class ClaimStatus(models.TextChoices):
    OPEN = "open"
    CORRECTED = "corrected"
    REMOVED = "removed"
    REJECTED = "rejected"


class SentClaimFields(Fields):
    registration = RecordId(required=False)
    station = Text(64, required=False)
    facility = Text(100, required=False)
    kind = serializers.ChoiceField(ClaimKind.values)
    reason = Prose(help_text="It is public.", error_messages={"blank": "Say what is wrong."})

    def validate(self, attrs: Record) -> Record:
        if len(attrs.keys() & set(SUBJECTS)) != 1:
            raise serializers.ValidationError("Name one registration, station or facility.")
        return attrs


class ClaimFields(PublishedFields, SentClaimFields):
    title = Text(250, help_text="Of what it is about.")
    filed = Instant()
    due = Instant()


class RemarkFields(Fields):
    text = Prose()
    at = Instant()


class SentResolutionFields(Fields):
    outcome = serializers.ChoiceField(ClaimStatus.values[1:])
    reason = Text(500, error_messages={"blank": "Give the reason. It is public."})
    changes = serializers.DictField(
        required=False, allow_null=True, help_text="The fields to correct, with their right values."
    )


class ResolutionFields(Fields):
    outcome = serializers.ChoiceField(ClaimStatus.values[1:])
    reason = Text(500)
    at = Instant()


class CaseFields(PublishedFields):
    id = Text(24)
    claim = RecordId()
    received = Instant()
    answers = serializers.ListField(child=RemarkFields(), help_text="The owner's.")
    resolution = ResolutionFields(allow_null=True)
    reversal = RemarkFields(allow_null=True)
    referral = RemarkFields(allow_null=True, help_text="To the Commission.")
    escalated = Instant(allow_null=True)


class Case(Published):
    """How a claim is handled: a record of the administrator that holds what it is about."""

    record_type, signed = "case", CaseFields

    status = models.CharField(max_length=20, choices=ClaimStatus)
    referred = models.BooleanField()

    @classmethod
    def columns_of(cls, record: Record) -> dict[str, Any]:
        resolution = record["resolution"]
        return super().columns_of(record) | {
            "status": resolution["outcome"] if resolution else ClaimStatus.OPEN.value,
            "referred": record["referral"] is not None,
        }

    @classmethod
    def parse_copy(cls, signed: Any) -> Record:
        record = super().parse_copy(signed)
        if record["id"] != f"{record['administrator']}-{record['claim']}":
            raise InvalidError("Its id is not its administrator's code and its claim's id.")
        return record


class Claim(Published):
    """A record of the administrator where it was filed."""

    record_type, signed, letter, final = "claim", ClaimFields, "C", True

    kind = models.CharField(max_length=20, choices=ClaimKind)
    # One of `SUBJECTS`, and its id.
    about = models.CharField(max_length=20)
    subject = models.CharField(max_length=100, db_index=True)
    # Who must answer it. Imported data is each administrator's own.
    holder = models.CharField(max_length=4)
    filed = models.DateTimeField()
    due = models.DateTimeField()
    # Its id is known from the start, though the row comes only once the holder has the claim.
    case = models.ForeignKey(
        Case, models.DO_NOTHING, db_constraint=False, null=True, related_name="+"
    )
    # Never published, so empty in a copy.
    email = models.CharField(max_length=254, blank=True)

    @classmethod
    def columns_of(cls, record: Record) -> dict[str, Any]:
        about = next(name for name in SUBJECTS if name in record)
        holder = issuer_of(record[about]) if about == "registration" else record["administrator"]
        return super().columns_of(record) | {
            "kind": record["kind"],
            "about": about,
            "subject": record[about],
            "holder": holder,
            "filed": datetime.fromisoformat(record["filed"]),
            "due": datetime.fromisoformat(record["due"]),
            "case_id": f"{holder}-{record['id']}",
        }

    @property
    def status(self) -> str:
        return self.case.status if self.case else ClaimStatus.OPEN.value

    @property
    def is_open(self) -> bool:
        return self.status == ClaimStatus.OPEN

    @property
    def is_overdue(self) -> bool:
        return self.is_open and self.due <= timezone.now()
