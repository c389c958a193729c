"""List the known equipment, and check that a device's FCC ID is certified."""

from django.db.models import QuerySet

from registrations.core.errors import InvalidError
from registrations.equipment.models import FCC_ID, DeviceType, Equipment


class UncertifiedError(InvalidError):
    def __init__(self, detail: str) -> None:
        super().__init__(detail, field="fcc_id", code="uncertified")


def all_equipment() -> QuerySet[Equipment]:
    return Equipment.objects.order_by("fcc_id")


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
