"""The `Claim` and `Case` models, and the serializers that define their records."""

from datetime import datetime
from typing import Any

from django.conf import settings
from django.db import models
from django.utils import timezone
from rest_framework import serializers

from protection.channels import BROADCAST_CHANNELS
from registrations.core.errors import InvalidError
from registrations.core.fields import CallSign, Fields, Instant, Prose, Record, Text
from registrations.journal.published import Published, PublishedFields, RecordId, issuer_of

# The types of record that a claim can be about. Stations and facilities are imported FCC data.
SUBJECTS = ("registration", "station", "facility")


class ClaimKind(models.TextChoices):
    CORRECTION = "correction"
    TAKEDOWN = "takedown"


class ClaimStatus(models.TextChoices):
    OPEN = "open"
    CORRECTED = "corrected"
    REMOVED = "removed"
    REJECTED = "rejected"


CLOSED_STATUSES = [status for status in ClaimStatus.values if status != ClaimStatus.OPEN]


def subject_type_in(fields: Record) -> str:
    """Return which of `SUBJECTS` a claim's validated fields name."""
    return next(name for name in SUBJECTS if name in fields)


class SentClaimFields(Fields):
    """A new claim, which names exactly one registration, station or facility."""

    registration = RecordId(required=False)
    station = Text(64, required=False)
    facility = Text(100, required=False)
    kind = serializers.ChoiceField(ClaimKind.values)
    reason = Prose(
        help_text="What is wrong with the record. It is public.",
        error_messages={"blank": "Say what is wrong."},
    )

    def validate(self, attrs: Record) -> Record:
        if len(attrs.keys() & set(SUBJECTS)) != 1:
            raise serializers.ValidationError("Name one registration, station or facility.")
        return attrs


class SentOmissionFields(Fields):
    """A new claim that the imported data omits a station, a link or a base station."""

    omitted = serializers.ChoiceField(["station", "facility"])
    call_sign = CallSign()
    channel = serializers.IntegerField(
        min_value=BROADCAST_CHANNELS[0], max_value=BROADCAST_CHANNELS[-1]
    )
    reason = Prose(
        help_text="Where it is, and how you know. It is public.",
        error_messages={"blank": "Say where it is, and how you know."},
    )


class ClaimFields(PublishedFields, SentClaimFields):
    """A claim that a record is wrong."""

    title = Text(250, help_text="The title of the record that the claim is about.")
    filed = Instant()
    due = Instant()


class RemarkFields(Fields):
    """A public statement about a claim, with its time."""

    text = Prose()
    at = Instant()


class SentResolutionFields(Fields):
    """The administrator's decision on a claim, with any changes that correct the record."""

    outcome = serializers.ChoiceField(CLOSED_STATUSES)
    reason = Text(500, error_messages={"blank": "Give the reason. It is public."})
    changes = serializers.DictField(
        required=False, allow_null=True, help_text="The fields to correct, with their right values."
    )


class ResolutionFields(Fields):
    """How and when the administrator closed a claim."""

    outcome = serializers.ChoiceField(CLOSED_STATUSES)
    reason = Text(500)
    at = Instant()


class CaseFields(PublishedFields):
    id = Text(24)
    claim = RecordId()
    received = Instant()
    answers = serializers.ListField(child=RemarkFields(), help_text="The owner's answers.")
    resolution = ResolutionFields(allow_null=True)
    reversal = RemarkFields(allow_null=True)
    referral = RemarkFields(allow_null=True, help_text="The referral to the Commission.")
    escalated = Instant(allow_null=True)


class Case(Published):
    """The handling of one claim: its answers, resolution, reversal, referral and escalation.

    A case is separate from its claim because only a record's origin may write it, and the claim's
    holder need not be the administrator where the claim was filed.
    """

    record_type = "case"
    signed = CaseFields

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
    """A report that a record is wrong. Its origin is the administrator where it was filed."""

    record_type = "claim"
    signed = ClaimFields
    letter = "C"
    final = True

    kind = models.CharField(max_length=20, choices=ClaimKind)
    # `about` is one of `SUBJECTS`, and `subject` is the id of that record.
    about = models.CharField(max_length=20)
    subject = models.CharField(max_length=100, db_index=True)
    # The code of the administrator that must answer: a registration's origin or, because each
    # administrator imports FCC data for itself, the administrator where the claim was filed.
    holder = models.CharField(max_length=4)
    filed = models.DateTimeField()
    due = models.DateTimeField()
    # The case's id is known from the start, but its row exists only once the holder has received
    # the claim. The database therefore does not enforce this key.
    case = models.ForeignKey(
        Case, models.DO_NOTHING, db_constraint=False, null=True, related_name="+"
    )
    # The claimant's address. It is never published, so it is empty in a copy.
    email = models.CharField(max_length=254, blank=True)

    @classmethod
    def columns_of(cls, record: Record) -> dict[str, Any]:
        about = subject_type_in(record)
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
    def is_about_registration(self) -> bool:
        return self.about == "registration"

    @property
    def is_handled_here(self) -> bool:
        return self.holder == settings.TVWS_CODE

    @property
    def case_record(self) -> Record:
        """The record of the case, which always exists if the claim is handled here."""
        assert self.case
        return dict(self.case.record)

    @property
    def is_open(self) -> bool:
        return self.status == ClaimStatus.OPEN

    @property
    def is_overdue(self) -> bool:
        return self.is_open and self.due <= timezone.now()
