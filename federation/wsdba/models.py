from django.db import models

from federation.peers.models import Peer


class Link(models.Model):
    """What a peer that speaks WSDBA has besides."""

    peer = models.OneToOneField(Peer, models.CASCADE, primary_key=True, related_name="link")
    allow_sha1 = models.BooleanField(default=False)
    # Of the password with which it polls us.
    password_sha256 = models.CharField(max_length=64, blank=True)
    # “user:password”, with which we poll it.
    credentials = models.CharField(max_length=300, blank=True)
    # Its NextTransactionID, and when it made the ensemble that gave that.
    cursor = models.CharField(max_length=200, blank=True)
    newest = models.DateTimeField(null=True)
    # When it made the last whole ensemble that we took in.
    whole = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.peer_id


class Sighting(models.Model):
    """The latest ensemble that spoke of a record. The format has no serials to order them by."""

    id = models.CharField(primary_key=True, max_length=64)
    link = models.ForeignKey(Link, models.CASCADE)
    generated = models.DateTimeField()
    # The hash of its XML, if that was set aside, so that it is journalled once and not each day.
    unusable = models.CharField(max_length=64, blank=True)

    def __str__(self) -> str:
        return self.id


class Issue(models.Model):
    """A file that we have put in the folder."""

    name = models.CharField(primary_key=True, max_length=60)
    scope = models.CharField(max_length=3)
    # The last entry of our journal that it covers.
    serial = models.BigIntegerField()
    generated = models.DateTimeField()

    def __str__(self) -> str:
        return self.name
