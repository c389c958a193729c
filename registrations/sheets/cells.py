"""Parse the cells of one row, and collect every problem with them."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import Any

from protection.datums import to_nad83
from protection.geodesy import Position, distance_km
from registrations.core.errors import InvalidError, Problem
from registrations.core.fields import Record
from registrations.filings.fields import parse_phone
from registrations.parsing import positions
from registrations.parsing.channels import read_channels
from registrations.parsing.frequencies import Frequencies, read_frequencies
from registrations.parsing.positions import Axis
from registrations.parsing.text import UnreadableError, quoted
from registrations.sheets.conventions import CONVENTIONS, read_datum

_ZERO_FRACTION = re.compile(r"(\d)[.,]0+$", re.ASCII)
_GROUPED = re.compile(r"\d{1,3}(,\d{3})+", re.ASCII)
_SCIENTIFIC = re.compile(r"\d(([.,]\d{1,20})E\+?|E\+)0?\d\d?", re.ASCII | re.IGNORECASE)
# A spreadsheet keeps 15 digits of a number, and shows the rest as zeros.
_CUT_SHORT = re.compile(r"[1-9]\d{14}0{3,}", re.ASCII)
_ERROR_VALUE = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|ERROR!|#+)")
_MAX_LENGTH = 2000
_LONG_COLUMNS = (
    "frequencies",
    "points",
    "areas",
    "perimeter",
    "dates_left_out",
    "waiver_justification",
)
_DEGREES_WITH_MINUTES = re.compile(r"-?\d+\.[0-5]\d[0-5]\d\d?", re.ASCII)


class Cells:
    """The text of one row's cells, by column name.

    A method that cannot read a cell adds to `problems` and returns None, so that the user learns of
    all the row's problems at once. One that has to assume something adds a sentence to `notes`.
    """

    def __init__(
        self, texts: dict[str, str], conventions: dict[str, str], headings: dict[str, str]
    ) -> None:
        self._texts = texts
        self.conventions = conventions
        self.headings = headings
        self.problems: list[Problem] = []
        self.notes: list[str] = []

    def replacing(self, **texts: str) -> "Cells":
        """Return one of the registrations of a row that makes several."""
        part = Cells(self._texts | texts, self.conventions, self.headings)
        part.notes += self.notes
        return part

    def convention(self, name: str, reader: Callable[[str], str]) -> str:
        """Return the row's own value of a convention, or else the sheet's."""
        return self.optional(name, reader) or self.conventions.get(name, CONVENTIONS[name].default)

    @property
    def day_first(self) -> bool | None:
        order = self.conventions.get("date_order")
        return order == "day_first" if order else None

    def refuse_unusable_cells(self) -> None:
        for name, text in self._texts.items():
            if len(text) > _MAX_LENGTH and name not in _LONG_COLUMNS:
                self.refuse(name, f"This is too long: it has over {_MAX_LENGTH:,} characters.")
            if text.startswith("#") and _ERROR_VALUE.fullmatch(text):
                self.refuse(name, f"This is {text}, a formula with no result. Type its value.")

    def __getitem__(self, name: str) -> str:
        return self._texts.get(name, "")

    def refuse(self, name: str, detail: str, code: str = "invalid") -> None:
        self.problems.append(Problem(name, code, detail))

    def read(self, name: str, reader: Callable[[str], Any] = str, text: str | None = None) -> Any:
        """Parse a required cell with ``reader``. If ``text`` is given, parse that instead."""
        if text is None:
            text = self[name]
        if not text:
            return self.refuse(name, "This is empty, and is needed.", "required")
        try:
            return reader(text)
        except UnreadableError as error:
            return self.refuse(name, str(error))
        except InvalidError as error:
            self.problems += error.problems
            return None

    def optional(self, name: str, reader: Callable[[str], Any] = str) -> Any:
        """Parse a cell, or return None if it is empty."""
        return self.read(name, reader) if self[name] else None

    def joined(self, *names: str) -> str:
        """Return the text of these cells, joined by spaces. It is empty if they all are."""
        return " ".join(filter(None, map(self._texts.get, names)))

    def contact(self) -> Record:
        """Read the owner and the contact, whose address may be spread over several columns."""
        region = " ".join(filter(None, (self["state"], self.optional("zip", _read_zip_code))))
        lines = (*self["address"].splitlines(), self["street_2"], self["city"], region)
        address = ", ".join(filter(None, (line.strip(" ,") for line in lines)))
        contact = {
            "name": self.read("contact_name"),
            "address": self.read("address", text=address),
            "phone": self.read("phone", _read_phone),
            "email": self["email"].removeprefix("mailto:"),
        }
        return {"owner": self.read("owner"), "contact": contact}

    def position(self, prefix: str = "") -> Record | None:
        """Read a position from its latitude and longitude columns, or from one that has both."""
        pair = f"{prefix}position"
        if self[pair] and not self[f"{prefix}latitude"]:
            return self._in_nad83(self.read(pair, positions.read_position))
        texts = [self._coordinate_text(prefix + axis) for axis in Axis]
        if texts[1].isdecimal() and len(texts[1]) > len("180") and texts[0].isdecimal():
            texts = self._from_packed(*texts)
        elif self.conventions.get("longitudes") == "west" and re.fullmatch(
            r"\d[^NSEWnsew]*", texts[1]
        ):
            texts[1] = f"-{texts[1]}"
        latitude = self.read(f"{prefix}latitude", _read_latitude, texts[0])
        longitude = self.read(f"{prefix}longitude", _read_longitude, texts[1])
        if latitude is None or longitude is None:
            return None
        return self._in_nad83(Position(latitude, longitude))

    def _coordinate_text(self, name: str) -> str:
        """Join a coordinate whose minutes, seconds and letter may have columns of their own."""
        degrees = self[name]
        minutes = self[f"{name}_minutes"]
        seconds = self[f"{name}_seconds"]
        if degrees and (minutes or seconds):
            whole = (_ZERO_FRACTION.sub(r"\1", each) for each in (degrees, minutes or "0"))
            degrees = " ".join([*whole, seconds]).strip()
        elif f"{name}_minutes" in self.headings and degrees.lstrip("-").isdecimal():
            self.refuse(f"{name}_minutes", "This is empty, and is needed.", "required")
        elif "dms" in self.headings.get(name, "").lower():
            if _DEGREES_WITH_MINUTES.fullmatch(degrees):
                self.refuse(
                    name,
                    f"Under this heading, {quoted(degrees)} may be decimal degrees, or may have "
                    "minutes and seconds. Write those with spaces, or change the heading.",
                )
            degrees = positions.unpacked(degrees)
        letter = self[f"{name}_letter"]
        return f"{degrees} {letter}" if degrees and letter else degrees

    def _from_packed(self, latitude: str, longitude: str) -> list[str]:
        """Read a pair such as 342819 and 1041444, which is how the FCC's lists give a position."""
        texts = [positions.unpacked(latitude), positions.unpacked(longitude)]
        if len(latitude) != len("342819") or not all(" " in each for each in texts):
            return [latitude, longitude]
        self.notes.append(f"The position is read as {texts[0]} N, {texts[1]} W.")
        return [f"{texts[0]} N", f"{texts[1]} W"]

    def _in_nad83(self, position: Position | None) -> Record | None:
        if position and self.convention("datum", read_datum) == "nad27":
            # shapefile is slow to import, and few sheets are in NAD 27.
            from protection.states import state_at

            converted = to_nad83(position, state_at(position))
            if not any("NAD 27" in each for each in self.notes):
                metres = distance_km(position, converted) * 1000
                self.notes.append(f"Converted from NAD 27, which moves it {metres:.0f} m.")
            position = converted
        return position._asdict() if position else None

    def position_list(self, name: str) -> list[Record | None] | None:
        """Read positions that are separated by semicolons, bars or line breaks."""
        found = self.read(name, read_position_list)
        return found and [self._in_nad83(Position(**each)) for each in found]

    def places(self) -> Record:
        """Read a microphone site: one position, several points, or areas of four corners."""
        alternatives = (self["areas"], self["points"], self.joined("latitude", "position"))
        if sum(map(bool, alternatives)) > 1:
            self.refuse("points", "Give one position, or points, or areas: only one of them.")
        if corners := self["areas"] and self.position_list("areas"):
            if len(corners) % 4:
                self.refuse(
                    "areas", f"Each area has four corners, and the last has {len(corners) % 4}."
                )
            return {"quadrilaterals": [corners[at : at + 4] for at in range(0, len(corners), 4)]}
        if self.joined("points", "areas"):
            return {"points": self["points"] and self.position_list("points")}
        return {"points": [self.position()]}

    def frequencies(self) -> Frequencies:
        found: Frequencies = self.optional("frequencies", read_frequencies) or Frequencies([], [])
        self.notes += found.notes
        return found

    def channels(self, frequencies: Frequencies) -> list[int]:
        """Return the channels that are listed, and those that the frequencies fall in."""
        read = self.optional if self["frequencies"] else self.read
        return sorted({*(read("channels", read_channels) or ()), *frequencies.channels})


