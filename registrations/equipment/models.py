"""Equipment authorizations, by FCC ID."""

import re

from django.db import models
from django.utils import timezone

# An FCC ID is a grantee code, which never starts with 0 or 1, and then a product code.
FCC_ID = re.compile(r"([A-Z][A-Z0-9]{2}|[2-9][A-Z0-9]{4})[A-Z0-9-]{1,14}")
# The Commission's status code for "grant issued".
GRANTED = "GI"


class DeviceType(models.TextChoices):
    """A type of TV bands device. Each value is the Commission's equipment class for that type."""

    FIXED = "WGF", "fixed"
    MODE_1 = "WG1", "Mode I"
    MODE_2 = "WG2", "Mode II"


class Equipment(models.Model):
    """The certification status of one FCC ID."""

    fcc_id = models.CharField(primary_key=True, max_length=19)
    # The Commission's actions on this ID, oldest first. The other columns are derived from them.
    actions = models.JSONField(default=list)
    certified = models.BooleanField()
    # The equipment classes that were granted, separated by spaces.
    classes = models.CharField(max_length=20, blank=True)
    status = models.CharField(max_length=40, blank=True)
    status_date = models.DateField(null=True)

    def __str__(self) -> str:
        return self.fcc_id

    @property
    def device_types(self) -> list[DeviceType]:
        return [DeviceType(each) for each in self.classes.split()]


class Meaning(models.TextChoices):
    """What a status of the Commission's does to a device."""

    GRANTED = "granted", "It certifies the device"
    REVOKED = "revoked", "It ends the device's certification"
    UNCHANGED = "unchanged", "It leaves the device as it was"


class StatusMeaning(models.Model):
    """The administrator's record of what a status means. The Commission documents none."""

    status = models.CharField(primary_key=True, max_length=40)
    meaning = models.CharField(max_length=10, choices=Meaning)
    # This says how the administrator knows.
    reason = models.CharField(max_length=500)
    recorded = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.status}: {self.meaning}"


def tidy_fcc_id(typed: str) -> str:
    """Return the FCC ID in upper case, without white space."""
    return "".join(typed.upper().split())
