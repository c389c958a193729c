"""Read links, land mobile base stations and microphone licences from a ULS dump.

A weekly file of the Universal Licensing System has a million licences, so its tables are streamed
and only the licences that concern the TV bands are kept. The tables have no header line.
"""

import codecs
import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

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
from protection.call_signs import tidy_call_sign
from protection.channels import channels_between
from protection.facilities import in_land_mobile_area
from protection.geodesy import Position
from registrations.incumbents.licences import FiledLicence
from registrations.incumbents.models import Licence
from registrations.incumbents.selectors import edition

# A dump that has this table is from ULS.
HEADER_TABLE = "hd"
# These weekly files replace a fixed set of services. The others are land mobile files, which have
# many services, so each replaces those that appear in it.
_REPLACED_SERVICES = {"l_LMbcast": Licence.MICROPHONE_SERVICES, "l_micro": Licence.LINK_SERVICES}
_NOT_LAND_MOBILE = (*Licence.MICROPHONE_SERVICES, *Licence.LINK_SERVICES)
# These statuses mean cancelled, expired and terminated. A licence in any other still protects.
_ENDED = ("C", "E", "T")
# The rule gives the Offshore Radiotelephone Service areas of its own.
_OFFSHORE = "CO"
_LAND_MOBILE_MHZ = (470, 512)
# For each table, this gives the columns that a row must have and the columns that are read.
# The FCC adds and removes columns after those.
_WIDTHS = {"HD": (7, 44), "EN": (8, 8), "LO": (27, 27), "FR": (11, 12), "PA": (10, 10)}
_LONGEST_LINE_BYTES = 1 << 20

_Row = list[str]

# In every table, column 0 is the table's name and column 1 is the licence's key.
_KEY = 1


class _HD:
    """The columns of the table of licence headers."""

    FILE_NUMBER = 2
    CALL_SIGN = 4
    STATUS = 5
    SERVICE = 6
    LAST_ACTION_DATE = 43


class _EN:
    """The columns of the table of entities. The licensee has the type "L"."""

    TYPE = 5
    NAME = 7


class _FR:
    """The columns of the table of frequencies."""

    LOCATION = 6
    ANTENNA = 7
    STATION_CLASS = 8
    LOWER_MHZ = 10
    UPPER_MHZ = 11


class _LO:
    """The columns of the table of locations. A receiver has the class "R"."""

    CLASS = 7
    NUMBER = 8
    # Each coordinate has four columns: degrees, minutes, seconds and hemisphere.
    LATITUDE = slice(19, 23)
    LONGITUDE = slice(23, 27)


class _PA:
    """The columns of the table of paths, each of which joins a transmitter to a receiver."""

    TRANSMITTER_LOCATION = 7
    TRANSMITTER_ANTENNA = 8
    RECEIVER_LOCATION = 9


@dataclass
class LicenceFile(ParsedFile):
    # This is the feed's name if the file is a weekly one, and empty if it has a day's changes.
    weekly: str = ""
    # The file is the whole list of the licences in these services.
    replaces: list[str] = field(default_factory=list)
    licences: list[FiledLicence] = field(default_factory=list)


@dataclass
class _SiteRows:
    """One licence's rows from the tables FR, LO and PA."""

    frequencies: list[_Row] = field(default_factory=list)
    locations: list[_Row] = field(default_factory=list)
    paths: list[_Row] = field(default_factory=list)


