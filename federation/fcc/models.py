"""The record of each import, and the state of each feed."""

from django.db import models
from django.utils import timezone

from registrations.incumbents.changes import ImportChange
from registrations.incumbents.models import Action

# These are the weekly ULS files that can have licences in the TV bands. Each is a feed.
ULS_WEEKLY_FILES = ("l_LMbcast", "l_micro", "l_LMpriv", "l_LMcomm", "l_paging")
# These are the feeds of WaveDB's export, besides its stations.
WAVEDB_LINKS = "wavedb_links"
WAVEDB_BASES = "wavedb_bases"


class FeedSource(models.TextChoices):
    EAS = "eas", "Certified devices (EAS)"
    LMS = "lms", "TV stations (LMS)"
    ULS = "uls", "Licenses and links (ULS)"
    WAVEDB = "wavedb", "WaveDB's export"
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
    """One attempt to load one file, whether it was downloaded or given to `tvws load`."""

    # This is empty if the file could not be recognised.
    source = models.CharField(max_length=10, choices=FeedSource, blank=True)
    # This names the feed if the file is a whole issue of one. Daily ULS files and terrain are not.
    feed = models.CharField(max_length=20, blank=True)
    name = models.CharField(max_length=300)
    at = models.DateTimeField(default=timezone.now)
    outcome = models.CharField(max_length=10, choices=RunOutcome)
    # This says why the run failed, or why the file is held.
    cause = models.TextField(blank=True)
    # These lines give what the reader skipped, and its notes.
    remarks = models.JSONField(default=list)
    # Each row is an `ImportChange` that was made, or that a held file would make. `counts` has
    # their number for each action.
    change_rows = models.JSONField(default=list)
    counts = models.JSONField(default=dict)
    # A held file's records wait here, as compressed JSON, until it is decided.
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
        actions = [action for action in Action.values if action in self.counts]
        return (
            ", ".join(f"{self.counts[action]:,} {action}" for action in actions) or "None changed"
        )

    @property
    def succeeded(self) -> bool:
        return self.outcome in (RunOutcome.APPLIED, RunOutcome.UNCHANGED)


class Feed(models.Model):
    """A file that the FCC publishes regularly, and how current our data from it is."""

    name = models.CharField(primary_key=True, max_length=20)
    # This is when the row was created. It stands in for `confirmed` until the first load.
    since = models.DateTimeField(default=timezone.now)
    # This is when our data was last known to match the source's.
    confirmed = models.DateTimeField(null=True)
    due = models.DateTimeField(default=timezone.now)
    # The number of consecutive failures sets how long the next retry waits.
    failures = models.PositiveIntegerField(default=0)
    # These are the `FileVersion` of the last download, and the run that read it.
    version = models.JSONField(default=dict)
    run = models.ForeignKey(Run, models.SET_NULL, null=True, related_name="+")

    def __str__(self) -> str:
        return self.name
