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


class Remark(models.TextChoices):
    """What the page says of a row besides its outcome. Two of these are also codes of notes."""

    # The row is refused because the station's own contour protects its site.
    ALREADY_PROTECTED = "already_protected"
    LIKELY_DUPLICATE = "likely_duplicate"
    PLEASE_CHECK = "please_check"


class UploadStage(models.TextChoices):
    """The stage of an upload. A preview ends at CHECKED, and goes on to SAVING if confirmed."""

    # A sheet from the page waits at this stage for its sender to say how it is to be read.
    UNCLEAR = "unclear"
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
    # The file, compressed. It is kept only while the page may have it read in another way.
    source = models.BinaryField(default=b"")
    # What the sender said about reading it, as `ChoiceFields` gives that.
    choices = models.JSONField(default=dict)
    # How it was read: its `tabs`, `tab`, `heading_row`, `columns`, `missing` columns, `conventions`
    # in force, and those that the file `mentioned`.
    reading = models.JSONField(default=dict)
    skips_duplicates = models.BooleanField(default=False)
    stage = models.CharField(max_length=10, choices=UploadStage)
    # The reason why the upload was stopped or is unclear, if it was or is.
    cause = models.TextField(blank=True)
    # The number of rows, the number processed so far, and the results with each `RowOutcome`.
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
    """The outcome of one registration that a row makes: a stored `ProcessedRow`."""

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="results", db_index=False)
    number = models.PositiveIntegerField()
    part = models.PositiveSmallIntegerField(default=0)
    cells = models.JSONField()
    outcome = models.CharField(max_length=10, choices=RowOutcome)
    errors = models.JSONField()
    notes = models.JSONField(default=list)
    remark = models.CharField(max_length=20, choices=Remark, blank=True, default="")
    record = models.JSONField(null=True)
    # Whatever could be read of the site, even if the row is refused.
    site = models.JSONField(null=True)
    latitude = models.FloatField(null=True)
    longitude = models.FloatField(null=True)
    fingerprint = models.CharField(max_length=64, blank=True)
    key = models.CharField(max_length=250, blank=True)

    class Meta:
        ordering = ["number", "part"]
        constraints = [
            models.UniqueConstraint(fields=["upload", "number", "part"], name="one_result_a_part")
        ]

    def __str__(self) -> str:
        return f"Row {self.number}: {self.outcome}"

    def as_json(self) -> dict[str, object]:
        return {
            "row": self.number,
            "outcome": self.outcome,
            "errors": self.errors,
            "notes": self.notes,
            "record": self.record,
        }


class RememberedChoices(models.Model):
    """How an organization last had a sheet with these headings read."""

    organisation = models.ForeignKey(Organisation, models.CASCADE)
    kind = models.CharField(max_length=40)
    labels = models.JSONField()
    choices = models.JSONField()
    chosen = models.DateTimeField()

    def __str__(self) -> str:
        return ", ".join(self.labels)
