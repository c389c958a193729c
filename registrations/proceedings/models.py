"""The `Proceeding` and `Comment` models, and the serializers that define their records."""

from datetime import datetime
from functools import cached_property
from typing import Any

from django.db import models
from django.utils import timezone
from rest_framework import serializers

from registrations.core.errors import InvalidError
from registrations.core.fields import Fields, Instant, Prose, Record, Text
from registrations.filings.models import Registration, kind_of
from registrations.filings.statuses import Matter
from registrations.filings.visibility import Audience, visible_record
from registrations.journal.published import Published, PublishedFields, RecordId, require_issued_by


class Purpose(models.TextChoices):
    """The reason that a proceeding was opened."""

    NEW = "new", "New request"
    AMENDMENT = "amendment"
    RENEWAL = "renewal"
    # The Commission made the grant outside these databases, and its staff entered it afterwards.
    ENTERED = "entered", "Granted elsewhere"


class ProceedingStatus(models.TextChoices):
    ON_NOTICE = "on_notice", "On notice"
    GRANTED = "granted"
    DENIED = "denied"
    # The proceeding ended without a decision: its filer withdrew it, another request replaced it,
    # or its registration was corrected or removed.
    WITHDRAWN = "withdrawn"


class VerdictFields(Fields):
    """The Commission's decision on a request, with its public reason."""

    outcome = serializers.ChoiceField(
        [ProceedingStatus.GRANTED.value, ProceedingStatus.DENIED.value]
    )
    reason = Prose(2000, error_messages={"blank": "Give the reason. It is public."})


class DecisionFields(VerdictFields):
    """A decision that has been applied, with the order or file number that it came from."""

    at = Instant()
    order = RecordId(required=False)
    file_number = Text(100, required=False)


class ProceedingFields(PublishedFields):
    registration = RecordId()
    purpose = serializers.ChoiceField(Purpose.values)
    status = serializers.ChoiceField(ProceedingStatus.values)
    opened = Instant()
    closes = Instant(help_text="Comments are taken until, but not at, this moment.")
    proposal = serializers.DictField(help_text="The registration as it would be if granted.")
    decision = DecisionFields(allow_null=True)


class Proceeding(Published):
    """One request before the Commission. Its origin is that of its registration."""

    record_type = "proceeding"
    signed = ProceedingFields
    letter = "P"

    registration_id = models.CharField(max_length=24, db_index=True)
    # A value of `Matter`, which says what the Commission is asked to grant.
    matter = models.CharField(max_length=20)
    purpose = models.CharField(max_length=20, choices=Purpose)
    status = models.CharField(max_length=20, choices=ProceedingStatus, db_index=True)
    title = models.CharField(max_length=250)
    search_text = models.TextField()
    opened = models.DateTimeField()
    closes = models.DateTimeField()

    @classmethod
    def columns_of(cls, record: Record) -> dict[str, Any]:
        proposal = record["proposal"]
        kind = kind_of(proposal)
        title = kind.summary(proposal).title
        words = (record["id"], record["registration"], title, proposal["owner"])
        return super().columns_of(record) | {
            "registration_id": record["registration"],
            "matter": str(kind.matter(proposal)),
            "purpose": record["purpose"],
            "status": record["status"],
            "title": title,
            "search_text": " ".join(words).casefold(),
            "opened": datetime.fromisoformat(record["opened"]),
            "closes": datetime.fromisoformat(record["closes"]),
        }

    @classmethod
    def parse_copy(cls, signed: Any) -> Record:
        record = super().parse_copy(signed)
        require_issued_by(record["registration"], record["administrator"])
        proposal = Registration.parse_copy(record["proposal"])
        if kind_of(proposal).matter(proposal) is None:
            raise InvalidError("It proposes nothing that needs the Commission's grant.")
        return record | {"proposal": proposal}

    @cached_property
    def is_hidden(self) -> bool:
        """Whether its filer's personal details are hidden. Lists annotate this, to save queries."""
        return Registration.hidden().filter(id=self.registration_id).exists()

    @property
    def public_proposal(self) -> Record:
        audience = Audience.REDACTED if self.is_hidden else Audience.PUBLIC
        return visible_record(self.record["proposal"], audience)

    @property
    def is_pending(self) -> bool:
        return self.status == ProceedingStatus.ON_NOTICE

    @property
    def takes_comments(self) -> bool:
        return self.is_pending and timezone.now() < self.closes

    @property
    def awaits_decision(self) -> bool:
        return self.is_pending and not self.takes_comments

    @property
    def is_waiver(self) -> bool:
        return self.matter == Matter.WAIVER


class SentCommentFields(Fields):
    """A new public comment on a request."""

    text = Prose(error_messages={"blank": "Write your comment."})
    objection = serializers.BooleanField(default=False)
    name = Text(
        required=False,
        allow_blank=True,
        help_text="The name to publish. The default is your organization's name.",
    )


class CommentFields(PublishedFields, SentCommentFields):
    """A public comment on a request, or its filer's reply."""

    proceeding = RecordId()
    name = Text()
    reply = serializers.BooleanField(help_text="Whether the request's filer wrote this comment.")
    filed = Instant()


class Comment(Published):
    """A public comment on a proceeding, or the filer's reply.

    Its origin is the administrator where it was written, which need not be the proceeding's origin.
    """

    record_type = "comment"
    signed = CommentFields
    letter = "M"
    final = True

    # The database does not enforce this key, because a comment may arrive before its proceeding.
    proceeding = models.ForeignKey(
        Proceeding, models.DO_NOTHING, db_constraint=False, related_name="comments"
    )
    objection = models.BooleanField()
    reply = models.BooleanField()
    filed = models.DateTimeField()
    # The commenter's address. It is never published, so it is empty in a copy.
    email = models.CharField(max_length=254, blank=True)

    @classmethod
    def columns_of(cls, record: Record) -> dict[str, Any]:
        return super().columns_of(record) | {
            "proceeding_id": record["proceeding"],
            "objection": record["objection"],
            "reply": record["reply"],
            "filed": datetime.fromisoformat(record["filed"]),
        }

    @classmethod
    def parse_copy(cls, signed: Any) -> Record:
        record = super().parse_copy(signed)
        if record["reply"]:
            # The filer has an account only at the proceeding's origin.
            require_issued_by(record["proceeding"], record["administrator"])
        return record
