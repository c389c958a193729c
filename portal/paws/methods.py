"""The six PAWS methods. Each translates its parameters and calls `registrations.device_access`."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from portal.paws import parameters
from portal.paws.errors import PawsError, truncate_message
from portal.paws.owners import find_owner_parameter, read_owner
from portal.paws.parameters import Params
from portal.paws.spectra import Json, ruleset_info, spectrum_spec
from protection.answers import Answer
from registrations.core.errors import InvalidError
from registrations.core.fields import Fields, Record, position_of, read_fields
from registrations.core.timestamps import stamp
from registrations.device_access import DeviceAccess
from registrations.device_requests import (
    DeviceDescription,
    DeviceLocation,
    DeviceRequest,
    StatedAntenna,
)
from registrations.equipment.models import DeviceType
from registrations.usage.models import CHANNEL_LISTS, REFUSED


@dataclass(frozen=True)
class Call:
    """One authenticated call of a method."""

    raw_params: Params
    # The same parameters, after validation.
    params: Params
    access: DeviceAccess
    now: datetime
    # What the call adds to the usage report.
    counts: Counter[str]


class Method(NamedTuple):
    request_type: str
    fields: type[Fields]
    handler: Callable[[Call], Json]
    response_type: str


def init(call: Call) -> Json:
    device = _read_description(call.params["deviceDesc"])
    call.access.require_servable(device, _read_location(call.params["location"]).position)
    return _rulesets(call)


def register(call: Call) -> Json:
    request = _read_request(call)._replace(owner=_owner_or_fault(call.raw_params))
    call.access.register(request, _read_location(call.params["location"]).position)
    return _rulesets(call)


def get_spectrum(call: Call) -> Json:
    location = _read_optional_location(call.params, "location")
    answer = call.access.look_up(_read_request(call), location, call.now)
    return _common_fields(call) | {"spectrumSpecs": _spectrum_specs(call, answer)}


def get_spectrum_batch(call: Call) -> Json:
    sent = call.params["locations"]
    locations = [_read_location(each) for each in sent]
    request = _read_request(call)
    specs = []
    for index, answer in call.access.look_up_batch(request, locations, call.now).items():
        # A Mode I device's list holds where its master is, and was checked nowhere else.
        location = call.params["masterDeviceLocation"] if request.is_for_mode1 else sent[index]
        specs.append({"location": location, "spectrumSpecs": _spectrum_specs(call, answer)})
    return _common_fields(call) | {"geoSpectrumSpecs": specs}


def notify_spectrum_use(call: Call) -> Json:
    powers_dbm = (
        point["dbm"]
        for spectrum in call.params["spectra"]
        for profile in spectrum["profiles"]
        for point in profile
    )
    location = _read_optional_location(call.params, "location")
    call.access.check_use_report(_read_request(call), location, powers_dbm)
    return {}


def verify_device(call: Call) -> Json:
    if master := call.params.get("masterDeviceDesc"):
        call.access.require_certified(_read_description(master))
    validities = []
    for descriptor in call.raw_params["deviceDescs"]:
        reason = _reason_to_reject(call, descriptor)
        validity: Json = {"deviceDesc": descriptor, "isValid": reason is None}
        if reason is not None:
            validity["reason"] = truncate_message(reason)
        validities.append(validity)
    return {"deviceValidities": validities}


def _reason_to_reject(call: Call, descriptor: Any) -> str | None:
    try:
        validated = read_fields(parameters.LooseDescriptorFields, descriptor)
    except InvalidError as error:
        return str(error)
    return call.access.reason_to_reject(_read_description(validated))


METHODS = {
    "spectrum.paws.init": Method("INIT_REQ", parameters.InitFields, init, "INIT_RESP"),
    "spectrum.paws.register": Method(
        "REGISTRATION_REQ", parameters.RegisterFields, register, "REGISTRATION_RESP"
    ),
    "spectrum.paws.getSpectrum": Method(
        "AVAIL_SPECTRUM_REQ", parameters.GetSpectrumFields, get_spectrum, "AVAIL_SPECTRUM_RESP"
    ),
    "spectrum.paws.getSpectrumBatch": Method(
        "AVAIL_SPECTRUM_BATCH_REQ",
        parameters.GetSpectrumBatchFields,
        get_spectrum_batch,
        "AVAIL_SPECTRUM_BATCH_RESP",
    ),
    "spectrum.paws.notifySpectrumUse": Method(
        "SPECTRUM_USE_NOTIFY", parameters.NotifyUseFields, notify_spectrum_use, "SPECTRUM_USE_RESP"
    ),
    "spectrum.paws.verifyDevice": Method(
        "DEV_VALID_REQ", parameters.VerifyDeviceFields, verify_device, "DEV_VALID_RESP"
    ),
}


def _read_request(call: Call) -> DeviceRequest:
    params = call.params
    master = params.get("masterDeviceDesc")
    has_owner = find_owner_parameter(call.raw_params) is not None
    return DeviceRequest(
        device=_read_description(params["deviceDesc"]),
        antenna=_read_antenna(params),
        master=_read_description(master) if master else None,
        master_location=_read_optional_location(params, "masterDeviceLocation"),
        serves_mode1=params.get("serves_mode1", False),
        owner=_owner_or_fault(call.raw_params) if has_owner else None,
    )


def _owner_or_fault(raw_params: Params) -> Record | PawsError:
    try:
        return read_owner(raw_params)
    except PawsError as fault:
        return fault


def _read_description(descriptor: Params) -> DeviceDescription:
    type_name = descriptor.get("fccTvbdDeviceType")
    device_type = DeviceType[type_name] if type_name else None
    return DeviceDescription(descriptor["fccId"], descriptor.get("serialNumber", ""), device_type)


def _read_location(location: Params) -> DeviceLocation:
    ellipse = location["point"]
    uncertainty_m = max(ellipse.get("semiMajorAxis", 0), ellipse.get("semiMinorAxis", 0))
    return DeviceLocation(position_of(ellipse["center"]), uncertainty_m)


def _read_optional_location(params: Params, name: str) -> DeviceLocation | None:
    return _read_location(params[name]) if name in params else None


def _read_antenna(params: Params) -> StatedAntenna | None:
    if "antenna" not in params:
        return None
    antenna = params["antenna"]
    return StatedAntenna(
        height_m=antenna.get("height"),
        is_above_sea_level=antenna["heightType"] == "AMSL",
        uncertainty_m=antenna["heightUncertainty"],
    )


def _rulesets(call: Call) -> Json:
    return {"rulesetInfos": [ruleset_info(call.access.engine.edition)]}


def _common_fields(call: Call) -> Json:
    """Return the fields with which both kinds of spectrum response begin."""
    return {"timestamp": stamp(call.now), "deviceDesc": call.raw_params["deviceDesc"]}


def _spectrum_specs(call: Call, answer: Answer) -> list[Json]:
    """Return an answer in the RFC's form, and count it for the usage report."""
    if answer.device.barred_by:
        call.counts[f"{REFUSED}barred"] = 1
    else:
        call.counts[CHANNEL_LISTS] += 1
    tunable = call.params.get("capabilities", {}).get("frequencyRanges")
    return [spectrum_spec(answer, call.access.engine.edition, tunable)]
