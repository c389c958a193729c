"""The outbox, alarms, and the rows that keep track of e-mail."""

from django.db import models
from django.utils import timezone


class Topic(models.TextChoices):
    """The types of outbox item. The Celery task `outbox.<topic>` carries out each."""

    MAIL = "mail"
    # Peers should be told that we have new journal entries.
    JOURNAL_GREW = "journal_grew"
    # Incumbents have changed, so the registrations that depend on them need revising.
    IMPORTED = "imported"
    # A removal, a bar or a proof has changed what one organization's registrations are flagged for.
    SCREENING = "screening"
    # A proceeding, a claim or the use of a call sign has changed, so e-mail about it may be due.
    FOLLOW_UP = "follow_up"


class OutboxItem(models.Model):
    """An effect of a committed change that is still to be carried out. It is then deleted."""

    topic = models.CharField(max_length=30, choices=Topic)
    payload = models.JSONField(default=dict)
    due = models.DateTimeField(default=timezone.now)
    attempts = models.PositiveIntegerField(default=0)
    last_error = models.TextField(blank=True)

    class Meta:
        indexes = [models.Index(fields=["topic", "due"])]

    def __str__(self) -> str:
        return f"{self.topic} {self.pk}"


class RefusedMessage(models.Model):
    """An e-mail that can never be delivered, which the operations page reports.

    Its body is not stored, because that may contain a secret link.
    """

    to = models.TextField()
    subject = models.TextField()
    cause = models.TextField()
    refused = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.to}: {self.cause}"


class Alarm(models.Model):
    """A condition that the staff's pages show until it is cleared. `key` identifies its cause."""

    key = models.CharField(max_length=150)
    message = models.TextField()
    raised = models.DateTimeField(default=timezone.now)
    cleared = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-raised"]
        constraints = [
            models.UniqueConstraint(
                fields=["key"], condition=models.Q(cleared=None), name="one_open_alarm_per_key"
            )
        ]

    def __str__(self) -> str:
        return self.message


class Told(models.Model):
    """A note that the e-mail for one occasion has been queued, so that it is not sent twice."""

    occasion = models.CharField(max_length=40)
    # The id of the claim or proceeding that the e-mail is about.
    about = models.CharField(max_length=24)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["about", "occasion"], name="told_once")]

    def __str__(self) -> str:
        return f"{self.about}: {self.occasion}"


class Unconfirmed(models.Model):
    """A claim, a comment or a proof of a call sign, which waits for its mailed link."""

    # The hash of the link's token.
    sha256 = models.CharField(max_length=64, unique=True)
    email = models.EmailField(db_index=True)
    # This is "claim", "comment" or "call sign".
    what = models.CharField(max_length=20)
    # The fields that the visitor sent.
    sent = models.JSONField()
    created = models.DateTimeField(default=timezone.now)
    # The id of the claim or comment, once it has been filed.
    became = models.CharField(max_length=24, blank=True)

    def __str__(self) -> str:
        return f"{self.what} from {self.email}"
