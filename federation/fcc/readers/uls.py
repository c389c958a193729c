"""Links, land mobile base stations and microphone licences from the Universal Licensing System.

A weekly file has a million licences, so its tables are streamed and only ours are kept.
"""

import codecs
import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from federation.fcc.readers.base import (
    FileError,
    Reading,
    RecordError,
    coordinate,
    iso_date,
    number,
)
from federation.fcc.readers.lms_tables import Opener
from protection.call_signs import tidy_call_sign
from protection.channels import channels_between
from protection.facilities import in_land_mobile_area
from protection.geodesy import Position
from registrations.incumbents.licences import FiledLicence
from registrations.incumbents.models import Licence
from registrations.incumbents.selectors import edition

# The services of each weekly file. The land mobile ones have many, so theirs are those in them.
WEEKLY_FILES: dict[str, tuple[str, ...]] = {
    "l_LMbcast": Licence.MICROPHONE_SERVICES,
    "l_micro": Licence.LINK_SERVICES,
    "l_LMpriv": (),
    "l_LMcomm": (),
    "l_paging": (),
}
_NOT_LAND_MOBILE = (*Licence.MICROPHONE_SERVICES, *Licence.LINK_SERVICES)
# Cancelled, expired, terminated. A licence in any other status still protects.
_ENDED = ("C", "E", "T")
# The rule gives the Offshore Radiotelephone Service areas of its own.
_OFFSHORE = "CO"
_LAND_MOBILE_MHZ = (470, 512)
# How many columns of each table we need, and how many we read. Later ones come and go.
_WIDTHS = {"HD": (7, 44), "EN": (8, 8), "LO": (27, 27), "FR": (11, 12), "PA": (10, 10)}
_LONGEST_LINE_BYTES = 1 << 20

_Row = list[str]


@dataclass
class LicenceFile(Reading):
    # The weekly file that this is, if any.
    weekly: str = ""
    replaces: list[str] = field(default_factory=list)
    licences: list[FiledLicence] = field(default_factory=list)


class _Rows(NamedTuple):
    """One licence's rows."""

    frequencies: list[_Row]
    locations: list[_Row]
    paths: list[_Row]


def weekly_name(name: str) -> str:
    """Only its name tells a whole list from a day's changes."""
    return next((each for each in WEEKLY_FILES if name.lower().startswith(each.lower())), "")


def read(
    name: str, tables: Mapping[str, Opener], known: Container[str], on_table: Callable[[str], None]
) -> LicenceFile:
    """The licences that bear on the TV bands, and those whose keys are ``known`` to have done."""
    result = LicenceFile("ULS", weekly=weekly_name(name))
    rows = partial(_rows, tables, result=result, on_table=on_table)
    shared = {row[1] for row in rows("FR") if _is_land_mobile(row)}
    headers, services = {}, set()
    for row in rows("HD"):
        services.add(row[6])
        if row[6] in _NOT_LAND_MOBILE or row[1] in shared or row[1] in known:
            headers[row[1]] = row
    if not services:
        raise FileError("HD.dat holds no licenses. Fetch it again.")
    names = {row[1]: row[7] for row in rows("EN", headers) if row[5] in ("L", "") and row[7]}
    parts: dict[str, _Rows] = defaultdict(lambda: _Rows([], [], []))
    sited = {key for key, row in headers.items() if row[6] not in Licence.MICROPHONE_SERVICES}
    for index, table in enumerate(("FR", "LO", "PA")):
        for row in rows(table, sited):
            parts[row[1]][index].append(row)
    for key, header in headers.items():
        result.licences.append(_licence(header, names.get(key, ""), parts[key], result))
    if result.weekly:
        land_mobile = sorted(services.difference(_NOT_LAND_MOBILE))
        result.replaces = list(WEEKLY_FILES[result.weekly] or land_mobile)
    else:
        result.notes.append("It is not named as a weekly file is, so it was merged by license.")
    if sited and (missing := [f"{t}.dat" for t in ("FR", "LO") if t.lower() not in tables]):
        result.notes.append(f"It lacks {' and '.join(missing)}, so no site was added or moved.")
    return result


