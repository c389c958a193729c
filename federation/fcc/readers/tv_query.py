"""The text output of the FCC's TV Query, in its 2013 layout and its present one."""

import re
from functools import cache

from pyproj import Transformer

from federation.fcc.readers.base import (
    FileError,
    RecordError,
    StationFile,
    checked,
    coordinate,
    optional_number,
    whole_number,
)
from federation.fcc.readers.lms_codes import SERVICES
from protection.call_signs import tidy_call_sign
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
_FIELDS_2013 = 40
_RECORD = re.compile(r"^\s*\|(?:[^|\r\n]*\|){13}", re.MULTILINE)
_LICENCE_FILE_NUMBER = re.compile(r"BM?L[A-Z]")


def looks_like(text: str) -> bool:
    return _RECORD.search("\n".join(text.splitlines())) is not None


def read(text: str) -> StationFile:
    result = StationFile("TV Query")
    chosen: dict[object, tuple[tuple[bool, int], Station]] = {}
    width, converted = 0, False
    for line_number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        if not (line := line.strip()).startswith("|"):
            if width and "|" in line:
                raise FileError(f"Line {line_number} is a broken record. Fetch the file again.")
            continue
        fields = ["" if field.strip() == "-" else field.strip() for field in line.split("|")]
        width = width or len(fields)
        if len(fields) < max(width, _FIELDS_2013) or not line.endswith("|"):
            raise FileError(f"Line {line_number} is cut off. Fetch the file again.")
        try:
            precedence = _precedence(fields)
            station = _station(fields)
        except RecordError as error:
            result.skip(fields[1], error)
            continue
        converted |= _is_nad27(fields)
        # A record replaces only one for the same place and channel: nothing here links the others.
        key = (station.facility_id, station.channel, station.position, station.modulation)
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
    """15.713(h)(1): licence applications before licences, then the most recent."""
    status = fields[9].upper()
    applied = status == "APP" and bool(_LICENCE_FILE_NUMBER.match(fields[13]))
    if status != "LIC" and not applied:
        raise RecordError(f"status {status or 'blank'} is not a license or license application")
    return applied, int(fields[37]) if fields[37].isdecimal() else 0


def _is_nad27(fields: list[str]) -> bool:
    """The 2013 layout has no LMS id, even where a spreadsheet has added an empty column."""
    return not fields[39] and (len(fields) == _FIELDS_2013 or fields[3].upper() in _OLD_SERVICES)


def _station(fields: list[str]) -> Station:
    code = fields[3].upper()
    if not (service := (_OLD_SERVICES | SERVICES).get(code)):
        raise RecordError(
            "an auxiliary facility, which lies within its station's contour"
            if code in ("DX", "DTX", "TS")
            else f"service code {code or 'blank'} is not known"
        )
    position = Position(
        coordinate("latitude", fields[20], fields[21], fields[22], fields[19].upper()),
        coordinate("longitude", fields[24], fields[25], fields[26], fields[23].upper()),
    )
    if _is_nad27(fields):
        position = to_nad83(position, fields[11].upper())
    return checked(
        Station(
            call_sign=tidy_call_sign(fields[1]),
            facility_id=whole_number(fields[18], "facility id"),
            country=fields[12].upper(),
            service=service[0],
            modulation=service[1],
            channel=whole_number(fields[4], "channel"),
            latitude=position.latitude,
            longitude=position.longitude,
            erp_kw=_measure(fields[14], "kW", "ERP"),
            rcamsl_m=_measure(fields[31], "m", "height above sea level"),
            rcagl_m=_measure(fields[36], "m", "height above ground"),
            haat_m=_measure(fields[16], "m", "HAAT"),
            directional=fields[5].upper() == "DA",
            rotation_deg=_measure(fields[34], "deg", "rotation") or 0.0,
            licensee=fields[27],
            community=", ".join(filter(None, fields[10:12])),
        )
    )


def _measure(text: str, unit: str, name: str) -> float | None:
    """TV Query prints a zero where nothing was filed."""
    figure = text.lower().removesuffix(unit.lower()).strip()
    return None if figure == "-" else optional_number(figure, name) or None


def to_nad83(position: Position, state: str) -> Position:
    """By a datum-wide shift, as pyproj ships no NADCON grid. docs/data.md gives the error."""
    if state in ("GU", "MP", "AS") or abs(position.latitude) > 90:
        return position
    longitude, latitude = _shift(state if state in ("AK", "HI", "PR", "VI") else "").transform(
        position.longitude, position.latitude
    )
    return Position(round(latitude, 6), round(longitude, 6))


@cache
def _shift(region: str) -> Transformer:
    # What the FCC called NAD 27 was the local datum in the islands. Ellipsoid, then metres.
    x, y, z = {
        "": (-8, 160, 176),
        "AK": (-5, 135, 172),
        "HI": (61, -285, -181),
        "PR": (11, 72, -101),
        "VI": (11, 72, -101),
    }[region]
    return Transformer.from_pipeline(
        "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad "
        f"+step +proj=cart +ellps=clrk66 +step +proj=helmert +x={x} +y={y} +z={z} "
        "+step +inv +proj=cart +ellps=GRS80 +step +proj=unitconvert +xy_in=rad +xy_out=deg"
    )
