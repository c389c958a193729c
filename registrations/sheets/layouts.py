"""The sheet layout of each kind of registration."""

import re
from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

from protection.engine import Engine
from protection.wireless_band import BLOCKS
from registrations.core.errors import InvalidError
from registrations.core.fields import Record
from registrations.filings.kinds import kind_named
from registrations.filings.kinds.receive_sites import broadcast_channel
from registrations.filings.kinds.venues import CERTIFICATION
from registrations.parsing.channels import read_channel
from registrations.parsing.heights import METRES_IN, read_height, read_unit
from registrations.parsing.stations import require_one_call_sign
from registrations.parsing.text import UnreadableError, quoted
from registrations.parsing.times import read_day
from registrations.sheets import columns, splitting
from registrations.sheets.cells import Cells, read_digits
from registrations.sheets.columns import Column
from registrations.sheets.schedules import read_schedule


class Layout(NamedTuple):
    """A kind's columns, and the function that turns a row into the fields that the API takes.

    The owner, the contact and the site's name are read in the same way for every kind.
    """

    own_columns: list[Column]
    read: Callable[[Cells, Engine], Record]
    # This returns the cells of each registration that a row makes.
    split: Callable[[Cells, Engine], list[Cells]] = lambda cells, engine: [cells]

    @property
    def columns(self) -> list[Column]:
        """If a heading matches two of these equally well, the earlier one gets it."""
        return [*columns.CONTACT, *self.own_columns, columns.SITE_NAME, columns.DATUM]

    def missing(self, present: Collection[str]) -> list[str]:
        """Return the names of the required columns that neither are present nor have a stand-in."""
        required = (each for each in self.columns if each.required)
        return [
            each.name for each in required if {each.name, *each.alternatives}.isdisjoint(present)
        ]


def _read_receive_site(cells: Cells, engine: Engine) -> Record:
    call_sign = cells.read("received_call_sign")
    fields = {"location": cells.position(), "received_call_sign": call_sign}
    try:
        fields["channel"] = call_sign and broadcast_channel(engine, call_sign, cells["channel"])
    except InvalidError as error:
        cells.problems += error.problems
    if cells["transmitter_latitude"] or cells["transmitter_position"]:
        fields["transmitter"] = cells.position("transmitter_")
    if cells["waiver_commenced"] or cells["waiver_justification"]:
        fields["waiver"] = {
            "commenced": _read_date(cells, "waiver_commenced"),
            "justification": cells.read("waiver_justification"),
        }
    return fields


def _read_date(cells: Cells, name: str) -> str:
    return str(cells.read(name, partial(read_day, day_first=cells.day_first)))


def _read_call_sign(typed: str) -> str:
    return require_one_call_sign(read_digits(typed))


def _read_translator(cells: Cells, engine: Engine) -> Record:
    return {"call_sign": cells.read("call_sign")} | _read_receive_site(cells, engine)


def _read_microphones(cells: Cells, engine: Engine) -> Record:
    places = cells.places()
    return places | {
        "channels": cells.channels(cells.frequencies()),
        "schedule": read_schedule(cells, first_position(places)),
        "call_sign": cells.read("call_sign", _read_call_sign),
        "venue": cells["venue"] or _site_name_as_venue(cells),
    }


def _site_name_as_venue(cells: Cells) -> str:
    """Release 0.1.0 read “Site name” as the venue, and its sheets must give the same records."""
    is_so_headed = re.fullmatch(r"(?i)site[\W_]*name", cells.headings.get("site_name", ""))
    return cells["site_name"] if is_so_headed and "venue" not in cells.headings else ""


def first_position(fields: Record) -> Record | None:
    """Return the first position among a row's fields, or None if it has none that could be read."""
    if "location" in fields:
        corners = [fields["location"]]
    else:
        areas = fields.get("quadrilaterals") or [[None]]
        corners = fields.get("points") or fields.get("perimeter") or areas[0]
    first: Record | None = corners[0]
    return first


