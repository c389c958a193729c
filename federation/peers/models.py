"""Our peers, the files of our signed log, and the evidence of forks and lost entries."""

from typing import Any

from django.db import models
from django.utils import timezone


class Protocol(models.TextChoices):
    LOG = "log", "the signed log"
    WSDBA = "wsdba", "WSDBA 1.2"


class Peer(models.Model):
    """Another administrator with which we exchange records."""

    code = models.CharField(primary_key=True, max_length=4)
    name = models.CharField(max_length=200)
    url = models.CharField(max_length=300)
    speaks = models.CharField(max_length=10, choices=Protocol, default=Protocol.LOG)
    # The key is pinned when the peer is added. It is a JWK, or a PEM for a WSDBA peer.
    public_key = models.JSONField()
    # These keys were rotated out. They still verify the peer's older heads and checkpoints.
    former_keys = models.JSONField(default=list)
    added = models.DateTimeField(default=timezone.now)
    # This is when `url` was known to be right. A move that is dated earlier is ignored.
    located = models.DateTimeField(default=timezone.now)
    # If true, the Commission's orders from this peer apply without our operator's approval.
    relays_orders = models.BooleanField(default=False)
    # We neither pull from a removed peer nor serve it, but its records stay protected.
    removed = models.BooleanField(default=False)
    # We do not pull from a suspended peer. We still serve it, so that it protects our records.
    suspended = models.BooleanField(default=False)
    # Waiting for such a peer's first records raises an alarm, and does not stop the devices.
    added_in_service = models.BooleanField(default=False)

    # This is the signed head of the last pull, which our copies must match.
    head = models.TextField(blank=True)
    # We pass that head's checkpoint on to the other peers.
    checkpoint = models.TextField(blank=True)
    # These record the newest snapshot that a head listed, so that each is audited at most once.
    snapshot_sha256 = models.CharField(max_length=64, blank=True)
    snapshot_pulled = models.DateTimeField(null=True)
    last_success = models.DateTimeField(null=True)
    last_error = models.TextField(blank=True)

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    @property
    def keys(self) -> list[Any]:
        """Return the pinned key, followed by the former ones."""
        return [self.public_key, *self.former_keys]

    @property
    def site(self) -> str:
        """Return the URL of the peer's web pages, or "" for a WSDBA peer, which names none."""
        return self.url if self.speaks == Protocol.LOG else ""


class PublishedFile(models.Model):
    """A file of our signed log.

    Only its hash and size are stored. Entries never change, so the file is generated from the
    journal for each request, and always has the same bytes.
    """

    sha256 = models.CharField(max_length=64)
    size = models.BigIntegerField()
    published = models.DateTimeField(default=timezone.now)

    class Meta:
        abstract = True


class Snapshot(PublishedFile):
    """A file with every record's latest entry as of one serial."""

    serial = models.BigIntegerField()
    hash = models.CharField(max_length=64)

    def __str__(self) -> str:
        return f"snapshot at serial {self.serial}"


class Delta(PublishedFile):
    """A file with every entry from serial `first` to serial `last`, inclusive."""

    first = models.BigIntegerField(unique=True)
    last = models.BigIntegerField()

    class Meta:
        ordering = ["first"]

    def __str__(self) -> str:
        return f"delta {self.first} to {self.last}"


class Conflict(models.Model):
    """Proof that an administrator has signed two histories."""

    administrator = models.CharField(max_length=4)
    # The witness is the peer that showed us the history that differs from our copy.
    witness = models.CharField(max_length=4)
    serial = models.BigIntegerField()
    hash = models.CharField(max_length=64)
    # The proof has both checkpoints, the keys, and our entries between the two serials.
    proof = models.JSONField()
    found = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-found"]
        constraints = [
            models.UniqueConstraint(fields=["administrator", "hash"], name="one_proof_each")
        ]

    def __str__(self) -> str:
        return f"{self.administrator} at serial {self.serial}"


class Disowned(models.Model):
    """A checkpoint that we signed and a peer still has, but whose entry our journal has lost.

    Our head lists these, so that peers know that they must read our log again from the start.
    """

    hash = models.CharField(primary_key=True, max_length=64)
    serial = models.BigIntegerField()
    found = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"serial {self.serial}"


class LostEntry(models.Model):
    """An entry that we pulled from a peer, and that the peer's log has since lost."""

    administrator = models.CharField(max_length=4)
    serial = models.BigIntegerField()
    text = models.TextField()
    # This is when our operator ended its effect. The row is kept as evidence.
    released = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.administrator} {self.serial}"
