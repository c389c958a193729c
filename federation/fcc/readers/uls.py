"""Read links, land mobile base stations and microphone licences from a ULS dump.

A weekly file of the Universal Licensing System has a million licences, so its tables are streamed
and only the licences that concern the TV bands are kept. The tables have no header line.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from federation.fcc.models import ULS_WEEKLY_FILES
from federation.fcc.readers.base import (
    FileError,
    ParsedFile,
    RecordError,
    parse_coordinate,
    parse_date,
    parse_number,
)
from federation.fcc.readers.lms_tables import Opener
from federation.fcc.readers.uls_tables import EN, FR, HD, KEY, LO, PA, Row, read_rows
from protection.call_signs import tidy_call_sign
from protection.channels import LINK_CHANNELS, channels_between
from protection.facilities import in_land_mobile_area
from protection.geodesy import Position
from registrations.incumbents.licences import FiledLicence, site_id
from registrations.incumbents.models import Licence
from registrations.incumbents.selectors import edition

# A dump that has this table is from ULS.
HEADER_TABLE = "hd"
# These weekly files replace a fixed set of services. The others are land mobile files, which have
# many services, so each replaces those that appear in it.
_REPLACED_SERVICES = {"l_LMbcast": Licence.MICROPHONE_SERVICES, "l_micro": Licence.LINK_SERVICES}
_NOT_LAND_MOBILE = Licence.CALL_SIGN_SERVICES
# These statuses mean cancelled, expired and terminated. A licence in any other still protects.
_ENDED = ("C", "E", "T")
# The rule gives the Offshore Radiotelephone Service areas of its own.
_OFFSHORE = "CO"
_LAND_MOBILE_MHZ = (470, 512)


@dataclass
class LicenceFile(ParsedFile):
    # This names the feed if the file is a whole issue of one. A day's changes are not.
    feed: str = ""
    # The file is the whole list of the licences in these services.
    replaces: list[str] = field(default_factory=list)
    licences: list[FiledLicence] = field(default_factory=list)


@dataclass
class _SiteRows:
    """One licence's rows from the tables FR, LO and PA."""

    frequencies: list[Row] = field(default_factory=list)
    locations: list[Row] = field(default_factory=list)
    paths: list[Row] = field(default_factory=list)


class _LicensedSite(NamedTuple):
    """A link or a base station on one channel."""

    kind: str
    # These are the licence's own numbers for the locations, which go into the site's id.
    location_numbers: tuple[str, ...]
    fields: dict[str, Any]


class _Unplaced(NamedTuple):
    """A link or a base station whose frequency or position cannot be read."""

    kind: str
    location_numbers: tuple[str, ...]
    cause: RecordError


def weekly_name(file_name: str) -> str:
    """Return the feed that a file is an issue of, or "". Only its name tells weekly from daily."""
    for name in ULS_WEEKLY_FILES:
        if file_name.lower().startswith(name.lower()):
            return name
    return ""


def read(
    name: str, tables: Mapping[str, Opener], known: Container[str], on_table: Callable[[str], None]
) -> LicenceFile:
    """Return the licences that concern the TV bands, and those whose keys are in `known`.

    A known licence is kept because the file may say that it has ended or left the TV bands.
    """
    result = LicenceFile("ULS")
    rows = partial(read_rows, tables, result=result, on_table=on_table)
    land_mobile_keys = {row[KEY] for row in rows("FR") if _is_land_mobile(row)}
    headers = {}
    services = set()
    for row in rows("HD"):
        key = row[KEY]
        services.add(row[HD.SERVICE])
        if row[HD.SERVICE] in _NOT_LAND_MOBILE or key in land_mobile_keys or key in known:
            headers[key] = row
    if not services:
        raise FileError("HD.dat holds no licenses. Fetch it again.")

    licensees = {
        row[KEY]: row for row in rows("EN", headers) if row[EN.TYPE] in ("L", "") and row[EN.NAME]
    }
    # Only the call sign of a microphone licence is used, so its sites are not read.
    keys_with_sites = {
        key for key, row in headers.items() if row[HD.SERVICE] not in Licence.MICROPHONE_SERVICES
    }
    site_rows: dict[str, _SiteRows] = defaultdict(_SiteRows)
    for row in rows("FR", keys_with_sites):
        site_rows[row[KEY]].frequencies.append(row)
    for row in rows("LO", keys_with_sites):
        site_rows[row[KEY]].locations.append(row)
    for row in rows("PA", keys_with_sites):
        site_rows[row[KEY]].paths.append(row)
    for key, header in headers.items():
        licence = _build_licence(header, licensees.get(key), site_rows[key], result)
        result.licences.append(licence)

    land_mobile_services = sorted(services.difference(_NOT_LAND_MOBILE))
    if weekly := weekly_name(name):
        result.feed = weekly
        result.replaces = list(_REPLACED_SERVICES.get(weekly, land_mobile_services))
    else:
        result.notes.append("It is not named as a weekly file is, so it was merged by license.")
    missing = [f"{table}.dat" for table in ("FR", "LO") if table.lower() not in tables]
    if missing and services.difference(Licence.MICROPHONE_SERVICES):
        result.feed = ""
        result.notes.append(
            f"It lacks {' and '.join(missing)}, so no site was added or moved, "
            "and it does not count as a whole issue."
        )
    return result


