"""The state of our exchanges with WSDBA peers."""

from django.db import models

from federation.peers.models import Peer


class Link(models.Model):
    """The credentials and progress of a WSDBA peer, which add to its `Peer` row."""

    peer = models.OneToOneField(Peer, models.CASCADE, primary_key=True, related_name="link")
    allow_sha1 = models.BooleanField(default=False)
    # This is the hash of the password with which the peer polls us.
    password_sha256 = models.CharField(max_length=64, blank=True)
    # This is the "user:password" with which we poll the peer.
    credentials = models.CharField(max_length=300, blank=True)
    # These are the peer's NextTransactionID, and when its newest ensemble was generated.
    cursor = models.CharField(max_length=200, blank=True)
    newest = models.DateTimeField(null=True)
    # This is when the last whole ensemble that we imported was generated.
    whole = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.peer_id


class Sighting(models.Model):
    """The time of the newest ensemble that mentioned a record.

    WSDBA has no serials, so this keeps an older ensemble from undoing a newer one. It is unrelated
    to the `Sighting` of a fixed device. Its name is part of the export format.
    """

    id = models.CharField(primary_key=True, max_length=64)
    link = models.ForeignKey(Link, models.CASCADE)
    generated = models.DateTimeField()
    # If the record was set aside, this is its XML's hash, so that it is journalled only once.
    unusable = models.CharField(max_length=64, blank=True)

    def __str__(self) -> str:
        return self.id


class Issue(models.Model):
    """An ensemble that we have published in the folder."""

    name = models.CharField(primary_key=True, max_length=60)
    scope = models.CharField(max_length=3)
    # This is the last entry of our journal that the file covers.
    serial = models.BigIntegerField()
    generated = models.DateTimeField()

    def __str__(self) -> str:
        return self.name
