"""Serializers for the parameters of PAWS requests.

Unknown parameters are ignored, and numbers may be sent as strings.
"""

from typing import Any

from rest_framework import serializers

from portal.paws.errors import Code, PawsError
from registrations.core.fields import Fields, Number, PositionFields, Text, read_fields
from registrations.equipment.models import DeviceType, tidy_fcc_id

MAX_LOCATIONS = 100
MAX_DEVICES = 100
# A position with a greater uncertainty than this is too vague to use.
_MAX_UNCERTAINTY_M = 100_000

Params = dict[str, Any]


class _PawsFields(Fields):
    """A JSON object in which a null value counts as an absent one."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict):
            data = {name: value for name, value in data.items() if value is not None}
        return super().to_internal_value(data)


class _CaselessChoice(serializers.ChoiceField):
    def to_internal_value(self, data: Any) -> Any:
        return super().to_internal_value(data.upper() if isinstance(data, str) else data)


class _Percentage(Number):
    """A number that is an integer when it is echoed, as the RFC has it."""

    def to_internal_value(self, data: Any) -> Any:
        return round(super().to_internal_value(data))


class _Unchecked(serializers.Field[Any, Any, Any, Any]):
    def to_internal_value(self, data: Any) -> Any:
        return data


class _BoundedList(serializers.ListField):
    def __init__(self, child: Any, max_items: int, **options: Any) -> None:
        super().__init__(child=child, **options)
        self.max_items = max_items

    def to_internal_value(self, data: Any) -> Any:
        # DRF's max_length is checked only after every item is read, which is the costly part.
        if isinstance(data, list) and len(data) > self.max_items:
            raise serializers.ValidationError(f"Send up to {self.max_items} at a time.")
        return super().to_internal_value(data)


class LooseDescriptorFields(_PawsFields):
    """A device descriptor for the methods that need only the FCC ID."""

    fccId = Text(32)
    serialNumber = Text(64, required=False, allow_blank=True)
    fccTvbdDeviceType = _CaselessChoice(DeviceType.names, required=False)
    rulesetIds = _BoundedList(Text(64), 20, required=False)

    def validate_fccId(self, typed: str) -> str:
        return tidy_fcc_id(typed)


class DescriptorFields(LooseDescriptorFields):
    serialNumber = Text(64)
    fccTvbdDeviceType = _CaselessChoice(DeviceType.names)


class EllipseFields(_PawsFields):
    center = PositionFields()
    semiMajorAxis = Number(min_value=0, max_value=_MAX_UNCERTAINTY_M, required=False)
    semiMinorAxis = Number(min_value=0, max_value=_MAX_UNCERTAINTY_M, required=False)
    orientation = Number(required=False)


class GeoLocationFields(_PawsFields):
    point = EllipseFields()
    confidence = _Percentage(min_value=0, max_value=100, required=False)

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and data.get("region"):
            raise PawsError(Code.UNIMPLEMENTED, "Give a point. Regions are not supported.")
        return super().to_internal_value(data)


class AntennaFields(_PawsFields):
    height = Number(min_value=-500, max_value=10_000, required=False)
    heightType = _CaselessChoice(["AGL", "AMSL"], default="AGL")
    heightUncertainty = Number(min_value=0, default=0)


class FrequencyRangeFields(_PawsFields):
    startHz = Number(min_value=0)
    stopHz = Number(min_value=0)


class CapabilitiesFields(_PawsFields):
    frequencyRanges = _BoundedList(FrequencyRangeFields(), 100, required=False)


class InitFields(_PawsFields):
    deviceDesc = LooseDescriptorFields()
    location = GeoLocationFields()


class RegisterFields(_PawsFields):
    deviceDesc = DescriptorFields()
    location = GeoLocationFields()
    antenna = AntennaFields(required=False)


class _DeviceRequestFields(_PawsFields):
    """The parameters that identify and locate a device. A Mode I device gives its master's too."""

    deviceDesc = DescriptorFields()
    location = GeoLocationFields(required=False)
    masterDeviceDesc = DescriptorFields(required=False)
    masterDeviceLocation = GeoLocationFields(required=False)
    # This is our extension. The RFC gives a master no way to say this when it asks for itself.
    serves_mode1 = serializers.BooleanField(required=False)


class GetSpectrumFields(_DeviceRequestFields):
    antenna = AntennaFields(required=False)
    capabilities = CapabilitiesFields(required=False)


class GetSpectrumBatchFields(GetSpectrumFields):
    locations = _BoundedList(GeoLocationFields(), MAX_LOCATIONS, allow_empty=False)

    def to_internal_value(self, data: Any) -> Any:
        # A database may answer for fewer locations than were sent (RFC 7545, 4.5.4).
        if isinstance(data, dict) and isinstance(data.get("locations"), list):
            data = data | {"locations": data["locations"][:MAX_LOCATIONS]}
        return super().to_internal_value(data)


class ProfilePointFields(_PawsFields):
    hz = Number(min_value=0)
    dbm = Number()


class SpectrumFields(_PawsFields):
    resolutionBwHz = Number(min_value=0)
    profiles = _BoundedList(_BoundedList(ProfilePointFields(), 200), 100)


class NotifyUseFields(_DeviceRequestFields):
    spectra = _BoundedList(SpectrumFields(), 10)


class VerifyDeviceFields(_PawsFields):
    # Each descriptor is validated by itself, so that a bad one does not refuse the others.
    deviceDescs = _BoundedList(_Unchecked(allow_null=True), MAX_DEVICES, allow_empty=False)
    masterDeviceDesc = LooseDescriptorFields(required=False)


def validate(fields: type[Fields], raw_params: Params) -> Params:
    """Return the validated parameters. Some clients call the antenna ``antennaCharacteristics``."""
    return read_fields(fields, {"antenna": raw_params.get("antennaCharacteristics")} | raw_params)
