"""The imported stations and licences, their corrections, and their history."""

from typing import TYPE_CHECKING, Any

from django.db import models
from django.utils import timezone

from protection.stations import Modulation, Service, Station

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# Contours are stored as little-endian 32-bit floats.
CONTOUR_DTYPE = "<f4"


class Dataset(models.Model):
    """A set of stations, with the terrain that their contours were computed on.

    A load builds a new dataset beside the current one, and then makes it current.
    """

    current = models.BooleanField(default=False)
    station_count = models.PositiveIntegerField(default=0)
    station_source = models.CharField(max_length=300, blank=True)
    stations_loaded = models.DateTimeField(null=True)
    # The terrain files, newest first. Each is {"id", "name", "grid"}.
    terrain = models.JSONField(default=list)
    # Each item has the fields of a `Guest`, or of a `Departure`, in order.
    guests = models.JSONField(default=list)
    departures = models.JSONField(default=list)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["current"], condition=models.Q(current=True), name="one_current_dataset"
            )
        ]

    def __str__(self) -> str:
        return f"{self.station_count} stations from {self.station_source}"


class Transmitter(models.Model):
    """One transmitter of a TV station, with its protected contour."""

    dataset = models.ForeignKey(Dataset, models.CASCADE, related_name="transmitters")
    # The public id. It survives a reload, and is the same at every administrator.
    key = models.CharField(max_length=64)
    # Every field of `Station`. The columns below repeat the fields that queries need.
    filed = models.JSONField()
    filed_hash = models.CharField(max_length=64)
    call_sign = models.CharField(max_length=30)
    # The call sign without a suffix such as -TV.
    stem = models.CharField(max_length=30)
    facility_id = models.BigIntegerField()
    channel = models.PositiveSmallIntegerField()
    country = models.CharField(max_length=2)
    latitude = models.FloatField()
    longitude = models.FloatField()
    search_text = models.TextField()

    contour = models.BinaryField()
    assumptions = models.JSONField(default=list)
    # A hash of all that the contour depends on, so that a reload computes only what changed.
    contour_inputs = models.CharField(max_length=64)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["dataset", "key"], name="one_key_per_set")]
        indexes = [models.Index(fields=["stem", "dataset"])]

    def __str__(self) -> str:
        return f"{self.call_sign}, channel {self.channel}"

    @property
    def station(self) -> Station:
        return station_from_json(self.filed)

    @property
    def distances_km(self) -> "NDArray[np.float32]":
        """The distance to the contour along each radial."""
        # numpy is slow to import, and most commands read no contour.
        import numpy as np

        return np.frombuffer(self.contour, CONTOUR_DTYPE)


class Licence(models.Model):
    """An active licence for microphones, for a broadcaster's links, or for land mobile radio.

    A land mobile licence is kept only if it has a site in the TV bands. The others are all kept,
    because registrations give their call signs.
    """

    MICROPHONE_SERVICES = ("LP", "LV")
    # These are the broadcast auxiliary services: aural, and then television.
    LINK_SERVICES = ("AB", "AI", "AS", "TB", "TI", "TP", "TS", "TT")
    CALL_SIGN_SERVICES = (*MICROPHONE_SERVICES, *LINK_SERVICES)
    # WaveDB's export names no services, so these stand for its two files.
    WAVEDB_LINK = "wlnk"
    WAVEDB_BASE = "wlmb"

    key = models.CharField(primary_key=True, max_length=20)
    call_sign = models.CharField(max_length=30, db_index=True)
    file_number = models.CharField(max_length=30, blank=True, db_index=True)
    service = models.CharField(max_length=4, db_index=True)
    licensee = models.CharField(max_length=200, blank=True)
    # The ISO date of the Commission's last action on it, if known.
    acted = models.CharField(max_length=10, blank=True)
    # The licence's link receivers or base stations, by public id. Each has a "channel" and a
    # "position", and a link also has the position of its "transmitter".
    sites = models.JSONField(default=dict)
    # The licensee's address in ULS, to which a request to prove the call sign is mailed.
    email = models.CharField(max_length=254, blank=True, default="")

    def __str__(self) -> str:
        return self.call_sign


class CompleteService(models.Model):
    """A radio service whose whole list of licences has been loaded.

    Release 0.1.0 kept only the links in the TV bands, so its loads do not count.
    """

    service = models.CharField(primary_key=True, max_length=4)

    def __str__(self) -> str:
        return self.service


class UnoutlinedLicensee(models.Model):
    """A 600 MHz licensee that another administrator lists without saying where it operates."""

    name = models.CharField(primary_key=True, max_length=200)
    # These are the letters of its blocks.
    blocks = models.CharField(max_length=7)

    def __str__(self) -> str:
        return self.name


class Correction(models.Model):
    """The administrator's override of an imported row, or its addition of an omitted one."""

    # The item is a "station" or a "facility", and the key is its public id.
    what = models.CharField(max_length=10)
    key = models.CharField(max_length=100, db_index=True)
    name = models.CharField(max_length=30)
    claim = models.CharField(max_length=24, unique=True)
    # The row as the source has it, or None if the source omits the item.
    source_row = models.JSONField(null=True)
    # The row that is used instead. None removes the item.
    row = models.JSONField(null=True)
    # Each sentence tells of a part of the correction that ended because the source changed it.
    overtaken = models.JSONField(default=list)
    # The source does not list the item at present. The correction waits for it to return.
    unlisted = models.BooleanField(default=False)
    ended = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.name}, by claim {self.claim}"


class Action(models.TextChoices):
    ADDED = "added"
    CHANGED = "changed"
    REMOVED = "removed"


class Event(models.Model):
    """One change to an imported item. Each administrator loads its own, so it is not journalled."""

    key = models.CharField(max_length=100, db_index=True)
    call_sign = models.CharField(max_length=30)
    at = models.DateTimeField(default=timezone.now)
    action = models.CharField(max_length=10, choices=Action)
    source = models.CharField(max_length=300)
    # The id of the claim, if a correction made this change and not a load.
    claim = models.CharField(max_length=24, blank=True)
    # {field: [before, after]}
    changes = models.JSONField(default=dict)

    def __str__(self) -> str:
        return f"{self.call_sign} {self.action}"


def station_to_json(station: Station) -> dict[str, Any]:
    return vars(station) | {
        "pattern": [list(point) for point in station.pattern],
        "elevation_pattern": [list(point) for point in station.elevation_pattern],
    }


def station_from_json(filed: dict[str, Any]) -> Station:
    converted: dict[str, Any] = {
        "service": Service(filed["service"]),
        "modulation": Modulation(filed["modulation"]),
        "pattern": tuple(map(tuple, filed["pattern"])),
        "elevation_pattern": tuple(map(tuple, filed["elevation_pattern"])),
    }
    return Station(**(filed | converted))
