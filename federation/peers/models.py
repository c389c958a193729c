from typing import Any

from django.db import models
from django.utils import timezone


class Protocol(models.TextChoices):
    LOG = "log", "the signed log"
    WSDBA = "wsdba", "WSDBA 1.2"


class Peer(models.Model):
    code = models.CharField(primary_key=True, max_length=4)
    name = models.CharField(max_length=200)
    url = models.CharField(max_length=300)
    speaks = models.CharField(max_length=10, choices=Protocol, default=Protocol.LOG)
    # Pinned when the peer is added: a JWK, or for WSDBA a PEM.
    public_key = models.JSONField()
    # Those that it has rotated out. They still prove what it signed with them.
    former_keys = models.JSONField(default=list)
    added = models.DateTimeField(default=timezone.now)
    # When it was known to be at this address. Only a later move replaces that.
    located = models.DateTimeField(default=timezone.now)
    # Whether the orders that it signs in the Commission's name act here by themselves.
    relays_orders = models.BooleanField(default=False)
    # A removed peer is neither asked nor answered, but its records go on protecting.
    removed = models.BooleanField(default=False)
    # A suspended one is not asked, but is still answered, so that it goes on protecting ours.
    suspended = models.BooleanField(default=False)

    # The signed head that our copies were last proved against.
    head = models.TextField(blank=True)
    # The part of that head which we pass on to the other peers.
    checkpoint = models.TextField(blank=True)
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
        return [self.public_key, *self.former_keys]

    @property
    def site(self) -> str:
        """Where its pages are. A WSDBA peer has none that we know of."""
        return self.url if self.speaks == Protocol.LOG else ""


class PublishedFile(models.Model):
    """Only the hash is kept: the journal never changes, so it gives the same bytes every time."""

    sha256 = models.CharField(max_length=64)
    size = models.BigIntegerField()
    published = models.DateTimeField(default=timezone.now)

    class Meta:
        abstract = True


class Snapshot(PublishedFile):
    """Every record's latest entry as of one serial."""

    serial = models.BigIntegerField()
    hash = models.CharField(max_length=64)

    def __str__(self) -> str:
        return f"snapshot at serial {self.serial}"


class Delta(PublishedFile):
    """Every entry from one serial to another."""

    first = models.BigIntegerField(unique=True)
    last = models.BigIntegerField()

    class Meta:
        ordering = ["first"]

    def __str__(self) -> str:
        return f"delta {self.first} to {self.last}"


class Conflict(models.Model):
    """Proof that an administrator has signed two histories."""

    administrator = models.CharField(max_length=4)
    # Who showed us the one that we do not hold.
    witness = models.CharField(max_length=4)
    serial = models.BigIntegerField()
    hash = models.CharField(max_length=64)
    # Both checkpoints, the keys, and the entries that lead from that serial to ours.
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
    """A point of our own log that a peer holds, signed by us, and that we do not have."""

    hash = models.CharField(primary_key=True, max_length=64)
    serial = models.BigIntegerField()
    found = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"serial {self.serial}"


class LostEntry(models.Model):
    """An entry that we took from a peer, and that its log has ceased to hold."""

    administrator = models.CharField(max_length=4)
    serial = models.BigIntegerField()
    text = models.TextField()
    # When our operator let its effects go. The entry itself is kept.
    released = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.administrator} {self.serial}"
