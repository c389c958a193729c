from django.db import models
from django.utils import timezone


class Peer(models.Model):
    code = models.CharField(primary_key=True, max_length=4)
    name = models.CharField(max_length=200)
    url = models.CharField(max_length=300)
    # A JWK, pinned when the peer is added.
    public_key = models.JSONField()
    added = models.DateTimeField(default=timezone.now)
    # When it was known to be at this address. Only a later move replaces that.
    located = models.DateTimeField(default=timezone.now)
    # Whether the orders that it signs in the Commission's name act here by themselves.
    relays_orders = models.BooleanField(default=False)
    # A removed peer is neither asked nor answered, but its records go on protecting.
    removed = models.BooleanField(default=False)

    # The signed head that our copies were last proved against.
    head = models.TextField(blank=True)
    snapshot_sha256 = models.CharField(max_length=64, blank=True)
    snapshot_pulled = models.DateTimeField(null=True)
    last_success = models.DateTimeField(null=True)
    last_error = models.TextField(blank=True)

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code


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
