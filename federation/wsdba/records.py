"""A registration as one of the format's five record types, and back."""

from collections.abc import Callable
from datetime import datetime, timedelta
from enum import IntEnum
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from federation.wsdba import calendars, cards, places
from federation.wsdba.elements import E, Element, every, moment, one, spelt, text
from protection.channels import TV_CHANNELS
from protection.jurisdiction import time_zone_at
from registrations.core.errors import InvalidError
from registrations.core.fields import CallSign, Fields, Record, position_of, read_fields
from registrations.core.timestamps import stamp
from registrations.filings.kinds.links import MAX_HOURS
from registrations.filings.kinds.microphone_sites import outlines_of

# The format requires a call sign even of a venue, which has none.
_UNLICENSED, _UNKNOWN = "UNLICENSED", "UNKNOWN"


class Action(IntEnum):
    DELETE = 0
    ADD = 1
    MODIFY = 2


class _Type(NamedTuple):
    tag: str
    # Of the names of its elements.
    prefix: str
    kinds: tuple[str, ...]
    write: Callable[[Record], list[Element]]
    # Also takes the day until which its schedule counts.
    read: Callable[[Element, datetime], Record]


def element_of(record: Record, action: Action) -> Element:
    its = next(each for each in _TYPES if record["kind"] in each.kinds)
    disposition = E.RegistrationDisposition(
        E.RegistrationDate(spelt(datetime.fromisoformat(record["created"]))),
        E.RegID(record["id"]),
        E.Action(str(action.value)),
    )
    body = E(its.tag, disposition, *cards.cards_of(record, its.prefix), *its.write(record))
    return E.Registration(E.registrationType(its.tag), body)


def record_in(registration: Element, expires: datetime) -> Record:
    """Its kind's own fields, its people, and when it was created."""
    for its in _TYPES:
        for body in every(registration, its.tag):
            created = stamp(moment(body, "RegistrationDisposition/RegistrationDate"))
            usual = {"created": created, "expires": None, **cards.people_in(body, its.prefix)}
            return usual | its.read(body, expires)
    raise InvalidError(f"We do not know the type “{text(registration, 'registrationType')[:40]}”.")


def horizon(generated: datetime) -> datetime:
    """The format has no expiry. Each ensemble that lists a record keeps it for over a year."""
    return generated + relativedelta(months=13, day=1, hour=0, minute=0, second=0, microsecond=0)


def _spectrum(tag: str, call_sign: str, channel: int | None = None) -> Element:
    return E(tag, *([E.ustChannel(str(channel))] if channel else []), E.ustCallSign(call_sign))


class _Named(Fields):
    call_sign = CallSign()


def _call_sign(body: Element, path: str) -> str:
    """One that we would refuse from an owner is no reason to leave a site unprotected."""
    try:
        return str(read_fields(_Named, {"call_sign": text(body, path)})["call_sign"])
    except InvalidError:
        return _UNKNOWN


def _reception(body: Element, site: str, transmitter: str, station: str) -> Record:
    return {
        "location": places.position_in(body, site),
        "transmitter": places.position_in(body, transmitter),
        "received_call_sign": _call_sign(body, f"{station}/ustCallSign"),
        "channel": text(body, f"{station}/ustChannel"),
        "attestation": "Not carried by WSDBA.",
    }


def _write_mvpd(record: Record) -> list[Element]:
    return [
        places.location_of("mvpdLocation", record["location"]),
        _spectrum("mvpdChannel", record["received_call_sign"], record["channel"]),
        places.location_of("mvpdXmiterLocation", record["transmitter"]),
    ]


def _read_mvpd(body: Element, expires: datetime) -> Record:
    reception = _reception(body, "mvpdLocation", "mvpdXmiterLocation", "mvpdChannel")
    return {"kind": "mvpd_receive_site", **reception}


def _write_translator(record: Record) -> list[Element]:
    return [
        places.location_of("tvrcXmitLocation", record["transmitter"]),
        _spectrum("tvrcXmitChannel", record["received_call_sign"], record["channel"]),
        places.location_of("tvrcRecvLocation", record["location"]),
        _spectrum("tvrcRecvCallSign", record["call_sign"]),
    ]


