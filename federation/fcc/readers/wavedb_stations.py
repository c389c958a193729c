"""Read ``fcc_tv_station.csv`` of WaveDB's public export.

Another administrator protects every row, so each is loaded if it has a place and a channel.
Whatever else is odd is repaired, in the way that protects more, and is counted.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from federation.fcc.readers import wavedb_rows
from federation.fcc.readers.base import (
    RecordError,
    StationFile,
    build_pattern,
    is_whole_pattern,
    parse_number,
    power_kw,
    validate_station,
)
from federation.fcc.readers.lms_codes import ASSUMED_SERVICE, SERVICES
from federation.fcc.readers.wavedb_rows import Row, number_or_none
from protection.call_signs import tidy_call_sign
from protection.channels import BROADCAST_CHANNELS, channels_between
from protection.stations import Pattern, Station
from registrations.parsing.text import printable

_COLUMNS = {"callsign", "channel", "latitude", "longitude", "service_type", "erp_kw"}
_COUNTRIES = {"CAN": "CA", "CA": "CA", "MEX": "MX", "MX": "MX"}
# No mast is this tall, so such a height above ground is really one above sea level.
_TALLEST_MAST_M = 700
_HIGHEST_ANTENNA_M = 6500
_STRONGEST_KW = 10_000
# EIRP in dBm exceeds ERP in dBk by this much: 60 dB for the unit, and 2.15 dB for a dipole's gain.
_DBM_OVER_DBK = 62.15

_NoteRepair = Callable[[str], None]


def is_this_format(text: str) -> bool:
    return _COLUMNS.issubset(wavedb_rows.columns_of(text))


def read(text: str) -> StationFile:
    result = StationFile("WaveDB")
    filings: dict[Station, str] = {}
    for row in wavedb_rows.rows(text):
        try:
            station = _build_station(row, partial(result.note_repair, row["callsign"][:30]))
        except RecordError as error:
            result.skip(row["callsign"][:30], error)
            continue
        if station in filings:
            result.skip(station.call_sign, "an exact repeat of another row")
        filings[station] = row.get("file_number", "")
    # The export numbers no sites. They are numbered by position, which the order of rows cannot
    # change.
    sites: Counter[object] = Counter()
    for station in sorted(filings, key=lambda each: each.position):
        filing = (station.facility_id, station.call_sign, station.channel, filings[station])
        sites[filing] += 1
        result.stations.append(replace(station, site_number=min(sites[filing], 10**4)))
    return result


def _build_station(row: Row, note_repair: _NoteRepair) -> Station:
    position = wavedb_rows.position_of(row, note_repair)
    facility_id = int(number_or_none(row, "facility_id") or 0)
    country = _COUNTRIES.get(row.get("country_code", "").upper(), "US")
    code = row["service_type"].upper()
    if code not in SERVICES:
        note_repair("an unknown service is protected as digital")
    service, modulation = SERVICES.get(code, ASSUMED_SERVICE)
    pattern = _pattern(row.get("antenna_pattern", ""), note_repair)
    rotation_deg = (number_or_none(row, "antenna_rotation") or 0.0) % 360
    rcamsl_m = _height(row, "height_amsl", note_repair)
    rcagl_m = _height(row, "height_agl", note_repair)
    if rcagl_m and (rcagl_m == rcamsl_m or not 0 < rcagl_m < _TALLEST_MAST_M):
        note_repair("a height above ground that cannot be one is left out")
        rcagl_m = None
    return validate_station(
        Station(
            call_sign=_call_sign(row["callsign"], facility_id),
            facility_id=facility_id if 0 <= facility_id <= 10**12 else 0,
            country=country,
            service=service,
            modulation=modulation,
            channel=_channel(row, note_repair),
            latitude=position.latitude,
            longitude=position.longitude,
            erp_kw=_power_kw(row, note_repair),
            rcamsl_m=rcamsl_m,
            rcagl_m=rcagl_m,
            haat_m=_height(row, "height_aat", note_repair),
            # A rotation without a pattern marks the contour as approximate.
            directional=bool(row.get("antenna_pattern") or rotation_deg),
            pattern=pattern,
            rotation_deg=rotation_deg,
            community=", ".join(filter(None, (row.get("city"), row.get("state")))),
        )
    )


def _call_sign(typed: str, facility_id: int) -> str:
    """Return the call sign without the facility id that a Mexican one ends in."""
    call_sign = tidy_call_sign(printable(typed))
    return call_sign.removesuffix(f"-{facility_id}")[:30] or f"NEW-{facility_id}"


def _channel(row: Row, note_repair: _NoteRepair) -> int:
    channel = number_or_none(row, "channel")
    if channel and channel.is_integer() and int(channel) in BROADCAST_CHANNELS:
        return int(channel)
    # A Canadian row gives the channel's lower edge, which also belongs to the channel.
    mhz = (number_or_none(row, "centre_frequency_hz") or 0) / 1e6
    for found in channels_between(mhz, mhz, among=BROADCAST_CHANNELS):
        note_repair("the channel is taken from the frequency")
        return found
    raise RecordError("it has no TV channel")


def _power_kw(row: Row, note_repair: _NoteRepair) -> float | None:
    erp_kw = power_kw(number_or_none(row, "erp_kw"))
    if erp_kw and erp_kw <= _STRONGEST_KW:
        return erp_kw
    eirp_dbm = number_or_none(row, "eirp_dbm")
    if eirp_dbm and 0 < eirp_dbm <= _DBM_OVER_DBK + 40:
        note_repair("the power is taken from the EIRP")
        return round(10 ** ((eirp_dbm - _DBM_OVER_DBK) / 10), 6)
    if erp_kw:
        note_repair(f"a power over {_STRONGEST_KW:,} kW is taken as that")
        return _STRONGEST_KW
    note_repair("with no power, only the transmitter's own place is protected")
    return None


def _height(row: Row, column: str, note_repair: _NoteRepair) -> float | None:
    height_m = number_or_none(row, column)
    lowest_m = -100 if column == "height_amsl" else -5000
    if row.get(column) and (height_m is None or not lowest_m < height_m < _HIGHEST_ANTENNA_M):
        note_repair("a height that is unreadable or impossible is left out")
        return None
    return height_m


def _pattern(text: str, note_repair: _NoteRepair) -> Pattern:
    if not text:
        return ()
    try:
        pairs = (pair.partition(":") for pair in text.split(",") if pair.strip())
        points = [
            (parse_number(azimuth, "azimuth"), parse_number(field, "field"))
            for azimuth, _, field in pairs
        ]
    except RecordError:
        points = []
    if points and is_whole_pattern(pattern := build_pattern(points, azimuths=True)):
        return pattern
    note_repair("an antenna with an unusable pattern is given full power all round")
    return ()
