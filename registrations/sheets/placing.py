"""Decide what each of a sheet's columns is: by its heading, its neighbours and its values."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from registrations.core.errors import Problem
from registrations.parsing.heights import read_unit
from registrations.parsing.positions import read_position
from registrations.parsing.repeats import read_repeat
from registrations.parsing.text import quoted, quoted_list
from registrations.parsing.time_zones import read_zone_name
from registrations.parsing.workbooks.worksheets import Row
from registrations.sheets.columns import Column
from registrations.sheets.conventions import is_readable, read_datum
from registrations.sheets.headings import normalise_heading, recognise
from registrations.sheets.layouts import layout_of

# The download of refused rows adds these columns. They are ignored when it is sent again.
ROW_HEADING = "Row"
PROBLEM_HEADING = "Problem"

_VALUES_KEPT = 200
# One slip among a column's values must not change what the column is taken for.
_MOST = 0.8
_SURE = 3
_AXIS = re.compile(r"\b(lat(itude)?|lon(g(itude)?)?|lng|site|[rt]x|transmitter|receiver)\b")
_PART_HEADINGS = {
    "minutes": r"m|mm|min(ute)?s?|['′]",
    "seconds": r"s|ss|sec(ond)?s?|[\"″]|''",
    "letter": r"n ?/? ?s|e ?/? ?w|w ?/ ?e|dir(ection)?|hem(i|isphere)?",
}
_SIXTIETHS = r"[0-5]?\d([.,]\d+)? ?['\"′″]?( ?[NSEW])?"
_LETTER = r"(?i)[NSEW]|north|south|east|west"
_WHOLE = r"([NSEW] ?)?[-−]?\d{1,3}([.,]0+)? ?[°'′]?"
_HALF_OF_DAY = r"(?i)[ap]\.?m\.?"
# “Central” or “MT” alone may be a sales region or a state.
_SURELY_A_ZONE = r"(?i).*(time|/).*|[ecmp][sd]t|et|pt|utc.*|gmt.*"
_SURELY_FREQUENCIES = r"(?i)([4-6]\d\d\.(\d{3}( ?mhz)?|\d+ ?mhz)[,; ]*)+"
_BAND_EDGE_HEADING = re.compile(
    r"(?i)\b(low|min|start|from|high|upper|max|stop|end|to\b|band|avoid|excl)"
)
_NOT_A_SHOWS_REPEAT = re.compile(r"(?i)bill|pay|rent|invoic|rate|report|check|inspect")


@dataclass
class SheetColumn:
    """One column of the sender's sheet."""

    place: int
    heading: str
    # The heading, made unique. A column with none is called “Column F”.
    label: str
    # Its first values that are not empty.
    values: list[str]
    # The name of the layout's column that it is read as, or "" if it is not used.
    column: str = ""
    score: int = 0
    is_numbered: bool = False
    # Whether the sender said what it is.
    is_chosen: bool = False
    # Whether only its values show what it is.
    is_inferred: bool = False
    # Whether the sender must say what it is.
    is_in_doubt: bool = False

    def mostly(self, fits: Callable[[str], object]) -> bool:
        fitting = sum(bool(fits(each)) for each in self.values)
        return fitting > 0 and fitting >= _MOST * len(self.values)

    def mostly_like(self, pattern: str) -> bool:
        return self.mostly(lambda value: re.fullmatch(pattern, value))

    def read_as(self, column: str) -> None:
        self.column = column
        self.score = _SURE


