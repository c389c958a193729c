"""Parse the cells of one row, and collect every problem with them."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from registrations.core.errors import InvalidError, Problem
from registrations.core.fields import Record
from registrations.filings.fields import parse_phone
from registrations.parsing import channels, positions, times
from registrations.parsing.frequencies import read_frequencies
from registrations.parsing.positions import Axis
from registrations.parsing.text import UnreadableError, quoted

_ZERO_FRACTION = re.compile(r"(\d)[.,]0+$", re.ASCII)
_GROUPED = re.compile(r"\d{1,3}(,\d{3})+", re.ASCII)
_SCIENTIFIC = re.compile(r"\d([.,]\d{1,20})?E\+\d\d", re.ASCII | re.IGNORECASE)
_TIME_ALONE = re.compile(r"\d{1,2}(:\d\d){0,2} ?([ap]\.?m?\.?)?", re.ASCII | re.IGNORECASE)

_REPEAT_RULES = {"daily": "FREQ=DAILY", "weekly": "FREQ=WEEKLY"}


class Cells:
    """The text of one row's cells, by column name.

    A method that cannot read a cell adds to `problems` and returns None, so that the user learns of
    all the row's problems at once.
    """

    def __init__(self, texts: dict[str, str]) -> None:
        self._texts = texts
        self.problems: list[Problem] = []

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
            found = self.read(pair, positions.read_position)
            return found._asdict() if found else None
        return {axis.value: self._coordinate(prefix + axis, axis) for axis in Axis}

    def _coordinate(self, name: str, axis: Axis) -> Any:
        """Read a coordinate whose minutes, seconds and letter may have columns of their own."""
        degrees = self[name]
        minutes = self[f"{name}_minutes"]
        if degrees and (minutes or self[f"{name}_seconds"]):
            degrees = " ".join(
                _ZERO_FRACTION.sub(r"\1", each) for each in (degrees, minutes or "0")
            )
        rest = self.joined(f"{name}_seconds", f"{name}_letter")
        text = f"{degrees} {rest}" if degrees and rest else degrees
        return self.read(name, lambda typed: positions.read_coordinate(typed, axis), text)

    def places(self) -> Record:
        """Read a microphone site: one position, several points, or areas of four corners."""
        alternatives = (self["areas"], self["points"], self.joined("latitude", "position"))
        if sum(map(bool, alternatives)) > 1:
            self.refuse("points", "Give one position, or points, or areas: only one of them.")
        if corners := self.optional("areas", read_position_list):
            if len(corners) % 4:
                self.refuse(
                    "areas", f"Each area has four corners, and the last has {len(corners) % 4}."
                )
            return {"quadrilaterals": [corners[at : at + 4] for at in range(0, len(corners), 4)]}
        if self.joined("points", "areas"):
            return {"points": self.optional("points", read_position_list)}
        return {"points": [self.position()]}

    def channels(self) -> list[int]:
        """Read the channels that are listed, and those that the frequencies fall in."""
        if not self["frequencies"]:
            return self.read("channels", channels.read_channels) or []
        by_frequency = self.read("frequencies", read_frequencies)
        listed = self.optional("channels", channels.read_channels) or ()
        return sorted({*listed, *(by_frequency.channels if by_frequency else ())})

    def schedule(self) -> list[Record]:
        """Read a schedule of one event, which may repeat."""
        start = self.read("start", times.read_datetime, self.joined("start", "start_time"))
        end = self.read(
            "end", lambda typed: _read_end(typed, start), self.joined("end", "end_time")
        )
        rule = _REPEAT_RULES.get(self["repeat"].lower(), self["repeat"])
        if last_day := self.optional("last_day", times.read_day):
            if not rule:
                self.refuse("repeat", "It has a last day, so say how it repeats: daily or weekly.")
            rule += f";UNTIL={last_day:%Y%m%d}"
        left_out = self.optional("dates_left_out", times.read_days) or []
        return [{"start": start, "end": end, "rrule": rule, "exdates": left_out}]


def read_digits(typed: str) -> str:
    """Undo a spreadsheet's formatting of digits as a number: 4471.0, 4,471 or 4.471E+03.

    Other text is returned as it is.
    """
    if _SCIENTIFIC.fullmatch(typed):
        number = Decimal(typed.replace(",", "."))
        if len(number.as_tuple().digits) <= number.adjusted():
            raise UnreadableError(
                f"The spreadsheet has rounded this to {quoted(typed)}, and lost its last digits. "
                "Format the column as text, and save it again."
            )
        return f"{number:.0f}"
    if _GROUPED.fullmatch(typed):
        return typed.replace(",", "")
    # This is what comes before the ".0" or ".00", if the text ends with one.
    integer_part = typed[:-1].rstrip("0")[:-1]
    return _ZERO_FRACTION.sub(r"\1", typed) if integer_part.isdecimal() else typed


def read_decimal(typed: str) -> float:
    """Parse a number that has a decimal point or a decimal comma."""
    if not re.fullmatch(r"-?\d{1,9}(\.\d+|,\d{1,2})?", typed, re.ASCII):
        raise UnreadableError(f"{quoted(typed)} is not a plain number, such as 12.5.")
    return float(typed.replace(",", "."))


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
    if number is None:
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


def _read_end(typed: str, start: str | None) -> str | None:
    """Parse an event's end. A time with no date means the next such time after the start."""
    if not _TIME_ALONE.fullmatch(typed):
        return times.read_datetime(typed)
    if start is None:
        return None
    begins = datetime.fromisoformat(start)
    ends = datetime.fromisoformat(times.read_datetime(f"{begins:%Y-%m-%d} {typed}"))
    ends = ends.replace(tzinfo=begins.tzinfo)
    return (ends if ends > begins else ends + timedelta(days=1)).isoformat()
