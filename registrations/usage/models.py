"""Counts of requests: our own by organisation, and each administrator's daily totals."""

from datetime import date
from typing import Any

from django.db import models
from rest_framework import serializers

from registrations.core.errors import InvalidError
from registrations.core.fields import Day, Record, Text
from registrations.journal.published import Published, PublishedFields

# The measures that are counted.
REQUESTS = "requests"
CHANNEL_LISTS = "channel_lists"
# This is a prefix, which the cause of the refusal follows.
REFUSED = "refused."


class Count(models.Model):
    """One organisation's count of one measure on one day.

    Counts are not journalled, because a busy day's requests would swamp the journal.
    """

    day = models.DateField()
    # The organisation's id, or 0 for a request with no valid key.
    organisation = models.BigIntegerField()
    measure = models.CharField(max_length=40)
    count = models.BigIntegerField(default=0)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["day", "organisation", "measure"], name="one_count")
        ]

    def __str__(self) -> str:
        return f"{self.day}: {self.count} {self.measure}"


class TallyFields(PublishedFields):
    id = Text(24)
    day = Day()
    counts = serializers.DictField(child=serializers.IntegerField(min_value=0, max_value=2**53))


class Tally(Published):
    """One administrator's total counts for a day, which it publishes to its peers."""

    record_type = "tally"
    signed = TallyFields

    day = models.DateField(db_index=True)

    @classmethod
    def columns_of(cls, record: Record) -> dict[str, Any]:
        return super().columns_of(record) | {"day": date.fromisoformat(record["day"])}

    @classmethod
    def parse_copy(cls, signed: Any) -> Record:
        record = super().parse_copy(signed)
        if record["id"] != f"{record['administrator']}-{record['day']}":
            raise InvalidError("Its id is not its administrator's code and its day.")
        if not all(name.isprintable() for name in record["counts"]):
            raise InvalidError("The name of one of its counts has control characters.")
        return record


class ReportedHeight(models.Model):
    """A height that a fixed device has reported, above the one in its record.

    The Mode I devices that it serves get the list for the greatest. Like a count, this is a fact
    about requests to this administrator, so it is not journalled.
    """

    registration = models.CharField(max_length=64, db_index=True)
    # This is where the device was registered at the time.
    latitude = models.FloatField()
    longitude = models.FloatField()
    height_m = models.FloatField()

    def __str__(self) -> str:
        return f"{self.registration} at {self.height_m:g} m"
