"""Read the links, land mobile base stations and 600 MHz licensees of WaveDB's public export.

Each site is protected on whatever TV channel it names, and wherever it is.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from federation.fcc.models import WAVEDB_BASES, WAVEDB_LINKS
from federation.fcc.readers import wavedb_rows
from federation.fcc.readers.base import (
    FileError,
    ParsedFile,
    RecordError,
    parse_whole_number,
)
from federation.fcc.readers.uls import LicenceFile
from federation.fcc.readers.wavedb_rows import Row, position_of
from protection.call_signs import tidy_call_sign
from protection.channels import BROADCAST_CHANNELS
from protection.wireless_band import BLOCKS, blocks_between
from registrations.core.hashing import canonical, hash_of
from registrations.incumbents.licences import FiledLicence, site_id
from registrations.incumbents.models import Licence
from registrations.parsing.text import printable

_BASE_COLUMNS = {"latitude", "longitude", "channel_number", "callsign"}
_LINK_COLUMNS = {
    "transmitter_latitude",
    "transmitter_longitude",
    "receiver_latitude",
    "receiver_longitude",
    "channel_number",
    "callsign",
}
_LICENSEE_COLUMNS = {"callsign", "licensee_name", "frequency_ranges"}
# A file that also has one of these holds registrations, such as temporary links.
_REGISTRATION_COLUMNS = {"contact_name", "icalendar", "registration_id"}


@dataclass
class LicenseeFile(ParsedFile):
    # This gives the letters of each 600 MHz licensee's blocks, by its name.
    blocks: dict[str, str] = field(default_factory=dict)


def has_sites(text: str) -> bool:
    """Return whether this is the file of permanent links, or that of base stations."""
    columns = set(wavedb_rows.columns_of(text))
    is_registration = bool(columns & _REGISTRATION_COLUMNS)
    return (columns >= _BASE_COLUMNS or columns >= _LINK_COLUMNS) and not is_registration


def has_licensees(text: str) -> bool:
    return _LICENSEE_COLUMNS.issubset(wavedb_rows.columns_of(text))


def read_sites(text: str) -> LicenceFile:
    are_links = _LINK_COLUMNS.issubset(wavedb_rows.columns_of(text))
    service = Licence.WAVEDB_LINK if are_links else Licence.WAVEDB_BASE
    result = LicenceFile("WaveDB", feed=WAVEDB_LINKS if are_links else WAVEDB_BASES)
    result.replaces = [service]
    read_site = _link if are_links else _base_station
    by_call_sign: dict[str, dict[str, Any]] = defaultdict(dict)
    for row in wavedb_rows.rows(text):
        call_sign = tidy_call_sign(printable(row["callsign"]))[:30] or "UNNAMED"
        try:
            site = read_site(row, partial(result.note_repair, call_sign))
        except RecordError as error:
            result.skip(call_sign, error)
            continue
        # The export numbers no sites, so a site's id is made from its positions.
        place = hash_of(canonical(site))[:8]
        key = site_id("link" if are_links else "base", call_sign, place, site["channel"])
        by_call_sign[call_sign][key] = site
    if not by_call_sign:
        raise FileError(" ".join(["It holds no sites that can be used.", *result.remarks]))
    for call_sign, sites in by_call_sign.items():
        key = f"{service}-{hash_of(call_sign)[:14]}"
        result.licences.append(FiledLicence(key, call_sign, "", service, "", "", sites))
    return result


def _base_station(row: Row, note_repair: Callable[[str], None]) -> dict[str, Any]:
    return {"position": list(position_of(row, note_repair)), "channel": _channel(row)}


def _link(row: Row, note_repair: Callable[[str], None]) -> dict[str, Any]:
    channel = _channel(row)
    receiver = position_of(row, note_repair, "receiver_")
    try:
        transmitter = position_of(row, note_repair, "transmitter_")
    except RecordError:
        transmitter = receiver
    if transmitter == receiver:
        note_repair("a link with no direction has its circles, and an arc north")
    return {"position": list(receiver), "transmitter": list(transmitter), "channel": channel}


def _channel(row: Row) -> int:
    channel = parse_whole_number(row["channel_number"], "channel")
    if channel not in BROADCAST_CHANNELS:
        raise RecordError("it has no TV channel")
    return channel


def read_licensees(text: str) -> LicenseeFile:
    result = LicenseeFile("WaveDB")
    for row in wavedb_rows.rows(text):
        name = printable(row["licensee_name"] or row["callsign"])[:200]
        # A contact's stray comma or quote shifts the columns, so the ranges are sought in them all.
        ranges = re.findall(r"(\d{9})-(\d{9})", ",".join(row.values()))
        blocks = {
            block
            for lower_hz, upper_hz in ranges
            for block in blocks_between(int(lower_hz) / 1e6, int(upper_hz) / 1e6)
        }
        if not ranges:
            result.note_repair(name, "a licensee with no readable frequencies has every block")
            blocks = set(BLOCKS)
        result.blocks[name] = "".join(sorted(blocks.union(result.blocks.get(name, ""))))
    return result
