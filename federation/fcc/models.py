from django.db import models
from django.utils import timezone

from registrations.incumbents.changes import ImportChange
from registrations.incumbents.models import Action


class FeedSource(models.TextChoices):
    EAS = "eas", "Certified devices (EAS)"
    LMS = "lms", "TV stations (LMS)"
    ULS = "uls", "Licenses and links (ULS)"
    TERRAIN = "terrain", "Terrain"


class RunOutcome(models.TextChoices):
    APPLIED = "applied"
    UNCHANGED = "unchanged"
    FAILED = "failed"
    HELD = "held"
    ACCEPTED = "accepted", "Accepted, and loading"
    REJECTED = "rejected"
    SUPERSEDED = "superseded"


class Run(models.Model):
    """One attempt to load one file, fetched or saved."""

    # Empty for a file that could not be recognised.
    source = models.CharField(max_length=10, choices=FeedSource, blank=True)
    # The feed that the file is a whole issue of. Empty for a day's changes, and for terrain.
    feed = models.CharField(max_length=20, blank=True)
    name = models.CharField(max_length=300)
    at = models.DateTimeField(default=timezone.now)
    outcome = models.CharField(max_length=10, choices=RunOutcome)
    # Why it failed or is held.
    cause = models.TextField(blank=True)
    # What the reader skipped, and its notes.
    remarks = models.JSONField(default=list)
    # Each a `Change`: made, or for a held file, proposed. `counts` sums them by action.
    change_rows = models.JSONField(default=list)
    counts = models.JSONField(default=dict)
    # A held file's records, compressed, until it is decided.
    proposal = models.BinaryField(null=True)
    decided_by = models.CharField(max_length=254, blank=True)
    decided = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.name}: {self.outcome}"

    @property
    def changes(self) -> list[ImportChange]:
        return [ImportChange(*row) for row in self.change_rows]

    @property
    def summary(self) -> str:
        done = (f"{self.counts[a]:,} {a}" for a in Action.values if a in self.counts)
        return ", ".join(done) or "None changed"

    @property
    def succeeded(self) -> bool:
        return self.outcome in (RunOutcome.APPLIED, RunOutcome.UNCHANGED)


class Feed(models.Model):
    """One of the FCC's files, which we keep in step with."""

    name = models.CharField(primary_key=True, max_length=20)
    since = models.DateTimeField(default=timezone.now)
    # When our data last matched the source's.
    confirmed = models.DateTimeField(null=True)
    due = models.DateTimeField(default=timezone.now)
    failures = models.PositiveIntegerField(default=0)
    # What identifies the last download, and the run that it led to.
    version = models.JSONField(default=dict)
    run = models.ForeignKey(Run, models.SET_NULL, null=True, related_name="+")

    def __str__(self) -> str:
        return self.name
