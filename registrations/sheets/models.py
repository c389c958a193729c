"""An uploaded sheet, and the result of each of its rows."""

from datetime import timedelta

from django.db import models
from django.utils import timezone

from registrations.organisations.models import Organisation, User

# An upload and its results are deleted after this long.
UPLOAD_LIFETIME = timedelta(days=7)


class RowOutcome(models.TextChoices):
    ACCEPTED = "accepted"
    UNCHANGED = "unchanged"
    REFUSED = "refused"


class UploadStage(models.TextChoices):
    """The stage of an upload. A preview ends at CHECKED, and goes on to SAVING if confirmed."""

    CHECKING = "checking"
    CHECKED = "checked"
    SAVING = "saving"
    SAVED = "saved"
    STOPPED = "stopped"


class Upload(models.Model):
    """An uploaded sheet, and the progress of checking or saving its rows."""

    organisation = models.ForeignKey(Organisation, models.CASCADE)
    user = models.ForeignKey(User, models.CASCADE)
    name = models.CharField(max_length=200)
    kind = models.CharField(max_length=40)
    # The owner and contact for rows that give none, by column name.
    defaults = models.JSONField()
    headings = models.JSONField()
    notes = models.JSONField()
    # The parsed `Table`, as compressed JSON.
    table = models.BinaryField()
    stage = models.CharField(max_length=10, choices=UploadStage)
    # The reason why the upload was stopped, if it was.
    cause = models.TextField(blank=True)
    # The number of rows, the number processed so far, and the number with each `RowOutcome`.
    total = models.PositiveIntegerField()
    done = models.PositiveIntegerField(default=0)
    counts = models.JSONField(default=dict)
    created = models.DateTimeField(default=timezone.now)
    # True once the upload is left to the workers, rather than to a request or a command.
    queued = models.BooleanField(default=False)
    # The last time that any process worked on the upload.
    worked = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.name

    @property
    def is_running(self) -> bool:
        return self.stage in (UploadStage.CHECKING, UploadStage.SAVING)


class Result(models.Model):
    """The outcome of one row of an upload: a stored `ProcessedRow`."""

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
