"""Convert a registration to and from one of the format's five record types."""

from collections.abc import Callable
from datetime import datetime, timedelta
from enum import IntEnum
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from federation.wsdba import calendars, cards, places
from federation.wsdba.elements import (
    E,
    Element,
    find_all,
    find_one,
    find_text,
    find_time,
    format_time,
)
from protection.channels import TV_CHANNELS
from protection.jurisdiction import time_zone_at
from registrations.core.errors import InvalidError
from registrations.core.fields import CallSign, Fields, Record, position_of, read_fields
from registrations.core.timestamps import stamp
from registrations.filings.kinds.links import MAX_HOURS
from registrations.filings.kinds.microphone_sites import outlines_of

# The format requires a call sign even of a venue, which has none.
_UNLICENSED = "UNLICENSED"
_UNKNOWN = "UNKNOWN"


class RecordAction(IntEnum):
    DELETE = 0
    ADD = 1
    MODIFY = 2


class _RecordType(NamedTuple):
    """One of the format's record types, and the kinds of registration that it carries."""

    tag: str
    # The names of its child elements begin with this.
    prefix: str
    kinds: tuple[str, ...]
    write: Callable[[Record], list[Element]]
    # The second argument is the expiry to give to a record that has a schedule.
    read: Callable[[Element, datetime], Record]


def write_registration(record: Record, action: RecordAction) -> Element:
    record_type = next(each for each in _RECORD_TYPES if record["kind"] in each.kinds)
    disposition = E.RegistrationDisposition(
        E.RegistrationDate(format_time(datetime.fromisoformat(record["created"]))),
        E.RegID(record["id"]),
        E.Action(str(action.value)),
    )
    people = cards.write_cards(record, record_type.prefix)
    body = E(record_type.tag, disposition, *people, *record_type.write(record))
    return E.Registration(E.registrationType(record_type.tag), body)


def read_registration(registration: Element, expires: datetime) -> Record:
    """Return a registration's kind, fields, owner, contact and creation time, not yet validated."""
    for record_type in _RECORD_TYPES:
        for body in find_all(registration, record_type.tag):
            created = stamp(find_time(body, "RegistrationDisposition/RegistrationDate"))
            common = {
                "created": created,
                "expires": None,
                **cards.read_cards(body, record_type.prefix),
            }
            return common | record_type.read(body, expires)
    raise InvalidError(
        f"We do not know the type “{find_text(registration, 'registrationType')[:40]}”."
    )


def assumed_expiry(generated: datetime) -> datetime:
    """Return the expiry for a schedule in an ensemble, since the format has none.

    It is over a year ahead, and moves only once a month, so most imports find the record unchanged.
    """
    return generated + relativedelta(months=13, day=1, hour=0, minute=0, second=0, microsecond=0)


def _write_channel(tag: str, call_sign: str, channel: int | None = None) -> Element:
    channels = [E.ustChannel(str(channel))] if channel else []
    return E(tag, *channels, E.ustCallSign(call_sign))


class _CallSignFields(Fields):
    call_sign = CallSign()


def _read_call_sign(body: Element, path: str) -> str:
    """Return the call sign, or UNKNOWN if it is invalid, so that the site is still protected."""
    try:
        return str(read_fields(_CallSignFields, {"call_sign": find_text(body, path)})["call_sign"])
    except InvalidError:
        return _UNKNOWN


def _read_reception(body: Element, site: str, transmitter: str, station: str) -> Record:
    return {
        "location": places.read_location(body, site),
        "transmitter": places.read_location(body, transmitter),
        "received_call_sign": _read_call_sign(body, f"{station}/ustCallSign"),
        "channel": find_text(body, f"{station}/ustChannel"),
        "attestation": "Not carried by WSDBA.",
    }


def _write_mvpd(record: Record) -> list[Element]:
    return [
        places.write_location("mvpdLocation", record["location"]),
        _write_channel("mvpdChannel", record["received_call_sign"], record["channel"]),
        places.write_location("mvpdXmiterLocation", record["transmitter"]),
    ]


def _read_mvpd(body: Element, expires: datetime) -> Record:
    reception = _read_reception(body, "mvpdLocation", "mvpdXmiterLocation", "mvpdChannel")
    return {"kind": "mvpd_receive_site", **reception}


def _write_translator(record: Record) -> list[Element]:
    return [
        places.write_location("tvrcXmitLocation", record["transmitter"]),
        _write_channel("tvrcXmitChannel", record["received_call_sign"], record["channel"]),
        places.write_location("tvrcRecvLocation", record["location"]),
        _write_channel("tvrcRecvCallSign", record["call_sign"]),
    ]