def _read_translator(body: Element, expires: datetime) -> Record:
    return {
        "kind": "translator_receive_site",
        "call_sign": _call_sign(body, "tvrcRecvCallSign/ustCallSign"),
        **_reception(body, "tvrcRecvLocation", "tvrcXmitLocation", "tvrcXmitChannel"),
    }


def _write_microphones(record: Record) -> list[Element]:
    return [
        *([E.lpauxVenueName(record["venue"])] if "venue" in record else []),
        places.area_of(record),
        E.lpauxCallSign(record.get("call_sign", _UNLICENSED)),
        calendars.event_of(record, "lpauxEvent", record["channels"]),
        E.Licensed("1" if "call_sign" in record else "0"),
    ]


def _read_microphones(body: Element, expires: datetime) -> Record:
    area, event = places.area_in(body), one(body, "lpauxEvent")
    listed = {text(each, ".").lstrip("+0") for each in every(event, "eventChannel/chanNum")}
    fields = {
        **area,
        **calendars.schedule_in(event, time_zone_at(outlines_of(area)[0][0]), expires),
        # No device may use the others anyway.
        "channels": [channel for channel in TV_CHANNELS if str(channel) in listed],
        "venue": text(body, "lpauxVenueName")[:200],
    }
    if text(body, "Licensed").lower() in ("0", "false"):
        return fields | {"kind": "event_venue", "venue": fields["venue"] or cards.NOT_GIVEN}
    return fields | {"kind": "licensed_lpas", "call_sign": _call_sign(body, "lpauxCallSign")}


def _write_link(record: Record) -> list[Element]:
    return [
        places.location_of("tbasRecvLocation", record["location"]),
        _spectrum("tbasChannel", record["call_sign"], record["channel"]),
        places.location_of("tbasXmitLocation", record["transmitter"]),
        calendars.event_of(record, "tbasEvent", [record["channel"]]),
    ]


def _read_link(body: Element, expires: datetime) -> Record:
    location = places.position_in(body, "tbasRecvLocation")
    zone = time_zone_at(position_of(location))
    if every(body, "tbasEvent/eventTimes/properties/dtstart"):
        times = calendars.schedule_in(one(body, "tbasEvent"), zone, expires)
    else:
        # The schema's own reading of a link with no times.
        start = moment(body, "RegistrationDisposition/RegistrationDate")
        whole = {"start": stamp(start), "end": stamp(start + timedelta(hours=MAX_HOURS))}
        times = {"schedule": [whole], "time_zone": zone.key, "expires": whole["end"]}
    return times | {
        "kind": "temporary_bas",
        "call_sign": _call_sign(body, "tbasChannel/ustCallSign"),
        "channel": text(body, "tbasChannel/ustChannel")
        or text(body, "tbasEvent/eventChannel/chanNum"),
        "location": location,
        "transmitter": places.position_in(body, "tbasXmitLocation"),
    }


def _write_device(record: Record) -> list[Element]:
    return [
        places.location_of("tvbdRegLocation", record["location"], record["height_m"]),
        E.tvbdRegDeviceId(
            E.didSeriesName("FCC-ID"),
            E.didSeriesValue(record["fcc_id"]),
            E.didSerialNumber(record["serial_number"]),
        ),
    ]


def _read_device(body: Element, expires: datetime) -> Record:
    return {
        "kind": "fixed_device",
        "fcc_id": text(body, "tvbdRegDeviceId/didSeriesValue"),
        "serial_number": text(body, "tvbdRegDeviceId/didSerialNumber"),
        "location": places.position_in(body, "tvbdRegLocation"),
        "height_m": text(body, "tvbdRegLocation/locRadiationCenter/rcHAG"),
    }


_TYPES = (
    _Type("MVPD_Registration", "mvpd", ("mvpd_receive_site",), _write_mvpd, _read_mvpd),
    _Type(
        "TV_Receive_Site_Registration",
        "tvrc",
        ("translator_receive_site",),
        _write_translator,
        _read_translator,
    ),
    _Type(
        "LP-Aux_Registration",
        "lpaux",
        ("licensed_lpas", "event_venue"),
        _write_microphones,
        _read_microphones,
    ),
    _Type("Temp_BAS_Registration", "tbas", ("temporary_bas",), _write_link, _read_link),
    _Type("Fixed_TVBD_Registration", "tvbd", ("fixed_device",), _write_device, _read_device),
)
CARRIED_KINDS = frozenset(kind for each in _TYPES for kind in each.kinds)