class _LicensedSite(NamedTuple):
    """A link or a base station on one channel."""

    kind: str
    # These are the licence's own numbers for the locations, which go into the site's id.
    location_numbers: tuple[str, ...]
    fields: dict[str, Any]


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
    result = LicenceFile("ULS", weekly=weekly_name(name))
    rows = partial(_read_rows, tables, result=result, on_table=on_table)
    land_mobile_keys = {row[_KEY] for row in rows("FR") if _is_land_mobile(row)}
    headers = {}
    services = set()
    for row in rows("HD"):
        key = row[_KEY]
        services.add(row[_HD.SERVICE])
        if row[_HD.SERVICE] in _NOT_LAND_MOBILE or key in land_mobile_keys or key in known:
            headers[key] = row
    if not services:
        raise FileError("HD.dat holds no licenses. Fetch it again.")

    licensees = {
        row[_KEY]: row[_EN.NAME]
        for row in rows("EN", headers)
        if row[_EN.TYPE] in ("L", "") and row[_EN.NAME]
    }
    # Only the call sign of a microphone licence is used, so its sites are not read.
    keys_with_sites = {
        key for key, row in headers.items() if row[_HD.SERVICE] not in Licence.MICROPHONE_SERVICES
    }
    site_rows: dict[str, _SiteRows] = defaultdict(_SiteRows)
    for row in rows("FR", keys_with_sites):
        site_rows[row[_KEY]].frequencies.append(row)
    for row in rows("LO", keys_with_sites):
        site_rows[row[_KEY]].locations.append(row)
    for row in rows("PA", keys_with_sites):
        site_rows[row[_KEY]].paths.append(row)
    for key, header in headers.items():
        licence = _build_licence(header, licensees.get(key, ""), site_rows[key], result)
        result.licences.append(licence)

    if result.weekly:
        land_mobile_services = sorted(services.difference(_NOT_LAND_MOBILE))
        result.replaces = list(_REPLACED_SERVICES.get(result.weekly, land_mobile_services))
    else:
        result.notes.append("It is not named as a weekly file is, so it was merged by license.")
    missing = [f"{table}.dat" for table in ("FR", "LO") if table.lower() not in tables]
    if keys_with_sites and missing:
        result.notes.append(f"It lacks {' and '.join(missing)}, so no site was added or moved.")
    return result


def _read_rows(
    tables: Mapping[str, Opener],
    table: str,
    keys: Container[str] | None = None,
    *,
    result: ParsedFile,
    on_table: Callable[[str], None],
) -> Iterator[_Row]:
    """Yield a table's rows at a fixed width: all of them, or only those of the given licences."""
    if table.lower() not in tables:
        return
    on_table(table)
    needed_width, read_width = _WIDTHS[table]
    last_width = 0
    # FR is read twice, first without keys. Its broken rows are counted only the second time.
    counts_broken_rows = keys is not None or table == "HD"
    with tables[table.lower()]() as stream:
        while line := stream.readline(_LONGEST_LINE_BYTES):
            text = line.removeprefix(codecs.BOM_UTF8).decode("latin-1").strip(" \r\n\x1a")
            if not text:
                continue
            row = text.split("|")
            if not line.endswith(b"\n") and len(row) < max(last_width, needed_width):
                raise FileError(f"{table}.dat is cut off in its last row. Fetch it again.")
            if row[0] != table or len(row) < needed_width or not 0 < len(row[_KEY]) <= 20:
                if counts_broken_rows:
                    result.skip("", f"a broken row of {table}.dat")
                continue
            last_width = len(row)
            if keys is None or row[_KEY] in keys:
                cells = [cell.replace("\0", "").strip() for cell in row[:read_width]]
                yield cells + [""] * (read_width - len(cells))


def _is_land_mobile(frequency: _Row) -> bool:
    """Return whether a frequency is in 470 to 512 MHz, and is not a mobile unit's."""
    try:
        mhz = float(frequency[_FR.LOWER_MHZ])
    except ValueError:
        return False
    lowest, highest = _LAND_MOBILE_MHZ
    return lowest <= mhz < highest and not frequency[_FR.STATION_CLASS].startswith("MO")


def _build_licence(
    header: _Row, licensee: str, rows: _SiteRows, result: ParsedFile
) -> FiledLicence:
    call_sign = tidy_call_sign(header[_HD.CALL_SIGN] or header[_KEY])[:30]
    service = header[_HD.SERVICE][:4]
    active = header[_HD.STATUS].upper() not in _ENDED
    sites = {}
    errors: list[RecordError] = []
    if active and service != _OFFSHORE:
        find_sites = _links if service in Licence.LINK_SERVICES else _base_stations
        for site in find_sites(rows, errors):
            sites[_site_id(call_sign, site)] = site.fields
    for error in errors:
        result.skip(call_sign, error)
    return FiledLicence(
        key=header[_KEY],
        call_sign=call_sign,
        file_number=header[_HD.FILE_NUMBER][:30],
        service=service,
        licensee=licensee[:200],
        acted=parse_date(header[_HD.LAST_ACTION_DATE]),
        sites=sites,
        active=active,
        whole=bool(rows.frequencies) and not errors,
    )


