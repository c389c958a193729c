import json
import uuid
from functools import cached_property
from typing import Any

from django.db import models
from django.utils import timezone

NO_HASH = "0" * 64


class State(models.Model):
    """One row. Locking it is the journal's lock; reading it is each process's version check."""

    administrator = models.CharField(max_length=4)
    # Counts changes to registrations, copies included.
    revision = models.BigIntegerField(default=0)
    # Replaced when an index must be built afresh, as after a load.
    generation = models.UUIDField(default=uuid.uuid4)
    # Replaced when a key, an account or a certified device changes.
    credentials = models.UUIDField(default=uuid.uuid4)
    # The last day on which it was restored, or found that it had been.
    restored = models.DateField(null=True)
    # Stands for what this version can read of a peer's records.
    reader = models.CharField(max_length=64, blank=True)

    def __str__(self) -> str:
        return f"{self.administrator} at revision {self.revision}"


class Revision(models.Model):
    """When each was made here. A copy may arrive long after the time that its own record gives."""

    number = models.BigIntegerField(primary_key=True)
    at = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return f"revision {self.number}"


class Chain(models.Model):
    """The end of one administrator's journal: our own, or as much of a peer's as we hold."""

    administrator = models.CharField(primary_key=True, max_length=4)
    serial = models.BigIntegerField(default=0)
    hash = models.CharField(max_length=64, default=NO_HASH)
    digest = models.CharField(max_length=64, default=NO_HASH)

    def __str__(self) -> str:
        return f"{self.administrator} at serial {self.serial}"


class Entry(models.Model):
    """One change. Rows are only ever added."""

    administrator = models.CharField(max_length=4)
    serial = models.BigIntegerField()
    record_type = models.CharField(max_length=40)
    record_id = models.CharField(max_length=64)
    # These two repeat the text, for searching.
    at = models.DateTimeField(db_index=True)
    role = models.CharField(max_length=40)
    # The exact line that is hashed and published. A JSON column could respell its numbers.
    text = models.TextField()
    hash = models.CharField(max_length=64)
    # Outside the text, because accounts are never published.
    actor = models.CharField(max_length=254, blank=True)
    # Why a peer's entry was kept without being put into effect.
    set_aside = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["administrator", "serial"], name="one_entry_per_serial")
        ]
        indexes = [
            models.Index(fields=["record_id", "administrator", "record_type", "serial"]),
            models.Index(
                fields=["administrator", "serial"],
                condition=models.Q(set_aside__gt=""),
                name="entries_set_aside",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.administrator} {self.serial}"

    @cached_property
    def content(self) -> dict[str, Any]:
        content: dict[str, Any] = json.loads(self.text)
        return content
