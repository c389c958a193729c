"""Read the text output of the FCC's TV Query, in its 2013 layout and its present one."""

import re

from federation.fcc.readers.base import (
    FileError,
    RecordError,
    StationFile,
    UnknownServiceError,
    parse_coordinate,
    parse_optional_number,
    parse_whole_number,
    power_kw,
    validate_station,
)
from federation.fcc.readers.lms_codes import ASSUMED_SERVICE, FOREIGN_COUNTRIES, SERVICES
from protection.call_signs import tidy_call_sign
from protection.datums import to_nad83
from protection.geodesy import Position
from protection.stations import Modulation, Service, Station

_OLD_SERVICES = {
    "DT": (Service.FULL_POWER, Modulation.DIGITAL),
    "DD": (Service.DTS, Modulation.DIGITAL),
    "DC": (Service.CLASS_A, Modulation.DIGITAL),
    "CA": (Service.CLASS_A, Modulation.ANALOG),
    # These two codes cover low power stations and translators alike; their contours are the same.
    "LD": (Service.LOW_POWER, Modulation.DIGITAL),
    "TX": (Service.TRANSLATOR, Modulation.ANALOG),
}
_SERVICES = _OLD_SERVICES | SERVICES
_FIELDS_2013 = 40
_RECORD = re.compile(r"^\s*\|(?:[^|\r\n]*\|){13}", re.MULTILINE)
_LICENCE_FILE_NUMBER = re.compile(r"BM?L[A-Z]")
# A foreign record with one of these statuses is cancelled or archived.
_ENDED_STATUSES = ("CAN", "ARC", "DEL")


class _Column:
    """The index of each field. A line begins with "|", so field 0 is empty."""

    CALL_SIGN = 1
    SERVICE = 3
    CHANNEL = 4
    ANTENNA = 5
    STATUS = 9
    CITY = 10
    STATE = 11
    COUNTRY = 12
    FILE_NUMBER = 13
    ERP = 14
    HAAT = 16
    FACILITY_ID = 18
    # Each coordinate has four fields: hemisphere, degrees, minutes and seconds.
    LATITUDE = 19
    LONGITUDE = 23
    LICENSEE = 27
    HEIGHT_AMSL = 31
    ROTATION = 34
    HEIGHT_AGL = 36
    APPLICATION_ID = 37
    LMS_ID = 39


def is_this_format(text: str) -> bool:
    return _RECORD.search("\n".join(text.splitlines())) is not None


def read(text: str) -> StationFile:
    result = StationFile("TV Query")
    chosen: dict[object, tuple[tuple[bool, int], Station]] = {}
    # Every record must have at least as many fields as the first.
    width = 0
    converted = False
    for line_number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        line = line.strip()
        if not line.startswith("|"):
            if width and "|" in line:
                raise FileError(f"Line {line_number} is a broken record. Fetch the file again.")
            continue
        fields = ["" if field.strip() == "-" else field.strip() for field in line.split("|")]
        width = width or len(fields)
        if len(fields) < max(width, _FIELDS_2013) or not line.endswith("|"):
            raise FileError(f"Line {line_number} is cut off. Fetch the file again.")
        try:
            precedence = _precedence(fields)
            station = _build_station(fields)
        except RecordError as error:
            result.skip(fields[_Column.CALL_SIGN], error)
            continue
        converted |= _is_nad27(fields)
        # The format does not say which record replaces which, so only those for the same place
        # and channel compete.
        key: tuple[object, ...]
        key = (station.facility_id, station.channel, station.position, station.modulation)
        if _may_be_for_a_permit(fields):
            key += ("beside the licence",)
        if key in chosen:
            result.skip(station.call_sign, "superseded by a later license or license application")
        if key not in chosen or precedence > chosen[key][0]:
            chosen[key] = (precedence, station)
    result.stations = [station for _, station in chosen.values()]
    result.notes.append(
        "TV Query has no antenna patterns: a directional station is given full power all round."
    )
    if converted:
        result.notes.append("This older layout is in NAD 27; its positions were converted.")
    return result


