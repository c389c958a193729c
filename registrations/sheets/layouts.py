"""The sheet layout of each kind of registration."""

import re
from collections.abc import Callable
from typing import NamedTuple

from protection.engine import Engine
from protection.wireless_band import BLOCKS
from registrations.core.errors import InvalidError
from registrations.core.fields import Record
from registrations.filings.kinds import kind_named
from registrations.filings.kinds.receive_sites import broadcast_channel
from registrations.filings.kinds.venues import CERTIFICATION
from registrations.parsing.channels import read_channel
from registrations.parsing.text import UnreadableError, quoted
from registrations.parsing.times import read_day
from registrations.sheets import columns
from registrations.sheets.cells import Cells, read_decimal, read_digits, read_position_list
from registrations.sheets.columns import Column

_METRES_IN = {"m": 1, "ft": 0.3048}


class Layout(NamedTuple):
    """A kind's columns, and the function that turns a row into the fields that the API takes.

    The owner and contact are read by `Cells.contact`, in the same way for every kind.
    """

    columns: list[Column]
    read: Callable[[Cells, Engine], Record]


def _read_receive_site(cells: Cells, engine: Engine) -> Record:
    call_sign = cells.read("received_call_sign")
    fields = {"location": cells.position(), "received_call_sign": call_sign}
    try:
        fields["channel"] = call_sign and broadcast_channel(engine, call_sign, cells["channel"])
    except InvalidError as error:
        cells.problems += error.problems
    if cells.joined("waiver_commenced", "waiver_justification"):
        commenced = str(cells.read("waiver_commenced", read_day))
        fields["waiver"] = {
            "commenced": commenced,
            "justification": cells.read("waiver_justification"),
        }
    return fields


def _read_translator(cells: Cells, engine: Engine) -> Record:
    return {"call_sign": cells.read("call_sign")} | _read_receive_site(cells, engine)


def _read_microphones(cells: Cells, engine: Engine) -> Record:
    channels = cells.channels()
    schedule = cells.schedule()
    return {
        "call_sign": cells.read("call_sign", read_digits),
        "venue": cells["venue"],
        **cells.places(),
        "channels": channels,
        "schedule": schedule,
    }


def _read_venue(cells: Cells, engine: Engine) -> Record:
    counts = cells.read("microphones", _read_microphone_counts) or {}
    return cells.places() | {
        "venue": cells.read("venue"),
        "channels": cells.channels() if cells.joined("channels", "frequencies") else list(counts),
        "microphones": counts,
        "schedule": cells.schedule(),
        "certified": cells["certified"].lower() in ("yes", "y", "true", "x", "1"),
    }


def _read_microphone_counts(typed: str) -> dict[str, str]:
    """Parse the number of microphones on each channel, such as “26: 8; 36: 6”."""
    pairs = [
        re.split(r" ?[:=] ?", each.strip()) for each in re.split("[;,\n]", typed) if each.strip()
    ]
    if any(len(pair) != 2 for pair in pairs) or len({pair[0] for pair in pairs}) < len(pairs):
        raise UnreadableError(
            f"{quoted(typed)} is not a count for each channel, such as 26: 8; 36: 6."
        )
    return {str(read_channel(channel)): count for channel, count in pairs}


def _read_link(cells: Cells, engine: Engine) -> Record:
    return {
        "call_sign": cells.read("call_sign", read_digits),
        "channel": cells.read("channel", read_channel),
        "location": cells.position(),
        "transmitter": cells.position("transmitter_"),
        "schedule": cells.schedule(),
    }


def _read_fixed_device(cells: Cells, engine: Engine) -> Record:
    unit = "ft" if cells["height_ft"] and not cells["height_m"] else "m"
    return {
        "fcc_id": cells.read("fcc_id"),
        "serial_number": cells.read("serial_number", read_digits),
        "location": cells.position(),
        "height_m": cells.read(f"height_{unit}", lambda typed: _read_height_m(typed, unit)),
    }


def _read_wmts(cells: Cells, engine: Engine) -> Record:
    named = {name: cells.read(name) for name in ("facility", "facility_address")}
    return named | {"perimeter": cells.read("perimeter", read_position_list)}


def _read_licensee(cells: Cells, engine: Engine) -> Record:
    return {
        "call_sign": cells.read("call_sign"),
        "blocks": cells.read("blocks", _read_blocks),
        "perimeter": cells.read("perimeter", read_position_list),
        "commenced": str(cells.read("commenced", read_day)),
    }


