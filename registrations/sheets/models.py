from django.db import models
from django.utils import timezone

from registrations.organisations.models import Organisation, User


class RowOutcome(models.TextChoices):
    ACCEPTED = "accepted"
    UNCHANGED = "unchanged"
    REFUSED = "refused"


class UploadStage(models.TextChoices):
    CHECKING = "checking"
    CHECKED = "checked"
    SAVING = "saving"
    SAVED = "saved"
    STOPPED = "stopped"


class Upload(models.Model):
    """A sheet, and how far the work on it has come."""

    organisation = models.ForeignKey(Organisation, models.CASCADE)
    user = models.ForeignKey(User, models.CASCADE)
    name = models.CharField(max_length=200)
    kind = models.CharField(max_length=40)
    defaults = models.JSONField()
    headings = models.JSONField()
    notes = models.JSONField()
    # Its `Table`, as compressed JSON.
    table = models.BinaryField()
    stage = models.CharField(max_length=10, choices=UploadStage)
    # Why it stopped.
    cause = models.TextField(blank=True)
    total = models.PositiveIntegerField()
    done = models.PositiveIntegerField(default=0)
    counts = models.JSONField(default=dict)
    created = models.DateTimeField(default=timezone.now)
    queued = models.BooleanField(default=False)
    # When it last had a worker's time.
    worked = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.name

    @property
    def is_running(self) -> bool:
        return self.stage in (UploadStage.CHECKING, UploadStage.SAVING)


class Result(models.Model):
    """A `Row` of an upload."""

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="results", db_index=False)
    number = models.PositiveIntegerField()
    cells = models.JSONField()
    outcome = models.CharField(max_length=10, choices=RowOutcome)
    errors = models.JSONField()
    record = models.JSONField(null=True)
    fingerprint = models.CharField(max_length=64, blank=True)
    key = models.CharField(max_length=250, blank=True)

    class Meta:
        ordering = ["number"]
        constraints = [
            models.UniqueConstraint(fields=["upload", "number"], name="one_result_a_row")
        ]

    def __str__(self) -> str:
        return f"Row {self.number}: {self.outcome}"

    def as_json(self) -> dict[str, object]:
        return {
            "row": self.number,
            "outcome": self.outcome,
            "errors": self.errors,
            "record": self.record,
        }
