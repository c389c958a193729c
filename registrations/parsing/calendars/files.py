"""Split a calendar's text into its time zones and its series, so that each is parsed alone.

One damaged event then does not take the others with it.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from registrations.parsing.calendars import MAX_BYTES
from registrations.parsing.text import UnreadableError, decode, quoted

ALL_DAY_MARKS = ("X-MICROSOFT-CDO-ALLDAYEVENT", "X-MICROSOFT-MSNCALENDAR-ALLDAYEVENT")
# An event's other properties, and any damage to them, have no bearing on its times.
_PROPERTIES = {
    *("UID", "SUMMARY", "STATUS", "SEQUENCE", *ALL_DAY_MARKS),
    *("DTSTART", "DTEND", "DURATION", "RRULE", "RDATE", "EXDATE", "RECURRENCE-ID"),
}
_NAME = re.compile(r"[A-Za-z-]*")
# A property's value begins at the first colon that is not in quotation marks.
_BEFORE_VALUE = re.compile(r'(?:"[^"]*"|[^:"])*:')


class EventText(dict[str, list[str]]):
    """The lines of one VEVENT, by the name of their property."""

    def value(self, name: str) -> str:
        """Return the value of the first property with this name, or "" if there is none."""
        return value_of(self[name][0]) if name in self else ""

    @property
    def title(self) -> str:
        return quoted(self.value("SUMMARY").replace("\\", "") or self.value("UID") or "untitled")

    @property
    def sequence(self) -> int:
        digits = self.value("SEQUENCE")
        return int(digits) if re.fullmatch(r"[0-9]{1,15}", digits) else -1


class CalendarText(NamedTuple):
    # The text of each VTIMEZONE.
    zones: list[str]
    # X-WR-TIMEZONE, which is the zone of the times that name none.
    default_zone: str
    # Each series is an event and the changes to its occurrences.
    series: list[list[EventText]]


def value_of(line: str) -> str:
    found = _BEFORE_VALUE.match(line)
    return line[found.end() :].strip() if found else ""


def split_calendars(content: bytes) -> Iterator[CalendarText]:
    """Yield each VCALENDAR in the file. Any text around them is passed over."""
    if len(content) > MAX_BYTES:
        raise UnreadableError(
            f"A calendar is limited to {MAX_BYTES:,} bytes. Export only the shows."
        )
    # A line that begins with a space or a tab continues the one before.
    text = re.sub(r"[\r\n]+", "\n", decode(content).replace("\ufeff", "")).replace("\n ", "")
    lines = [line.strip() for line in text.replace("\n\t", "").split("\n")]
    starts = [index for index, line in enumerate(lines) if line.upper() == "BEGIN:VCALENDAR"]
    if not starts:
        raise UnreadableError("This is not a calendar. Export one as an .ics file.")
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        yield _split_calendar(iter(lines[start:end]))


def _split_calendar(lines: Iterator[str]) -> CalendarText:
    zones = []
    events = []
    default_zone = ""
    is_closed = False
    for line in lines:
        upper = line.upper()
        if upper == "BEGIN:VEVENT":
            events.append(_read_event(_lines_until(lines, "END:VEVENT")))
            is_closed = False
        elif upper == "BEGIN:VTIMEZONE":
            zones.append(
                "\r\n".join([line, *_lines_until(lines, "END:VTIMEZONE"), "END:VTIMEZONE"])
            )
        elif upper.startswith("X-WR-TIMEZONE"):
            default_zone = value_of(line)
        elif upper == "END:VEVENT":
            raise UnreadableError("This calendar is damaged: an event ends and never began.")
        elif upper == "END:VCALENDAR":
            is_closed = True
    if not is_closed:
        raise _cut_off_error()
    return CalendarText(zones, default_zone, list(_series_of(events)))


def _cut_off_error() -> UnreadableError:
    return UnreadableError("This calendar is cut off: it does not end with END:VCALENDAR.")


def _lines_until(lines: Iterator[str], end: str) -> list[str]:
    taken: list[str] = []
    for line in lines:
        if line.upper() == end:
            return taken
        if line.upper() in ("BEGIN:VEVENT", "END:VCALENDAR"):
            raise UnreadableError(f"This calendar is damaged: {end} is missing.")
        taken.append(line)
    raise _cut_off_error()


def _read_event(lines: list[str]) -> EventText:
    event = EventText()
    is_in_alarm = False
    for line in lines:
        name = _NAME.match(line)[0].upper()  # type: ignore[index]
        if name in ("BEGIN", "END") and re.fullmatch(r"\w+:V[A-Z]+", line.upper()):
            is_in_alarm = name == "BEGIN"
        # Some programs write a property, such as RRULE, with nothing after its colon.
        elif name in _PROPERTIES and not is_in_alarm and not line.endswith(":"):
            event.setdefault(name, []).append(_with_tidy_list(name, line))
    # A cancellation may name its occurrence and nothing more.
    if "DTSTART" not in event and event.value("STATUS").upper() == "CANCELLED":
        for line in event.get("RECURRENCE-ID", []):
            event["DTSTART"] = ["DTSTART" + line[len("RECURRENCE-ID") :]]
    return event


def _with_tidy_list(name: str, line: str) -> str:
    """Remove the spaces and the last comma that careless programs put in a list."""
    if name not in ("RRULE", "RDATE", "EXDATE"):
        return line
    return re.sub(r", +(?=[A-Z]{2}\b|[-+\d])", ",", line).rstrip(",")


def _series_of(events: list[EventText]) -> Iterator[list[EventText]]:
    """Group the events by UID, and keep only the latest SEQUENCE of each."""
    by_uid = defaultdict(list)
    for number, event in enumerate(events):
        by_uid[event.value("UID") or number].append(event)
    for group in by_uid.values():
        changes = [each for each in group if "RECURRENCE-ID" in each]
        originals = [each for each in group if "RECURRENCE-ID" not in each]
        latest = max((each.sequence for each in originals), default=-1)
        current = [each for each in originals if each.sequence == latest]
        yield current[:1] + changes
        # Careless programs give different events one UID, and the library would keep only one.
        for other in current[1:]:
            if other != current[0]:
                yield [other]
