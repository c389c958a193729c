"""The six methods. They translate: the services and the engine decide."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from portal.paws import parameters
from portal.paws.errors import Code, PawsError, missing, shortened
from portal.paws.owners import owner_parameter, read_owner
from portal.paws.parameters import Params
from portal.paws.spectra import Json, ruleset_info, spectrum_spec
from protection.devices import Device
from protection.directives import barred_device_reason
from protection.engine import Engine, MissingDataError
from protection.geodesy import Position
from protection.jurisdiction import in_united_states, require_united_states
from protection.reasons import Source
from registrations import device_access
from registrations.core.fields import Fields, position_of
from registrations.core.timestamps import stamp
from registrations.device_access import Admitted, NotRegisteredError, Radio
from registrations.equipment.models import DeviceType
from registrations.equipment.selectors import UncertifiedError
from registrations.filings.services import owner as services
from registrations.organisations.models import User
from registrations.runtime.credentials import Credentials
from registrations.runtime.devices import DeviceIndex
from registrations.runtime.engine import current_runtime
from registrations.usage.models import CHANNEL_LISTS, REFUSED


@dataclass(frozen=True)
class Call:
    sent: Params
    params: Params
    user: User
    engine: Engine
    roster: DeviceIndex
    credentials: Credentials
    now: datetime
    # What it comes to, for the usage report.
    counts: Counter[str]


class Method(NamedTuple):
    request_type: str
    fields: type[Fields]
    answer: Callable[[Call], Json]
    response_type: str


def init(call: Call) -> Json:
    _require_certified(call, call.params["deviceDesc"])
    require_united_states(_centre(call.params["location"]))
    return {"rulesetInfos": [ruleset_info(call.engine.edition)]}


def register(call: Call) -> Json:
    """A portable device needs no registration, so none is kept."""
    answer = init(call)
    if _type(call.params["deviceDesc"]) is DeviceType.FIXED:
        _register(call, call.params["location"])
    return answer


def get_spectrum(call: Call) -> Json:
    admitted, location = _admit(call, call.params.get("location"))
    return _heading(call) | {"spectrumSpecs": _specs(call, admitted, location)}


def get_spectrum_batch(call: Call) -> Json:
    """Places outside the United States are left out, unless all are."""
    given = call.params["locations"]
    locations = [each for each in given if in_united_states(_centre(each))] or given
    admitted, first = _admit(call, locations[0])
    return _heading(call) | {
        "geoSpectrumSpecs": [
            {
                "location": each,
                "spectrumSpecs": _specs(call, admitted, first if _is_mode1(call) else each),
            }
            for each in locations
        ]
    }


def notify_spectrum_use(call: Call) -> Json:
    """The rule asks for no reports, so one is checked and acknowledged, and is not kept."""
    _device(call, *_admit(call, call.params.get("location")))
    points = (p for each in call.params["spectra"] for profile in each["profiles"] for p in profile)
    if (reason := call.engine.edition.left_out.get("over 10 W")) and any(
        p["dbm"] > 40 for p in points
    ):
        raise PawsError(Code.UNIMPLEMENTED, reason)
    return {}


def verify_device(call: Call) -> Json:
    if master := call.params.get("masterDeviceDesc"):
        _require_certified(call, master)
    validities = []
    for sent, descriptor in zip(call.sent["deviceDescs"], call.params["deviceDescs"], strict=True):
        validity: Json = {"deviceDesc": _echo(sent), "isValid": True}
        try:
            _require_certified(call, descriptor)
        except UncertifiedError as error:
            validity |= {"isValid": False, "reason": shortened(str(error))}
        if bar := _bar_on(call, descriptor):
            validity |= {"isValid": False, "reason": shortened(barred_device_reason(bar).detail)}
        validities.append(validity)
    return {"deviceValidities": validities}


METHODS = {
    "spectrum.paws.init": Method("INIT_REQ", parameters.Init, init, "INIT_RESP"),
    "spectrum.paws.register": Method(
        "REGISTRATION_REQ", parameters.Register, register, "REGISTRATION_RESP"
    ),
    "spectrum.paws.getSpectrum": Method(
        "AVAIL_SPECTRUM_REQ", parameters.GetSpectrum, get_spectrum, "AVAIL_SPECTRUM_RESP"
    ),
    "spectrum.paws.getSpectrumBatch": Method(
        "AVAIL_SPECTRUM_BATCH_REQ",
        parameters.GetSpectrumBatch,
        get_spectrum_batch,
        "AVAIL_SPECTRUM_BATCH_RESP",
    ),
    "spectrum.paws.notifySpectrumUse": Method(
        "SPECTRUM_USE_NOTIFY", parameters.NotifyUse, notify_spectrum_use, "SPECTRUM_USE_RESP"
    ),
    "spectrum.paws.verifyDevice": Method(
        "DEV_VALID_REQ", parameters.Verify, verify_device, "DEV_VALID_RESP"
    ),
}


def _admit(call: Call, location: Params | None) -> tuple[Admitted, Params]:
    """The device whose list it is, and where that is. A Mode I device gets its master's."""
    params = call.params
    radio = _radio(call, params["deviceDesc"])
    master = _radio(call, params["masterDeviceDesc"]) if "masterDeviceDesc" in params else None
    if master and master.type is DeviceType.MODE_1:
        raise PawsError(Code.UNAUTHORIZED, "A Mode I device cannot serve another.")
    if _is_mode1(call):
        if absent := [n for n in ("masterDeviceDesc", "masterDeviceLocation") if n not in params]:
            raise missing(*absent)
        assert master
        radio, location = master, params["masterDeviceLocation"]
    if location is None:
        raise missing("location")
    require_united_states(_centre(location))
    if radio.type is DeviceType.FIXED and owner_parameter(call.sent) and not _is_mode1(call):
        # A device may send its owner every time. Its position's jitter is not worth a version.
        try:
            (admitted := device_access.admit(radio, call.roster, by=call.user)).at(
                _centre(location)
            )
        except NotRegisteredError:
            _register(call, location)
            admitted = device_access.admit(radio, current_runtime().roster, by=call.user)
        return admitted, location
    return device_access.admit(radio, call.roster, by=call.user), location


