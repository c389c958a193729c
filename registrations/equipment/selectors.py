"""List the known equipment, and check that a device's FCC ID is certified."""

from collections import defaultdict

from django.db.models import QuerySet

from registrations.core.errors import InvalidError
from registrations.equipment.models import (
    FCC_ID,
    GRANTED,
    DeviceType,
    Equipment,
    Meaning,
    StatusMeaning,
)


class UncertifiedError(InvalidError):
    def __init__(self, detail: str) -> None:
        super().__init__(detail, field="fcc_id", code="uncertified")


def all_equipment() -> QuerySet[Equipment]:
    return Equipment.objects.order_by("fcc_id")


def status_meanings() -> dict[str, str]:
    """Return the meaning of each status that has one."""
    recorded = dict(StatusMeaning.objects.values_list("status", "meaning"))
    return recorded | {GRANTED: Meaning.GRANTED}


def unknown_statuses() -> dict[str, list[str]]:
    """Return each status of unknown meaning that stops a device, with those devices' FCC IDs."""
    stopped = all_equipment().exclude(status__in=status_meanings())
    fcc_ids = defaultdict(list)
    for status, fcc_id in stopped.values_list("status", "fcc_id"):
        fcc_ids[status].append(fcc_id)
    return dict(sorted(fcc_ids.items()))


def require_certified(fcc_id: str, device_type: DeviceType | None) -> None:
    """Raise `UncertifiedError` unless the FCC ID is certified, and for this type if one is given.

    The type matters because a fixed device could otherwise avoid its limits by claiming to be
    portable.
    """
    if not FCC_ID.fullmatch(fcc_id):
        raise UncertifiedError(f"“{fcc_id}” is not an FCC ID. Copy it from the device's label.")
    found = Equipment.objects.filter(fcc_id=fcc_id).first()
    if found is None and not Equipment.objects.exists():
        raise UncertifiedError(
            "No certified devices are loaded, so no FCC ID can be checked. "
            "The administrator must load them."
        )
    if found is None:
        raise UncertifiedError(f"{fcc_id} is not a certified TV bands device (47 CFR 15.713(j)).")
    if not found.certified:
        raise UncertifiedError(
            f"{fcc_id} is not certified now: its status at the Commission is “{found.status}”."
        )
    if device_type and device_type not in found.device_types:
        granted = " or ".join(each.label for each in found.device_types)
        raise UncertifiedError(
            f"{fcc_id} is certified as a {granted} device, not as a {device_type.label} one."
        )