def _precedence(fields: list[str]) -> tuple[bool, int]:
    """Return a key that is greatest for the record to use. Raise if it should not be used at all.

    15.713(h)(1): a licence application takes precedence over a licence, then the most recent wins.
    """
    status = fields[_Column.STATUS].upper()
    is_application = status == "APP" and bool(
        _LICENCE_FILE_NUMBER.match(fields[_Column.FILE_NUMBER]) or _may_be_for_a_permit(fields)
    )
    if _is_foreign(fields):
        # "Licence" and "permit" are US terms.
        if status.startswith(_ENDED_STATUSES):
            raise RecordError("cancelled or archived foreign record")
    elif status != "LIC" and not is_application:
        raise RecordError(f"status {status or 'blank'} is not a license or license application")
    application_id = fields[_Column.APPLICATION_ID]
    return is_application, int(application_id) if application_id.isdecimal() else 0


def _may_be_for_a_permit(fields: list[str]) -> bool:
    """Return whether this is an application whose number, being from LMS, does not say for what."""
    return fields[_Column.STATUS].upper() == "APP" and fields[_Column.FILE_NUMBER].isdecimal()


def _is_foreign(fields: list[str]) -> bool:
    return fields[_Column.COUNTRY].upper() in FOREIGN_COUNTRIES


def _is_nad27(fields: list[str]) -> bool:
    """Return whether a record has the 2013 layout, whose positions are in NAD 27."""
    if fields[_Column.LMS_ID]:
        return False
    # A spreadsheet may have added an empty column, so an old service code counts too.
    return len(fields) == _FIELDS_2013 or fields[_Column.SERVICE].upper() in _OLD_SERVICES


def _build_station(fields: list[str]) -> Station:
    code = fields[_Column.SERVICE].upper()
    if not _is_foreign(fields):
        if code in ("DX", "DTX", "TS"):
            raise RecordError("an auxiliary facility, which lies within its station's contour")
        if code not in _SERVICES:
            raise UnknownServiceError(code)
    service, modulation = _SERVICES.get(code, ASSUMED_SERVICE)
    position = Position(
        _coordinate("latitude", fields, _Column.LATITUDE),
        _coordinate("longitude", fields, _Column.LONGITUDE),
    )
    if _is_nad27(fields):
        position = to_nad83(position, fields[_Column.STATE].upper())
    return validate_station(
        Station(
            call_sign=tidy_call_sign(fields[_Column.CALL_SIGN]),
            facility_id=parse_whole_number(fields[_Column.FACILITY_ID], "facility id"),
            country=fields[_Column.COUNTRY].upper(),
            service=service,
            modulation=modulation,
            channel=parse_whole_number(fields[_Column.CHANNEL], "channel"),
            latitude=position.latitude,
            longitude=position.longitude,
            erp_kw=power_kw(_parse_quantity(fields[_Column.ERP], "kW", "ERP")),
            rcamsl_m=_parse_quantity(fields[_Column.HEIGHT_AMSL], "m", "height above sea level"),
            rcagl_m=_parse_quantity(fields[_Column.HEIGHT_AGL], "m", "height above ground"),
            haat_m=_parse_quantity(fields[_Column.HAAT], "m", "HAAT"),
            directional=fields[_Column.ANTENNA].upper() == "DA",
            rotation_deg=_parse_quantity(fields[_Column.ROTATION], "deg", "rotation") or 0.0,
            licensee=fields[_Column.LICENSEE],
            community=", ".join(filter(None, (fields[_Column.CITY], fields[_Column.STATE]))),
        )
    )


def _coordinate(name: str, fields: list[str], first: int) -> float:
    hemisphere, degrees, minutes, seconds = fields[first : first + 4]
    return parse_coordinate(name, degrees, minutes, seconds, hemisphere)


def _parse_quantity(text: str, unit: str, name: str) -> float | None:
    """Return a number without its unit, or None for "-" or 0, which mean that none was filed."""
    figure = text.lower().removesuffix(unit.lower()).strip()
    return None if figure == "-" else parse_optional_number(figure, name) or None
