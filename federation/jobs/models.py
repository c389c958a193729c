"""The `Job` model."""

from django.db import models
from django.utils import timezone


class JobKind(models.TextChoices):
    LOAD = "load", "Load files"
    REFRESH = "refresh", "Fetch the FCC’s data"
    SYNC = "sync", "Sync with the peers"
    RESYNC = "resync", "Resync with a peer"
    VERIFY = "verify", "Verify the database"


class JobStage(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"


class Job(models.Model):
    """One run of the service behind a command, with its progress and its report."""

    kind = models.CharField(max_length=10, choices=JobKind)
    arguments = models.JSONField(default=dict)
    started_by = models.CharField(max_length=254)
    created = models.DateTimeField(default=timezone.now)
    stage = models.CharField(max_length=10, choices=JobStage, default=JobStage.QUEUED)
    # The step that it has reached. The total is 0 for a step that cannot be counted.
    step = models.CharField(max_length=300, blank=True)
    done = models.BigIntegerField(default=0)
    total = models.BigIntegerField(default=0)
    # The sentences that say what happened.
    report = models.JSONField(default=list)
    # The ids of the imports that it made.
    run_ids = models.JSONField(default=list)

    def __str__(self) -> str:
        return self.get_kind_display()

    @property
    def is_unfinished(self) -> bool:
        return self.stage in (JobStage.QUEUED, JobStage.RUNNING)