def column_letters(place: int) -> str:
    """Return a spreadsheet's name for a column: A for 0, and AA for 26."""
    return (column_letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def sheet_columns(headings: list[str], rows: Sequence[Row]) -> list[SheetColumn]:
    """Return each column that has a heading or a value."""
    values: dict[int, list[str]] = defaultdict(list)
    width = len(headings)
    has_gaps = not all(headings)
    for index, (_, cells) in enumerate(rows):
        # Further down, only values under no heading can change what is decided.
        if index < _VALUES_KEPT or has_gaps or len(cells) > width:
            for place, cell in enumerate(cells):
                if cell and len(values[place]) < _VALUES_KEPT:
                    values[place].append(cell)
    columns = []
    used = Counter[str]()
    for place in sorted({*values, *(place for place, each in enumerate(headings) if each)}):
        heading = " ".join(headings[place].split())[:200] if place < width else ""
        label = heading or f"Column {column_letters(place)}"
        used[label.casefold()] += 1
        if used[label.casefold()] > 1:
            label += f" ({used[label.casefold()]})"
        columns.append(SheetColumn(place, heading, label, values[place]))
    return columns


def recognise_columns(columns: list[SheetColumn], kind: str) -> None:
    """Say what each column is, unless the sender has."""
    names = {each.name for each in layout_of(kind).columns}
    for each in columns:
        if not each.is_chosen and (found := recognise(each.heading, kind)):
            each.column, each.score, each.is_numbered = found
            if _is_something_else(each, columns):
                each.column = ""
    for index, each in enumerate(columns):
        if each.is_chosen or each.heading in (ROW_HEADING, PROBLEM_HEADING):
            continue
        before = (
            columns[index - 1] if index and columns[index - 1].place == each.place - 1 else None
        )
        column = (before and _continuation(each, before)) or _by_values(each)
        if column in names:
            each.is_inferred = column != each.column and not _names_part(each.heading)
            each.read_as(column)
            # These add to any column that is headed as frequencies.
            each.is_numbered = column == "frequencies"


def _is_something_else(own: SheetColumn, columns: list[SheetColumn]) -> bool:
    """Return whether a column's values or neighbours show that its heading has another meaning."""
    if own.column == "repeat_days" and normalise_heading(own.heading) == "day":
        return not own.mostly(lambda value: is_readable(read_repeat, value))
    # “Units” may be a number of devices, and “Days” a number of days.
    if own.column in ("height_unit", "repeat_days"):
        return own.mostly(str.isdecimal)
    if own.column != "channels" or re.search("(?i)tv|rf", own.heading):
        return False
    # Beside a group's number and a frequency, a channel is one of a receiver's presets.
    headings = {normalise_heading(each.heading): each for each in columns}
    groups = (headings[each] for each in ("group", "grp", "bank") if each in headings)
    return "frequencies" in headings and any(each.mostly(str.isdecimal) for each in groups)


def _continuation(own: SheetColumn, before: SheetColumn) -> str:
    """Return the column's name if it has the next part of a coordinate, or a time's AM or PM."""
    if time := re.fullmatch(r"(start|end)(_time)?", before.column):
        return f"{time[1]}_half" if not own.column and own.mostly_like(_HALF_OF_DAY) else ""
    found = re.fullmatch(r"(.*(?:latitude|longitude))(?:_(minutes|seconds))?", before.column)
    if not found:
        return ""
    coordinate, last_part = found.groups()
    axis = coordinate.rpartition("_")[2]
    other_axis = "lon" if axis == "latitude" else "lat"
    if other_axis in own.heading.lower() or (own.column and axis not in own.column):
        return ""
    # “Lat Min” may continue the transmitter's degrees, but “TX Lat Min” not the site's.
    if own.column.startswith("transmitter") and not coordinate.startswith("transmitter"):
        return ""
    if part := _names_part(own.heading):
        return f"{coordinate}_{part}" if part != last_part else ""
    # A merged heading reaches a CSV file as an empty one, a repeated one or “Unnamed: 5”.
    if own.column and own.heading != before.heading:
        return ""
    if own.mostly_like(_LETTER):
        return f"{coordinate}_letter"
    if last_part != "seconds" and before.mostly_like(_WHOLE) and own.mostly_like(_SIXTIETHS):
        return f"{coordinate}_{'seconds' if last_part else 'minutes'}"
    return ""


def _names_part(heading: str) -> str:
    """Return the part of a coordinate that a heading such as “Min” or “Lat S” names, or ""."""
    words = _AXIS.sub("", heading.lower().replace("_", " ")).strip(" .()")
    return next((part for part, each in _PART_HEADINGS.items() if re.fullmatch(each, words)), "")


def _by_values(own: SheetColumn) -> str:
    """Return the column's name if its values show it, as those that alter other columns do."""
    if own.column == "site_name" and own.mostly(_is_position):
        return "position"
    if own.column in ("frequencies", "") and own.mostly(_is_repeat):
        return "repeat" if own.column or not _NOT_A_SHOWS_REPEAT.search(own.heading) else ""
    if own.column:
        return ""
    if own.mostly_like(_SURELY_FREQUENCIES) and not _BAND_EDGE_HEADING.search(own.heading):
        return "frequencies"
    if own.mostly(lambda value: re.search("(?i)nad|wgs", value) and is_readable(read_datum, value)):
        return "datum"
    if own.mostly(lambda value: is_readable(read_unit, value)):
        return "height_unit"
    is_zone = own.heading.lower() == "zone" or own.mostly_like(_SURELY_A_ZONE)
    is_named = own.mostly(lambda value: value[0].isalpha() and is_readable(read_zone_name, value))
    return "time_zone" if is_zone and is_named else ""


def _is_repeat(value: str) -> bool:
    return bool(re.search("[a-z]{3}ly|every|once", value.lower())) and is_readable(
        read_repeat, value
    )


def _is_position(value: str) -> bool:
    return len(value) > len("38.5, -98.5") and is_readable(read_position, value)


def settle_ties(columns: list[SheetColumn], kind: str) -> list[Problem]:
    """Leave one of the sheet's columns for each of the layout's, or several if it may repeat."""
    problems = []
    for wanted in layout_of(kind).columns:
        rivals = [each for each in columns if each.column == wanted.name]
        if len(rivals) < 2:
            continue
        winners, tied = _winners(rivals, wanted)
        for each in rivals:
            each.column = each.column if any(each is winner for winner in winners) else ""
        for each in tied:
            each.is_in_doubt = True
        if tied:
            both = " and ".join(quoted(each.label) for each in tied)
            detail = f"{both} could each be the column {wanted.name}. Only one of them can be used."
            problems.append(Problem("file", "unreadable", detail))
    return problems


def _winners(
    rivals: list[SheetColumn], wanted: Column
) -> tuple[list[SheetColumn], list[SheetColumn]]:
    """Return the columns to use, and those that cannot be told apart."""
    chosen = [each for each in rivals if each.is_chosen]
    numbered = [each for each in rivals if each.is_numbered and not each.is_chosen]
    if wanted.may_repeat and chosen:
        return chosen + numbered, []
    plain = chosen or [each for each in rivals if not each.is_numbered]
    best = max((each.score for each in plain), default=0)
    leaders = [each for each in plain if each.score == best]
    if wanted.may_repeat and len({each.heading for each in leaders}) == 1:
        return leaders + numbered, []
    # Two columns with the same values are one, and a second name does no harm by being left out.
    is_tie = (
        any(each.values != leaders[0].values for each in leaders) and wanted.name != "site_name"
    )
    return leaders[:1] + numbered, leaders if is_tie else []


def unheaded_problems(columns: list[SheetColumn], width: int) -> list[Problem]:
    """Return a problem for each unexplained column of values between the headings.

    Values beyond the first ``width`` columns refuse only their own rows.
    """
    for each in columns:
        if not (each.heading or each.column or each.is_chosen or _numbers_the_rows(each)):
            each.is_in_doubt = True
    unheaded = [
        each for each in columns if each.is_in_doubt and not each.heading and each.place < width
    ]
    return [
        Problem(
            "file",
            "no_heading",
            f"{each.label} has no heading, but has values such as {quoted_list(each.values[:3])}. "
            "Say what it is, or delete it.",
        )
        for each in unheaded
    ]


def _numbers_the_rows(column: SheetColumn) -> bool:
    counts = (list(map(str, range(first, first + len(column.values)))) for first in (0, 1))
    return column.place == 0 and column.values in counts
