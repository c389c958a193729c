"""The journal's entries and chains, the database's one state row, and the log of local actions."""

import json
import uuid
from functools import cached_property
from typing import Any

from django.db import models
from django.utils import timezone

NO_HASH = "0" * 64


class State(models.Model):
    """The database's single state row.

    Locking this row is the journal's lock. Each process reads it before an answer, to learn whether
    what it keeps in memory is still current.
    """

    administrator = models.CharField(max_length=4)
    # This goes up with every change to a journalled row, copies included.
    revision = models.BigIntegerField(default=0)
    # This is replaced when the in-memory indexes must be rebuilt, for example after a load.
    generation = models.UUIDField(default=uuid.uuid4)
    # This is replaced when an API key, an account or a certified device changes.
    credentials = models.UUIDField(default=uuid.uuid4)
    # The last day on which the database was restored, or was found to have been restored.
    restored = models.DateField(null=True)
    # The `reader_version` of the release that last read the peers' entries.
    reader = models.CharField(max_length=64, blank=True)
    # A database that is not in service is on trial, and gives devices lists that have gaps.
    in_service = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"{self.administrator} at revision {self.revision}"


class Revision(models.Model):
    """The time at which a revision was made here.

    A record's own time cannot serve, because a copy may arrive long after its origin wrote it.
    """

    number = models.BigIntegerField(primary_key=True)
    at = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return f"revision {self.number}"


class Chain(models.Model):
    """The last entry of one administrator's journal: our own, or as much of a peer's as we have."""

    administrator = models.CharField(primary_key=True, max_length=4)
    serial = models.BigIntegerField(default=0)
    hash = models.CharField(max_length=64, default=NO_HASH)
    # A digest of each record's latest entry, which proves that a copy equals its origin.
    digest = models.CharField(max_length=64, default=NO_HASH)

    def __str__(self) -> str:
        return f"{self.administrator} at serial {self.serial}"


class Entry(models.Model):
    """One change to one record, by us or by a peer. Our own entries are only ever appended."""

    administrator = models.CharField(max_length=4)
    serial = models.BigIntegerField()
    record_type = models.CharField(max_length=40)
    record_id = models.CharField(max_length=64)
    # The time and the role are also in the text. They are repeated here for searching.
    at = models.DateTimeField(db_index=True)
    role = models.CharField(max_length=40)
    # The exact line that is hashed and published. A JSON column could reformat its numbers.
    text = models.TextField()
    hash = models.CharField(max_length=64)
    # The e-mail address of whoever acted. It is not in the text, which is published.
    actor = models.CharField(max_length=254, blank=True)
    # The reason why a peer's entry was stored but not applied. It is empty for any other entry.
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


class LocalAction(models.Model):
    """Something done to an account, a key, a peer or the like, for the audit trail.

    It is not an `Entry`, because entries are published, and these concern only this administrator.
    The columns that the two share have the same names, so that one search covers both.
    """

    administrator = models.CharField(max_length=4)
    at = models.DateTimeField(default=timezone.now, db_index=True)
    role = models.CharField(max_length=40)
    actor = models.CharField(max_length=254, blank=True)
    record_type = models.CharField(max_length=40)
    # The name of what was acted on, such as an e-mail address or a peer's code.
    record_id = models.CharField(max_length=254)
    action = models.CharField(max_length=100)
    reason = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"{self.record_id} {self.action}"