def _is_land_mobile(frequency: Row) -> bool:
    """Return whether a frequency is in 470 to 512 MHz, and is not a mobile unit's."""
    try:
        mhz = float(frequency[FR.LOWER_MHZ])
    except ValueError:
        return False
    lowest, highest = _LAND_MOBILE_MHZ
    return lowest <= mhz < highest and not frequency[FR.STATION_CLASS].startswith("MO")


def _build_licence(
    header: Row, licensee: Row | None, rows: _SiteRows, result: ParsedFile
) -> FiledLicence:
    call_sign = tidy_call_sign(header[HD.CALL_SIGN] or header[KEY])[:30]
    service = header[HD.SERVICE][:4]
    active = header[HD.STATUS].upper() not in _ENDED
    sites = {}
    unplaced = []
    if active and service != _OFFSHORE:
        find_sites = _links if service in Licence.LINK_SERVICES else _base_stations
        for site in find_sites(rows):
            if isinstance(site, _Unplaced):
                result.skip(call_sign, site.cause)
                unplaced.append(site_id(site.kind, call_sign, *site.location_numbers, ""))
            else:
                numbers = (*site.location_numbers, site.fields["channel"])
                sites[site_id(site.kind, call_sign, *numbers)] = site.fields
    return FiledLicence(
        key=header[KEY],
        call_sign=call_sign,
        file_number=header[HD.FILE_NUMBER][:30],
        service=service,
        licensee=licensee[EN.NAME][:200] if licensee else "",
        email=_email_of(licensee) if licensee else "",
        acted=parse_date(header[HD.LAST_ACTION_DATE]),
        sites=sites,
        active=active,
        whole=bool(rows.frequencies and rows.locations),
        unplaced=unplaced,
    )


def _email_of(licensee: Row) -> str:
    """Return the licensee's e-mail address, or "" if the free text is not exactly one address."""
    email = licensee[EN.EMAIL].lower()
    try:
        validate_email(email)
    except ValidationError:
        return ""
    return email if len(email) <= 254 else ""


def _links(rows: _SiteRows) -> Iterator[_LicensedSite | _Unplaced]:
    """Yield a link for each receiver and TV channel."""
    for frequency in rows.frequencies:
        transmitter = frequency[FR.LOCATION]
        try:
            channels = _channels(frequency)
            receivers = _receivers(frequency, rows) if channels else []
            if channels and not receivers:
                raise RecordError("a link in the TV bands has no receiver on file")
        except RecordError as error:
            yield _Unplaced("link", (transmitter,), error)
            continue
        for receiver in receivers:
            try:
                ends = {
                    "position": list(_position(rows, receiver)),
                    "transmitter": list(_position(rows, transmitter)),
                }
            except RecordError as error:
                yield _Unplaced("link", (transmitter, receiver), error)
                continue
            for channel in channels:
                yield _LicensedSite("link", (transmitter, receiver), ends | {"channel": channel})


def _receivers(frequency: Row, rows: _SiteRows) -> list[str]:
    """Return the numbers of the locations that receive a frequency.

    The paths from its antenna are preferred, then those from its location. With no paths, every
    receiver on the licence counts.
    """
    from_location = [
        path for path in rows.paths if path[PA.TRANSMITTER_LOCATION] == frequency[FR.LOCATION]
    ]
    from_antenna = [
        path for path in from_location if path[PA.TRANSMITTER_ANTENNA] == frequency[FR.ANTENNA]
    ]
    if paths := from_antenna or from_location:
        return [path[PA.RECEIVER_LOCATION] for path in paths]
    return [location[LO.NUMBER] for location in rows.locations if location[LO.CLASS] == "R"]


def _base_stations(rows: _SiteRows) -> Iterator[_LicensedSite | _Unplaced]:
    """Yield the base stations, except where the rule protects their channel in a whole area."""
    for frequency in filter(_is_land_mobile, rows.frequencies):
        location = frequency[FR.LOCATION]
        try:
            position = _position(rows, location)
            channels = _channels(frequency)
        except RecordError as error:
            yield _Unplaced("base", (location,), error)
            continue
        for channel in channels:
            if not in_land_mobile_area(position, channel, edition()):
                fields = {"position": list(position), "channel": channel}
                yield _LicensedSite("base", (location,), fields)


def _channels(frequency: Row) -> list[int]:
    """Return the TV channels that a frequency, or a band of frequencies, overlaps."""
    lower_mhz = parse_number(frequency[FR.LOWER_MHZ], "a frequency")
    upper_mhz = parse_number(frequency[FR.UPPER_MHZ] or "0", "a frequency")
    return channels_between(lower_mhz, max(upper_mhz, lower_mhz), among=LINK_CHANNELS)


def _position(rows: _SiteRows, location_number: str) -> Position:
    row = next((each for each in rows.locations if each[LO.NUMBER] == location_number), None)
    if row is None or not row[LO.LATITUDE.start]:
        raise RecordError("a site has no position on file")
    position = Position(
        parse_coordinate("latitude", *row[LO.LATITUDE]),
        parse_coordinate("longitude", *row[LO.LONGITUDE]),
    )
    if abs(position.latitude) > 90 or abs(position.longitude) > 180 or position == (0, 0):
        raise RecordError("a site's position is impossible")
    return position