def _read_latitude(typed: str) -> float:
    return positions.read_coordinate(typed, Axis.LATITUDE)


def _read_longitude(typed: str) -> float:
    return positions.read_coordinate(typed, Axis.LONGITUDE)


def read_digits(typed: str) -> str:
    """Undo a spreadsheet's formatting of digits as a number: 4471.0, 4,471 or 4.471E+03.

    Other text is returned as it is.
    """
    if _SCIENTIFIC.fullmatch(typed):
        number = Decimal(typed.replace(",", "."))
        if len(number.as_tuple().digits) <= number.adjusted():
            raise _rounded_error(typed)
        return f"{number:.0f}"
    if _CUT_SHORT.fullmatch(typed):
        raise _rounded_error(typed)
    if _GROUPED.fullmatch(typed):
        return typed.replace(",", "")
    # This is what comes before the ".0" or ".00", if the text ends with one.
    integer_part = typed[:-1].rstrip("0")[:-1]
    return _ZERO_FRACTION.sub(r"\1", typed) if integer_part.isdecimal() else typed


def _rounded_error(typed: str) -> UnreadableError:
    return UnreadableError(
        f"The spreadsheet has rounded this to {quoted(typed)}, and lost its last digits. "
        "Format the column as text, and type it again."
    )


def read_position_list(typed: str) -> list[Record]:
    """Parse positions that are separated by semicolons, bars or line breaks."""
    parts = filter(None, map(str.strip, re.split(r"[;|\n]", typed)))
    return [positions.read_position(each)._asdict() for each in parts]


@lru_cache(maxsize=1024)
def _read_phone(typed: str) -> str:
    """Return a phone number in one standard format, or the text as it is if it is not one."""
    # phonenumbers is slow to import, and most commands read no sheet.
    import phonenumbers

    number = parse_phone(read_digits(typed))
    # The library reads only the first of two numbers.
    if number is None or (not number.extension and len(re.findall(r"\d{3}\W*\d{4}\b", typed)) > 1):
        return typed
    formats = phonenumbers.PhoneNumberFormat
    return phonenumbers.format_number(
        number, formats.NATIONAL if number.country_code == 1 else formats.INTERNATIONAL
    )


def _read_zip_code(typed: str) -> str:
    """Return a ZIP code, with any leading zeros that the spreadsheet dropped."""
    digits = read_digits(typed)
    if not digits.isdecimal():
        return digits
    return digits.zfill(5) if len(digits) <= 5 else f"{digits[:-4]:0>5}-{digits[-4:]}"
