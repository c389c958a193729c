from django.db import models
from django.utils import timezone


class Topic(models.TextChoices):
    MAIL = "mail"
    JOURNAL_GREW = "journal_grew"
    IMPORTED = "imported"
    FOLLOW_UP = "follow_up"


class OutboxItem(models.Model):
    """An effect that a committed change still owes. It is deleted once carried out."""

    topic = models.CharField(max_length=30, choices=Topic)
    payload = models.JSONField(default=dict)
    due = models.DateTimeField(default=timezone.now)
    attempts = models.PositiveIntegerField(default=0)
    last_error = models.TextField(blank=True)

    class Meta:
        indexes = [models.Index(fields=["topic", "due"])]

    def __str__(self) -> str:
        return f"{self.topic} {self.pk}"


class Alarm(models.Model):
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
    """That the people who should hear of something have been mailed."""

    occasion = models.CharField(max_length=40)
    about = models.CharField(max_length=24)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["about", "occasion"], name="told_once")]

    def __str__(self) -> str:
        return f"{self.about}: {self.occasion}"


class Unconfirmed(models.Model):
    """What a visitor sent. It counts for nothing until the link that was mailed is followed."""

    sha256 = models.CharField(max_length=64, unique=True)
    email = models.EmailField(db_index=True)
    # Such as "claim", and what its service will be given.
    what = models.CharField(max_length=20)
    sent = models.JSONField()
    created = models.DateTimeField(default=timezone.now)
    # The id of the record that it became.
    became = models.CharField(max_length=24, blank=True)

    def __str__(self) -> str:
        return f"{self.what} from {self.email}"