def _rows(
    tables: Mapping[str, Opener],
    table: str,
    keys: Container[str] | None = None,
    *,
    result: Reading,
    on_table: Callable[[str], None],
) -> Iterator[_Row]:
    if table.lower() not in tables:
        return
    on_table(table)
    width, (needed, kept) = 0, _WIDTHS[table]
    with tables[table.lower()]() as stream:
        for line in iter(partial(stream.readline, _LONGEST_LINE_BYTES), b""):
            row = line.removeprefix(codecs.BOM_UTF8).decode("latin-1").strip(" \r\n\x1a").split("|")
            if row == [""]:
                continue
            if not line.endswith(b"\n") and len(row) < max(width, needed):
                raise FileError(f"{table}.dat is cut off in its last row. Fetch it again.")
            if row[0] != table or len(row) < needed or not 0 < len(row[1]) <= 20:
                if keys is not None or table == "HD":
                    result.skip("", f"a broken row of {table}.dat")
                continue
            width = len(row)
            if keys is None or row[1] in keys:
                yield [cell.replace("\0", "").strip() for cell in row[:kept]] + [""] * (
                    kept - width
                )


def _is_land_mobile(frequency: _Row) -> bool:
    try:
        mhz = float(frequency[10])
    except ValueError:
        return False
    return _LAND_MOBILE_MHZ[0] <= mhz < _LAND_MOBILE_MHZ[1] and not frequency[8].startswith("MO")


def _licence(header: _Row, licensee: str, rows: _Rows, result: Reading) -> FiledLicence:
    call_sign, service = tidy_call_sign(header[4] or header[1])[:30], header[6][:4]
    active, sites, faults = header[5].upper() not in _ENDED, {}, list[RecordError]()
    if active and service != _OFFSHORE:
        find = _links if service in Licence.LINK_SERVICES else _base_stations
        for parts, site in find(rows, faults):
            words = [parts[0], call_sign, *parts[1:], str(site["channel"])]
            sites[re.sub(r"[^a-z0-9]+", "-", " ".join(words).lower())[:100]] = site
    for fault in faults:
        result.skip(call_sign, fault)
    return FiledLicence(
        key=header[1],
        call_sign=call_sign,
        file_number=header[2][:30],
        service=service,
        licensee=licensee[:200],
        acted=iso_date(header[43]),
        sites=sites,
        active=active,
        whole=bool(rows.frequencies) and not faults,
    )


_Site = tuple[tuple[str, ...], dict[str, Any]]


def _links(rows: _Rows, faults: list[RecordError]) -> Iterator[_Site]:
    for frequency in rows.frequencies:
        try:
            channels = _channels(frequency)
            receivers = _receivers(frequency, rows) if channels else []
            if channels and not receivers:
                raise RecordError("a link in the TV bands has no receiver on file")
        except RecordError as error:
            faults.append(error)
            continue
        for receiver in receivers:
            try:
                ends = {
                    "position": list(_position(rows, receiver)),
                    "transmitter": list(_position(rows, frequency[6])),
                }
            except RecordError as error:
                faults.append(error)
                continue
            for channel in channels:
                yield ("link", frequency[6], receiver), ends | {"channel": channel}


def _receivers(frequency: _Row, rows: _Rows) -> list[str]:
    """Those on its antenna's paths, else on its location's, else all that the licence has."""
    paths = [path for path in rows.paths if path[7] == frequency[6]]
    paths = [path for path in paths if path[8] == frequency[7]] or paths
    return [path[9] for path in paths] or [row[8] for row in rows.locations if row[7] == "R"]


def _base_stations(rows: _Rows, faults: list[RecordError]) -> Iterator[_Site]:
    for frequency in filter(_is_land_mobile, rows.frequencies):
        try:
            position, channels = _position(rows, frequency[6]), _channels(frequency)
        except RecordError as error:
            faults.append(error)
            continue
        if not in_land_mobile_area(position, edition()):
            for channel in channels:
                yield ("base", frequency[6]), {"position": list(position), "channel": channel}


def _channels(frequency: _Row) -> list[int]:
    lower_mhz = number(frequency[10], "a frequency")
    return channels_between(lower_mhz, max(number(frequency[11] or "0", "a frequency"), lower_mhz))


def _position(rows: _Rows, location: str) -> Position:
    row = next((each for each in rows.locations if each[8] == location), None)
    if row is None or not row[19]:
        raise RecordError("a site has no position on file")
    position = Position(coordinate("latitude", *row[19:23]), coordinate("longitude", *row[23:27]))
    if abs(position.latitude) > 90 or abs(position.longitude) > 180 or position == (0, 0):
        raise RecordError("a site's position is impossible")
    return position
