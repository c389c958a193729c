from django.db import models
from django.utils import timezone


class Topic(models.TextChoices):
    MAIL = "mail"
    JOURNAL_GREW = "journal_grew"
    IMPORTED = "imported"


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
