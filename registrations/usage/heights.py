"""The greatest antenna height that each fixed device has reported where it stands."""

from protection.geodesy import Position, distance_km
from registrations.core.fields import position_of
from registrations.filings.models import Registration
from registrations.incumbents.selectors import edition
from registrations.journal.models import Entry
from registrations.runtime.devices import RegisteredDevice
from registrations.usage.models import ReportedHeight


def greatest_reported_m(device: RegisteredDevice) -> float:
    """Return the greatest height that the device's requests or its record have had at its place."""
    noted = [
        (Position(each.latitude, each.longitude), each.height_m)
        for each in ReportedHeight.objects.filter(registration=device.id)
    ]
    entries = Entry.objects.filter(record_id=device.id, set_aside="")
    records = [
        each.content["record"] for each in entries.filter(record_type=Registration.record_type)
    ]
    registered = [(position_of(each["location"]), each["height_m"]) for each in records]
    same_place_km = edition().location_accuracy_m / 1000
    heights_m = [
        height_m
        for position, height_m in noted + registered
        if distance_km(position, device.position) <= same_place_km
    ]
    return float(max(heights_m, default=0))


def note(device: RegisteredDevice, height_m: float) -> None:
    """Store a height that the device has reported, unless it has reported a greater one there."""
    if height_m > greatest_reported_m(device):
        place = {"registration": device.id, **device.position._asdict()}
        # The new row goes in first, so that no process finds the device without one.
        ReportedHeight.objects.create(height_m=height_m, **place)
        ReportedHeight.objects.filter(height_m__lt=height_m, **place).delete()
    device.reported_m = max(device.reported_m, height_m)