def _site_id(call_sign: str, site: _LicensedSite) -> str:
    """Return an id that stays the same from file to file, such as "link-wpjb766-1-2-27"."""
    words = [site.kind, call_sign, *site.location_numbers, str(site.fields["channel"])]
    return re.sub(r"[^a-z0-9]+", "-", " ".join(words).lower())[:100]


def _links(rows: _SiteRows, errors: list[RecordError]) -> Iterator[_LicensedSite]:
    """Yield a link for each receiver and TV channel. Add to `errors` for each that is unusable."""
    for frequency in rows.frequencies:
        try:
            channels = _channels(frequency)
            receivers = _receivers(frequency, rows) if channels else []
            if channels and not receivers:
                raise RecordError("a link in the TV bands has no receiver on file")
        except RecordError as error:
            errors.append(error)
            continue
        transmitter = frequency[_FR.LOCATION]
        for receiver in receivers:
            try:
                ends = {
                    "position": list(_position(rows, receiver)),
                    "transmitter": list(_position(rows, transmitter)),
                }
            except RecordError as error:
                errors.append(error)
                continue
            for channel in channels:
                yield _LicensedSite("link", (transmitter, receiver), ends | {"channel": channel})


def _receivers(frequency: _Row, rows: _SiteRows) -> list[str]:
    """Return the numbers of the locations that receive a frequency.

    The paths from its antenna are preferred, then those from its location. With no paths, every
    receiver on the licence counts.
    """
    from_location = [
        path for path in rows.paths if path[_PA.TRANSMITTER_LOCATION] == frequency[_FR.LOCATION]
    ]
    from_antenna = [
        path for path in from_location if path[_PA.TRANSMITTER_ANTENNA] == frequency[_FR.ANTENNA]
    ]
    if paths := from_antenna or from_location:
        return [path[_PA.RECEIVER_LOCATION] for path in paths]
    return [location[_LO.NUMBER] for location in rows.locations if location[_LO.CLASS] == "R"]


def _base_stations(rows: _SiteRows, errors: list[RecordError]) -> Iterator[_LicensedSite]:
    """Yield the base stations outside the metropolitan areas that the rule protects as a whole."""
    for frequency in filter(_is_land_mobile, rows.frequencies):
        location = frequency[_FR.LOCATION]
        try:
            position = _position(rows, location)
            channels = _channels(frequency)
        except RecordError as error:
            errors.append(error)
            continue
        if not in_land_mobile_area(position, edition()):
            for channel in channels:
                fields = {"position": list(position), "channel": channel}
                yield _LicensedSite("base", (location,), fields)


def _channels(frequency: _Row) -> list[int]:
    """Return the TV channels that a frequency, or a band of frequencies, overlaps."""
    lower_mhz = parse_number(frequency[_FR.LOWER_MHZ], "a frequency")
    upper_mhz = parse_number(frequency[_FR.UPPER_MHZ] or "0", "a frequency")
    return channels_between(lower_mhz, max(upper_mhz, lower_mhz))


def _position(rows: _SiteRows, location_number: str) -> Position:
    row = next((each for each in rows.locations if each[_LO.NUMBER] == location_number), None)
    if row is None or not row[_LO.LATITUDE.start]:
        raise RecordError("a site has no position on file")
    position = Position(
        parse_coordinate("latitude", *row[_LO.LATITUDE]),
        parse_coordinate("longitude", *row[_LO.LONGITUDE]),
    )
    if abs(position.latitude) > 90 or abs(position.longitude) > 180 or position == (0, 0):
        raise RecordError("a site's position is impossible")
    return position