def _register(call: Call, location: Params) -> None:
    descriptor, position = call.params["deviceDesc"], _centre(location)
    owner = read_owner(call.sent)
    if (height_m := _antenna_m(call, position)) is None:
        raise missing("antenna.height")
    device = {
        "fcc_id": descriptor["fccId"],
        "serial_number": descriptor["serialNumber"],
        "height_m": height_m,
    }
    fields = {"kind": "fixed_device", "location": position._asdict(), **device, **owner}
    services.register(fields, by=call.user, receipt=False)


def _specs(call: Call, admitted: Admitted, location: Params) -> list[Json]:
    tunable = call.params.get("capabilities", {}).get("frequencyRanges")
    answer = call.engine.look_up(_centre(location), _device(call, admitted, location), call.now)
    if answer.device.barred_by:
        call.counts[f"{REFUSED}barred"] = 1
    else:
        call.counts[CHANNEL_LISTS] += 1
    return [spectrum_spec(answer, call.engine.edition, tunable)]


def _device(call: Call, admitted: Admitted, location: Params) -> Device:
    point, position = location["point"], _centre(location)
    uncertainty_m = max(point.get("semiMajorAxis", 0), point.get("semiMinorAxis", 0))
    antenna_m = 0.0
    # In a Mode I device's request, the antenna is its own and not its master's.
    if _type(call.params["deviceDesc"]) is DeviceType.FIXED and "antenna" in call.params:
        stated_m = _antenna_m(call, position) or 0
        # Doubt about the height widens the separations, but does not put it over the limit.
        highest_m = stated_m + call.params["antenna"]["heightUncertainty"]
        antenna_m = max(stated_m, min(highest_m, call.engine.edition.max_antenna_m))
    device = admitted.at(position, antenna_m=antenna_m, uncertainty_m=uncertainty_m)
    descriptors = ("deviceDesc", "masterDeviceDesc")
    bars = (_bar_on(call, call.params[name]) for name in descriptors if name in call.params)
    return device._replace(
        for_mode1=_is_mode1(call),
        serves_mode1=call.params.get("serves_mode1", False),
        barred_by=next(filter(None, bars), None),
    )


def _bar_on(call: Call, descriptor: Params) -> Source | None:
    return call.engine.barred_devices.directive_for(
        descriptor["fccId"], descriptor.get("serialNumber", "")
    )


def _antenna_m(call: Call, position: Position) -> float | None:
    """Above ground."""
    antenna = call.params.get("antenna", {})
    if "height" not in antenna:
        return None
    ground_m = call.engine.terrain.elevation_m(position) if antenna["heightType"] == "AMSL" else 0
    if ground_m is None:
        raise MissingDataError("No terrain is loaded for this place. Give the height as AGL.")
    if (height_m := antenna["height"] - ground_m) < 0:
        message = f"antenna.height is {-height_m:.1f} m below the ground. Give it as AGL."
        raise PawsError(Code.INVALID_VALUE, message)
    return float(height_m)


def _require_certified(call: Call, descriptor: Params) -> None:
    claimed = descriptor.get("fccTvbdDeviceType")
    call.credentials.require_certified(descriptor["fccId"], claimed and DeviceType[claimed])


def _radio(call: Call, descriptor: Params) -> Radio:
    _require_certified(call, descriptor)
    return Radio(descriptor["fccId"], descriptor["serialNumber"], _type(descriptor))


def _type(descriptor: Params) -> DeviceType:
    return DeviceType[descriptor["fccTvbdDeviceType"]]


def _is_mode1(call: Call) -> bool:
    return _type(call.params["deviceDesc"]) is DeviceType.MODE_1


def _centre(location: Params) -> Position:
    return position_of(location["point"]["center"])


def _heading(call: Call) -> Json:
    return {"timestamp": stamp(call.now), "deviceDesc": _echo(call.sent["deviceDesc"])}


def _echo(descriptor: Params) -> Json:
    """As it was sent, less anything nested, which the RFC's descriptors never have."""
    return {
        name: value
        for name, value in descriptor.items()
        if not any(
            isinstance(v, dict | list) for v in (value if isinstance(value, list) else [value])
        )
    }