def _read_venue(cells: Cells, engine: Engine) -> Record:
    frequencies = cells.frequencies()
    counts = {str(channel): str(count) for channel, count in frequencies.microphones.items()}
    read = cells.optional if cells["frequencies"] else cells.read
    counts |= read("microphones", _read_microphone_counts) or {}
    places = cells.places()
    has_channels = cells.joined("channels", "frequencies")
    return places | {
        "venue": cells.read("venue", text=cells["venue"] or cells["site_name"]),
        "channels": cells.channels(frequencies) if has_channels else list(counts),
        "microphones": counts,
        "schedule": read_schedule(cells, first_position(places)),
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
    location = cells.position()
    return {
        "call_sign": cells.read("call_sign", _read_call_sign),
        "channel": cells.read("channel", read_channel),
        "location": location,
        "transmitter": cells.position("transmitter_"),
        "schedule": read_schedule(cells, location),
    }


_FORMATTED_SERIAL = re.compile(
    r"\d{1,3}([.\s]\d{3})+|[1-9]\d{14}00?|\d{4}-\d\d-\d\d|\d\d?-[A-Z][a-z]{2}|(?P<stem>\w{3,})\d+-(?P=stem)\d+"
)


def _read_fixed_device(cells: Cells, engine: Engine) -> Record:
    if _FORMATTED_SERIAL.fullmatch(cells["serial_number"]):
        cells.notes.append(
            f"The serial number is taken as {quoted(cells['serial_number'])}. Check that the "
            "spreadsheet has not formatted it as a number or a date, and that it is not a range."
        )
    return {
        "fcc_id": cells.read("fcc_id"),
        "serial_number": cells.read("serial_number", read_digits),
        "location": cells.position(),
        "height_m": _read_height_m(cells),
    }


def _read_height_m(cells: Cells) -> float | None:
    """Read a height into metres. A unit in the cell overrides that of the heading or the sheet."""
    name = "height_ft" if cells["height_ft"] and not cells["height_m"] else "height_m"
    number, own_unit = cells.read(name, read_height) or (None, None)
    if number is None:
        return None
    sheet_unit = "ft" if name == "height_ft" else cells.conventions.get("height_unit")
    row_unit = cells.optional("height_unit", read_unit)
    if row_unit and (own_unit or sheet_unit or row_unit) != row_unit:
        detail = f"This says {row_unit}, and the height is given in {own_unit or sheet_unit}."
        cells.refuse("height_unit", detail)
    return float(round(number * METRES_IN[own_unit or row_unit or sheet_unit or "m"], 3))


def _read_wmts(cells: Cells, engine: Engine) -> Record:
    named = {name: cells.read(name) for name in ("facility", "facility_address")}
    return named | {"perimeter": cells.position_list("perimeter")}


def _read_licensee(cells: Cells, engine: Engine) -> Record:
    return {
        "call_sign": cells.read("call_sign"),
        "blocks": cells.read("blocks", _read_blocks),
        "perimeter": cells.position_list("perimeter"),
        "commenced": _read_date(cells, "commenced"),
    }


def _read_blocks(typed: str) -> list[str]:
    letters = re.sub(r"\b(BLOCKS?|AND)\b|[\s,;/&+]", "", typed.upper())
    if not letters or not set(letters) <= set(BLOCKS):
        raise UnreadableError(f"{quoted(typed)} is not a list of blocks from A to G, such as B, C.")
    return list(letters)


_CALL_SIGN = Column(
    "call_sign",
    "The call sign of your license or your station",
    "((license|station) )?call",
    "license",
    required=True,
)
_VENUE = Column(
    "venue", "The place's name", "(venue|facility)( name)?|site", alternatives=("site_name",)
)
_PERIMETER = Column(
    "perimeter",
    "Its corners in order, between semicolons",
    "perimeter|outline|polygon|corners",
    "area|coordinates",
    required=True,
)
_HEIGHT = "(antenna )?(height( agl| above ground( level)?)?|agl( height)?)"
_RECEIVE_SITE = [
    *columns.coordinate_columns(),
    columns.RECEIVED_CALL_SIGN,
    columns.RECEIVED_CHANNEL,
    *columns.WAIVER,
    *(
        each._replace(in_template=False)
        for each in columns.coordinate_columns("transmitter", required=False)
    ),
]
_MICROPHONE_SITE = [*columns.PLACES, *columns.CHANNELS, *columns.SCHEDULE]

LAYOUTS = {
    "mvpd_receive_site": Layout(_RECEIVE_SITE, _read_receive_site, splitting.by_station),
    "translator_receive_site": Layout(
        [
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
        splitting.by_translator,
    ),
    "licensed_lpas": Layout([_CALL_SIGN, _VENUE, *_MICROPHONE_SITE], _read_microphones),
    "event_venue": Layout(
        [
            _VENUE._replace(required=True),
            *_MICROPHONE_SITE,
            Column(
                "microphones",
                "The number on each channel in use, such as 26: 8; 36: 6",
                "microphones|mics",
                required=True,
                alternatives=("frequencies",),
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
            _CALL_SIGN,
            Column(
                "channel",
                "The TV channel",
                "(rf )?channels?",
                required=True,
                alternatives=("frequencies",),
            ),
            columns.FREQUENCIES._replace(in_template=False),
            *columns.coordinate_columns(),
            *columns.coordinate_columns("transmitter"),
            *columns.SCHEDULE,
        ],
        _read_link,
        splitting.by_channel,
    ),
    "fixed_device": Layout(
        [
            Column("fcc_id", "From the device's label", "fcc ?id(entifier)?", required=True),
            Column(
                "serial_number", "Exactly as the device sends it", "serial|sn|s n", required=True
            ),
            *columns.coordinate_columns(),
            Column(
                "height_m",
                "The antenna's height above ground, in meters",
                f"{_HEIGHT} m( agl)?",
                _HEIGHT,
                required=True,
                alternatives=("height_ft",),
            ),
            Column("height_ft", "", f"{_HEIGHT} ft( agl)?", in_template=False),
            Column("height_unit", "", f"({_HEIGHT} )?(units?( measure)?|uom)", in_template=False),
        ],
        _read_fixed_device,
        splitting.by_serial_number,
    ),
    "wmts": Layout(
        [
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
