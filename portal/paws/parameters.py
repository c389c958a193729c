"""The parameters of requests. Unknown ones are ignored, and numbers may come as strings."""

from typing import Any

from rest_framework import serializers

from portal.paws.errors import Code, PawsError
from registrations.core.fields import Fields, Number, PositionFields, Text, read_fields
from registrations.equipment.models import DeviceType, tidy_fcc_id

MAX_LOCATIONS = MAX_DEVICES = 100
# Past this, a device does not know where it is.
_MAX_UNCERTAINTY_M = 100_000

Params = dict[str, Any]


class _Object(Fields):
    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict):
            data = {name: value for name, value in data.items() if value is not None}
        return super().to_internal_value(data)


class _Choice(serializers.ChoiceField):
    def to_internal_value(self, data: Any) -> Any:
        return super().to_internal_value(data.upper() if isinstance(data, str) else data)


class _Bounded(serializers.ListField):
    def __init__(self, child: Any, longest: int, **options: Any) -> None:
        super().__init__(child=child, **options)
        self.longest = longest

    def to_internal_value(self, data: Any) -> Any:
        # Counted first: reading them all is the cost that the limit is there to spare.
        if isinstance(data, list) and len(data) > self.longest:
            raise serializers.ValidationError(f"Send up to {self.longest} at a time.")
        return super().to_internal_value(data)


class LooseDescriptor(_Object):
    fccId = Text(32)
    serialNumber = Text(64, required=False, allow_blank=True)
    fccTvbdDeviceType = _Choice(DeviceType.names, required=False)
    rulesetIds = _Bounded(Text(64), 20, required=False)

    def validate_fccId(self, typed: str) -> str:
        return tidy_fcc_id(typed)


class Descriptor(LooseDescriptor):
    serialNumber = Text(64)
    fccTvbdDeviceType = _Choice(DeviceType.names)


class Ellipse(_Object):
    center = PositionFields()
    semiMajorAxis = Number(min_value=0, max_value=_MAX_UNCERTAINTY_M, required=False)
    semiMinorAxis = Number(min_value=0, max_value=_MAX_UNCERTAINTY_M, required=False)
    orientation = Number(required=False)


class Location(_Object):
    point = Ellipse()
    confidence = Number(min_value=0, max_value=100, required=False)

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and data.get("region"):
            raise PawsError(Code.UNIMPLEMENTED, "Give a point. Regions are not supported.")
        return super().to_internal_value(data)


class Antenna(_Object):
    height = Number(min_value=-500, max_value=10_000, required=False)
    heightType = _Choice(["AGL", "AMSL"], default="AGL")
    heightUncertainty = Number(min_value=0, default=0)


class FrequencyRange(_Object):
    startHz = Number(min_value=0)
    stopHz = Number(min_value=0)


class Capabilities(_Object):
    frequencyRanges = _Bounded(FrequencyRange(), 100, required=False)


class Init(_Object):
    deviceDesc = LooseDescriptor()
    location = Location()


class Register(_Object):
    deviceDesc = Descriptor()
    location = Location()
    antenna = Antenna(required=False)


class _FromAnyDevice(_Object):
    """A Mode I device needs no location of its own, but needs its master's."""

    deviceDesc = Descriptor()
    location = Location(required=False)
    masterDeviceDesc = Descriptor(required=False)
    masterDeviceLocation = Location(required=False)
    # Not of the RFC, which gives a master no way to say this about its own list.
    serves_mode1 = serializers.BooleanField(required=False)


class GetSpectrum(_FromAnyDevice):
    antenna = Antenna(required=False)
    capabilities = Capabilities(required=False)


class GetSpectrumBatch(GetSpectrum):
    locations = _Bounded(Location(), MAX_LOCATIONS, allow_empty=False)


class ProfilePoint(_Object):
    hz = Number(min_value=0)
    dbm = Number()


class Spectrum(_Object):
    resolutionBwHz = Number(min_value=0)
    profiles = _Bounded(_Bounded(ProfilePoint(), 200), 100)


class NotifyUse(_FromAnyDevice):
    spectra = _Bounded(Spectrum(), 10)


class Verify(_Object):
    deviceDescs = _Bounded(LooseDescriptor(), MAX_DEVICES, allow_empty=False)
    masterDeviceDesc = LooseDescriptor(required=False)


def read(fields: type[Fields], sent: Params) -> Params:
    return read_fields(fields, {"antenna": sent.get("antennaCharacteristics")} | sent)
