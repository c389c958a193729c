import re

from django.db import models

# A grantee code, which never starts with 0 or 1, then a product code.
FCC_ID = re.compile(r"([A-Z][A-Z0-9]{2}|[2-9][A-Z0-9]{4})[A-Z0-9-]{1,14}")
GRANTED = "GI"


class DeviceType(models.TextChoices):
    """Each value is the equipment class that certifies it."""

    FIXED = "WGF", "fixed"
    MODE_1 = "WG1", "Mode I"
    MODE_2 = "WG2", "Mode II"


class Equipment(models.Model):
    fcc_id = models.CharField(primary_key=True, max_length=19)
    # Every row that the Commission has given for it, oldest first. The rest follows from them.
    actions = models.JSONField(default=list)
    certified = models.BooleanField()
    # The classes granted, between spaces.
    classes = models.CharField(max_length=20, blank=True)
    status = models.CharField(max_length=40, blank=True)
    status_date = models.DateField(null=True)

    def __str__(self) -> str:
        return self.fcc_id

    @property
    def device_types(self) -> list[DeviceType]:
        return [DeviceType(each) for each in self.classes.split()]


def tidy_fcc_id(typed: str) -> str:
    return "".join(typed.upper().split())