def _read_blocks(typed: str) -> list[str]:
    letters = re.sub(r"\b(BLOCKS?|AND)\b|[\s,;/&+]", "", typed.upper())
    if not letters or not set(letters) <= set(BLOCKS):
        raise UnreadableError(f"{quoted(typed)} is not a list of blocks from A to G, such as B, C.")
    return list(letters)


def _read_height_m(typed: str, unit: str) -> float:
    """Parse a height into metres. A unit in the cell overrides the column's ``unit``."""
    suffix = typed[-2:].strip(" .0123456789").lower()
    if suffix in _METRES_IN:
        typed = typed[: -len(suffix)].strip()
        unit = suffix
    return round(read_decimal(typed) * _METRES_IN[unit], 3)


_CALL_SIGN = Column(
    "call_sign",
    "The call sign of your license or your station",
    "((license|station) )?call",
    "license",
    required=True,
)
_VENUE = Column("venue", "The place's name", "(venue|site|facility)( name)?")
_PERIMETER = Column(
    "perimeter",
    "Its corners in order, between semicolons",
    "perimeter|outline|polygon|corners",
    "area|coordinates",
    required=True,
)
_HEIGHT = "(antenna )?height( agl| above ground)?"
_RECEIVE_SITE = [
    *columns.coordinate_columns(),
    columns.RECEIVED_CALL_SIGN,
    columns.RECEIVED_CHANNEL,
    *columns.WAIVER,
]
_MICROPHONE_SITE = [*columns.PLACES, *columns.CHANNELS, *columns.SCHEDULE]

# If a heading matches two columns equally well, the earlier column gets it.
LAYOUTS = {
    "mvpd_receive_site": Layout([*columns.CONTACT, *_RECEIVE_SITE], _read_receive_site),
    "translator_receive_site": Layout(
        [
            *columns.CONTACT,
            Column(
                "call_sign",
                "The call sign of your own station",
                "(translator|lptv|own|our|your|my)( station)?( call)?",
                "call",
                required=True,
            ),
            *_RECEIVE_SITE,
        ],
        _read_translator,
    ),
    "licensed_lpas": Layout(
        [*columns.CONTACT, _CALL_SIGN, _VENUE, *_MICROPHONE_SITE], _read_microphones
    ),
    "event_venue": Layout(
        [
            *columns.CONTACT,
            _VENUE._replace(required=True),
            *_MICROPHONE_SITE,
            Column(
                "microphones",
                "The number on each channel in use, such as 26: 8; 36: 6",
                "microphones|mics",
                required=True,
            ),
            Column(
                "certified",
                f"Yes, to state: {CERTIFICATION}",
                "certif(ied|y|ication)",
                required=True,
            ),
        ],
        _read_venue,
    ),
    "temporary_bas": Layout(
        [
            *columns.CONTACT,
            _CALL_SIGN,
            Column("channel", "The TV channel", "(rf )?channel", required=True),
            *columns.coordinate_columns(),
            *columns.coordinate_columns("transmitter"),
            *columns.SCHEDULE,
        ],
        _read_link,
    ),
    "fixed_device": Layout(
        [
            *columns.CONTACT,
            Column("fcc_id", "From the device's label", "fcc ?id(entifier)?", required=True),
            Column("serial_number", "Exactly as the device sends it", "serial|sn|n", required=True),
            *columns.coordinate_columns(),
            Column(
                "height_m",
                "The antenna's height above ground, in meters",
                f"{_HEIGHT} m( agl)?",
                _HEIGHT,
                required=True,
            ),
            Column("height_ft", "", f"{_HEIGHT} ft( agl)?", in_template=False),
        ],
        _read_fixed_device,
    ),
    "wmts": Layout(
        [
            *columns.CONTACT,
            Column("facility", "Its name", "(facility|hospital)( name)?", required=True),
            Column(
                "facility_address",
                "The facility's street address",
                "(facility|hospital) address",
                required=True,
            ),
            _PERIMETER,
        ],
        _read_wmts,
    ),
    "licensee_600mhz": Layout(
        [
            *columns.CONTACT,
            _CALL_SIGN,
            Column("blocks", "From A to G, such as B, C", "(channel )?blocks?", required=True),
            _PERIMETER,
            Column(
                "commenced",
                "When it began to operate there. Neither this nor the perimeter is public",
                "(date )?commence(d|ment)( date)?|start date",
                required=True,
            ),
        ],
        _read_licensee,
    ),
}


def layout_of(kind: object) -> Layout:
    """Return the layout of a kind, or raise `InvalidError` if there is no such kind."""
    return LAYOUTS[kind_named(kind).name]