def _read_translator(body: Element, expires: datetime) -> Record:
    return {
        "kind": "translator_receive_site",
        "call_sign": _read_call_sign(body, "tvrcRecvCallSign/ustCallSign"),
        **_read_reception(body, "tvrcRecvLocation", "tvrcXmitLocation", "tvrcXmitChannel"),
    }


def _write_microphones(record: Record) -> list[Element]:
    venue_names = [E.lpauxVenueName(record["venue"])] if "venue" in record else []
    return [
        *venue_names,
        places.write_area(record),
        E.lpauxCallSign(record.get("call_sign", _UNLICENSED)),
        calendars.write_event(record, "lpauxEvent", record["channels"]),
        E.Licensed("1" if "call_sign" in record else "0"),
    ]


def _read_microphones(body: Element, expires: datetime) -> Record:
    area = places.read_area(body)
    event = find_one(body, "lpauxEvent")
    site_zone = time_zone_at(outlines_of(area)[0][0])
    listed = {find_text(each, ".").lstrip("+0") for each in find_all(event, "eventChannel/chanNum")}
    fields = {
        **area,
        **calendars.read_event(event, site_zone, expires),
        # Other channels are dropped, because no device may use them anyway.
        "channels": [channel for channel in TV_CHANNELS if str(channel) in listed],
        "venue": find_text(body, "lpauxVenueName")[:200],
    }
    if find_text(body, "Licensed").lower() in ("0", "false"):
        return fields | {"kind": "event_venue", "venue": fields["venue"] or cards.NOT_GIVEN}
    return fields | {"kind": "licensed_lpas", "call_sign": _read_call_sign(body, "lpauxCallSign")}


def _write_link(record: Record) -> list[Element]:
    return [
        places.write_location("tbasRecvLocation", record["location"]),
        _write_channel("tbasChannel", record["call_sign"], record["channel"]),
        places.write_location("tbasXmitLocation", record["transmitter"]),
        calendars.write_event(record, "tbasEvent", [record["channel"]]),
    ]


def _read_link(body: Element, expires: datetime) -> Record:
    location = places.read_location(body, "tbasRecvLocation")
    zone = time_zone_at(position_of(location))
    if find_all(body, "tbasEvent/eventTimes/properties/dtstart"):
        times = calendars.read_event(find_one(body, "tbasEvent"), zone, expires)
    else:
        # The schema says that a link with no times lasts as long as the rule allows.
        start = find_time(body, "RegistrationDisposition/RegistrationDate")
        span = {"start": stamp(start), "end": stamp(start + timedelta(hours=MAX_HOURS))}
        times = {"schedule": [span], "time_zone": zone.key, "expires": span["end"]}
    channel = find_text(body, "tbasChannel/ustChannel")
    return times | {
        "kind": "temporary_bas",
        "call_sign": _read_call_sign(body, "tbasChannel/ustCallSign"),
        "channel": channel or find_text(body, "tbasEvent/eventChannel/chanNum"),
        "location": location,
        "transmitter": places.read_location(body, "tbasXmitLocation"),
    }


def _write_device(record: Record) -> list[Element]:
    return [
        places.write_location("tvbdRegLocation", record["location"], record["height_m"]),
        E.tvbdRegDeviceId(
            E.didSeriesName("FCC-ID"),
            E.didSeriesValue(record["fcc_id"]),
            E.didSerialNumber(record["serial_number"]),
        ),
    ]


def _read_device(body: Element, expires: datetime) -> Record:
    return {
        "kind": "fixed_device",
        "fcc_id": find_text(body, "tvbdRegDeviceId/didSeriesValue"),
        "serial_number": find_text(body, "tvbdRegDeviceId/didSerialNumber"),
        "location": places.read_location(body, "tvbdRegLocation"),
        "height_m": find_text(body, "tvbdRegLocation/locRadiationCenter/rcHAG"),
    }


_RECORD_TYPES = (
    _RecordType("MVPD_Registration", "mvpd", ("mvpd_receive_site",), _write_mvpd, _read_mvpd),
    _RecordType(
        "TV_Receive_Site_Registration",
        "tvrc",
        ("translator_receive_site",),
        _write_translator,
        _read_translator,
    ),
    _RecordType(
        "LP-Aux_Registration",
        "lpaux",
        ("licensed_lpas", "event_venue"),
        _write_microphones,
        _read_microphones,
    ),
    _RecordType("Temp_BAS_Registration", "tbas", ("temporary_bas",), _write_link, _read_link),
    _RecordType("Fixed_TVBD_Registration", "tvbd", ("fixed_device",), _write_device, _read_device),
)
CARRIED_KINDS = frozenset(kind for each in _RECORD_TYPES for kind in each.kinds)
