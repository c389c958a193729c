"""Split a row that names several stations, channels or devices into one for each."""

import re
from functools import partial

from protection.engine import Engine
from registrations.parsing.channels import read_channels
from registrations.parsing.stations import NamedStation, read_stations
from registrations.parsing.text import counted, quoted, quoted_list
from registrations.sheets.cells import Cells

# No site receives this many stations, and a mistake must not make thousands of records.
_MAX_PARTS = 100


def by_station(cells: Cells, engine: Engine) -> list[Cells]:
    stations = _stations_in(cells, "received_call_sign", engine)
    if stations in ([], [NamedStation(cells["received_call_sign"])]):
        return [cells]
    # Several channels go with the stations in order.
    listed = re.split(r"\s*(?:[,;/|&\n]|\band\b)\s*|(?<=\d) +(?=\d)", cells["channel"])
    channels = listed if len(stations) > 1 else [cells["channel"]]
    if cells["channel"] and len(channels) != len(stations):
        counts = f"{counted(len(stations), 'station')} and {counted(len(channels), 'channel')}"
        advice = "Give a channel for each, in the same order, or leave this empty."
        cells.refuse("channel", f"This row has {counts}. {advice}")
        return [cells]
    channels += [""] * len(stations)
    parts = []
    for station, channel in zip(stations, channels, strict=False):
        part = cells.replacing(
            received_call_sign=station.call_sign, channel=channel or station.channel
        )
        if station.channel and channel and station.channel != channel:
            part.notes.append(
                f"The channel is {channel}, not the {station.channel} beside the call sign."
            )
        parts.append(part)
    return parts


def by_translator(cells: Cells, engine: Engine) -> list[Cells]:
    """Split by the translator's own call signs too, since one antenna may feed several."""
    own = _stations_in(cells, "call_sign", engine)
    parts = by_station(cells, engine)
    if len(own) > 1 and len(parts) > 1:
        detail = "It is unclear which of these receives which station. Give each its own row."
        cells.refuse("call_sign", detail)
    if cells.problems or not own:
        return parts
    return [part.replacing(call_sign=each.call_sign) for each in own for part in parts]


def _stations_in(cells: Cells, name: str, engine: Engine) -> list[NamedStation]:
    reader = partial(read_stations, is_known=engine.directory.namesakes)
    stations: list[NamedStation]
    stations, descriptions = cells.optional(name, reader) or ([], [])
    if descriptions:
        cells.notes.append(f"Taken as a description of the station: {quoted_list(descriptions)}.")
    return stations if _is_within_limit(cells, name, len(stations)) else []


def by_channel(cells: Cells, engine: Engine) -> list[Cells]:
    """Split a temporary link, which has one channel, by its channels and frequencies."""
    listed = cells.optional("channel", read_channels) or ()
    channels = sorted({*listed, *cells.frequencies().channels})
    return [cells.replacing(channel=str(each)) for each in channels] or [cells]


def by_serial_number(cells: Cells, engine: Engine) -> list[Cells]:
    typed = cells["serial_number"]
    if re.search(r"(?i)\d (to|thru|through|-) \w", typed):
        cells.refuse("serial_number", f"{quoted(typed)} is a range. List each serial number.")
    # A comma may be part of a number, as in 4,471.
    is_one_number = re.fullmatch(r"\d{1,3}(,\d{3})+(\.0+)?|\d+,0+|\d,\d+[Ee]\+?\d+", typed)
    separators = r"\s*(?:[;,\n]| [&/] | and )\s*"
    serials = [] if is_one_number else list(filter(None, re.split(separators, typed)))
    if len(serials) < 2 or not _is_within_limit(cells, "serial_number", len(serials)):
        return [cells]
    cells.notes.append(f"{quoted(typed)} is read as {len(serials)} serial numbers.")
    return [cells.replacing(serial_number=each) for each in serials]


def _is_within_limit(cells: Cells, name: str, count: int) -> bool:
    if count > _MAX_PARTS:
        cells.refuse(name, f"One row may make up to {_MAX_PARTS} registrations. Split it.")
    return count <= _MAX_PARTS
