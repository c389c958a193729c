"""Parse microphones' frequencies: a list, ranges, or the report of a coordination program.

Every figure must be a frequency, or clearly something else, such as part of a model's name.
"""

import csv
import re
from collections import Counter, defaultdict
from enum import Enum
from typing import NamedTuple

from protection.channels import RADIO_ASTRONOMY_CHANNEL, channels_between, edges_mhz
from registrations.parsing.frequency_figures import (
    Figure,
    figures_in,
    is_damaged,
    unclear_commas,
    with_decimal_points,
    with_plain_ranges,
    without_names,
)
from registrations.parsing.text import UnreadableError, in_plain_characters, quoted, quoted_list

MAX_LENGTH = 100_000
# 47 CFR 74.861(e)(5) allows a microphone a bandwidth of 200 kHz.
_HALF_WIDTH_MHZ = 0.1

# These words say that there is more to protect than the figures give.
_VAGUE = re.compile(
    r"\b(tb[adc]|etc|unknown|others?|more|all|above|below|except|around|plus)\b"
    r"|\b(and|or) (up|down|higher|lower)\b|\b(on|up)wards?\b|\b(not|up to|under|over) \d"
    r"|\+/?-|[±?<>…]|\.\.\.",
    re.IGNORECASE,
)
# A text that has both of these gives a range as two frequencies.
_RANGE_ENDS = [
    re.compile(rf"\b({words})\b(?! (?!freq|end|edge|limit|[km]hz)[a-z])", re.IGNORECASE)
    for words in ("low|lower|lowest|min|start|bottom", "high|higher|highest|upper|max|stop|end|top")
]
# The range that a receiver can be tuned over, in brackets after its band's name.
_TUNING_RANGE = re.compile(
    r"\b[A-Z]{1,2}\d{0,2}[Aw+]? ?\(\d{3} ?- ?\d{3}(?: ?MHz)?\)(?=.*\d{3}\.\d)"
)
# Channels that are named besides the frequencies, and not as a label of one.
_ALSO_CHANNEL = re.compile(
    r"(\band|\balso|&) (tv |rf )?(channels?|chs?|tv)\.? ?\d|"
    r"\b(channels|chs)\.? ?\d|\b(channel|ch|tv)\.? ?\d\d? ?(-|to) ?\d\d?\b(?!\.\d)",
    re.IGNORECASE,
)
_CHANNEL = re.compile(r"\W*(?:tv ?)?(?:channels?|chs?|tv|rf)\b\.? ?(\d\d?)\W*", re.IGNORECASE)
_LETTER = re.compile(r"[^\W\d_]")
_FOOTER = re.compile(r"\W*(created|generated|printed|exported)\b", re.IGNORECASE)

# The headings of a report's table.
_FREQUENCY_HEADING = re.compile(
    r"(backup|spare|primary|[rt]x|center)? ?(freq\.?|frequency|mhz|khz)( ?\d)?( ?\W?[km]hz\W?)?"
)
_LIMIT_HEADING = re.compile(r"(min|max) ?frequency|tolerance|.*\b(band|range|bandwidth|step)")
# Wireless Workbench ends its report with the frequencies that it was told to search or avoid.
_SETTINGS_TITLE = re.compile(
    r"\W*(frequency coordination parameters|(other )?(in|ex)clusions|active tv channels)[\W\d]*",
    re.IGNORECASE,
)


class _Fault(Enum):
    LEFT_OVER = "Not understood: {}. Write each frequency as 518.200, or a range as 470-608 MHz."
    NAME_OR_FREQUENCY = (
        "{} could be a frequency, or part of a name. Write it as 518.000, or leave it out."
    )
    COMMAS = (
        "{} could be one frequency or two. Use a decimal point, or put a space after the comma."
    )
    RANGE = (
        "{} may or may not be a range. Write a range as 470-608 MHz, and a name as Lead: 518.200."
    )
    BACKWARDS = "A range goes from a lower frequency to a higher one, and this does not: {}."
    CHANNEL_37 = (
        "In channel 37, which is kept for radio astronomy and medical telemetry: {}. "
        "Retune that equipment."
    )
    OUTSIDE = (
        "In no TV channel from 2 to 51, so no device uses it: {}. Correct it, or leave it out."
    )


class Tuning(NamedTuple):
    """One frequency, whose two ends are equal, or a range of frequencies."""

    lower_mhz: float
    upper_mhz: float

    @property
    def is_range(self) -> bool:
        return self.lower_mhz != self.upper_mhz

    @property
    def channels(self) -> list[int]:
        """Return its TV channels. A frequency near the edge of a channel has two."""
        margin = 0 if self.is_range else _HALF_WIDTH_MHZ
        lower_mhz = round(self.lower_mhz - margin, 4)
        return channels_between(lower_mhz, round(self.upper_mhz + margin, 4))


class Frequencies(NamedTuple):
    tunings: list[Tuning]
    # Sentences that say what else the text held, for the person to check.
    notes: list[str]

    @property
    def channels(self) -> list[int]:
        return sorted({channel for each in self.tunings for channel in each.channels})

    @property
    def microphones(self) -> dict[int, int]:
        """Return the number of microphones on each channel. A range does not tell that."""
        singles = (each for each in self.tunings if not each.is_range)
        return dict(
            sorted(Counter(channel for each in singles for channel in each.channels).items())
        )


def read_frequencies(typed: str) -> Frequencies:
    """Return the frequencies in the text, or raise one error that names every bad value."""
    if len(typed) > MAX_LENGTH:
        raise UnreadableError(f"A list of frequencies is limited to {MAX_LENGTH:,} characters.")
    text = with_plain_ranges(in_plain_characters(typed))
    lines = [line for line in text.splitlines() if line.strip()]
    reader = _Reader()
    if any(map(_table_of, lines)):
        reader.read_report(lines)
    else:
        reader.read_list(lines)
    return reader.result()


class _Table(NamedTuple):
    """A table in a report: the separator of its cells, and its headings in lower case."""

    separator: str
    headings: list[str]


def _table_of(line: str) -> _Table | None:
    """Return the table that this line heads, if one of its cells is a heading for frequencies."""
    for separator in "\t;|,":
        headings = [each.strip(' "') for each in line.lower().split(separator)]
        is_heading = len(headings) > 1 and any(map(_FREQUENCY_HEADING.fullmatch, headings))
        if is_heading and not re.search(r"\d{3}", line):
            return _Table(separator, headings)
    return None


class _Field(NamedTuple):
    """The text between two separators of a line."""

    text: str
    figures: list[Figure]
    # How many of the figures are large enough to be frequencies, and whether one surely is.
    candidates: int
    has_clear: bool
    has_words: bool


def _field_of(text: str) -> _Field:
    figures = figures_in(without_names(text))
    return _Field(
        text,
        figures,
        candidates=sum(not each.is_small for each in figures),
        has_clear=any(each.is_clear for each in figures),
        has_words=bool(_LETTER.search(re.sub(r"(?i)[kmg]?hz|\b(and|or|to)\b", "", text))),
    )


class _Reader:
    """Collects the frequencies of one text, with whatever is wrong or was passed over."""

    def __init__(self) -> None:
        self._tunings: list[Tuning] = []
        self._faults: dict[_Fault, list[str]] = defaultdict(list)
        self._names: list[str] = []
        self._notes: list[str] = []

    def result(self) -> Frequencies:
        if self._faults:
            sentences = (
                fault.value.format(quoted_list(bad)) for fault, bad in self._faults.items()
            )
            raise UnreadableError(" ".join(sentences))
        if not self._tunings:
            raise UnreadableError("There is no frequency in this. Give them in MHz, as in 518.200.")
        if self._names:
            self._notes.append(f"Taken as names, not frequencies: {quoted_list(self._names[:20])}.")
        return Frequencies(list(dict.fromkeys(self._tunings)), self._notes)

    def read_list(self, lines: list[str]) -> None:
        """Read frequencies that are listed along a line, or one to a line with their names."""
        text = "\n".join(lines)
        ends = [each.search(text) for each in _RANGE_ENDS]
        if ends[0] and ends[1] and not re.search(r"\d{3} ?([km]hz)? ?(-|to) ?\d", text, re.I):
            self._faults[_Fault.RANGE].append(f"{ends[0][0]} … {ends[1][0]}")
        if bands := _TUNING_RANGE.findall(text):
            self._notes.append(f"Taken as tuning ranges, and left out: {quoted_list(bands[:20])}.")
            text = _TUNING_RANGE.sub("", text)
        if unclear := unclear_commas(text):
            self._faults[_Fault.COMMAS] += unclear
            text = re.sub("|".join(map(re.escape, unclear[:100])), " ", text)
        for number, line in enumerate(text.splitlines(), 1):
            if _FOOTER.match(line):
                self._add_unmistakable(line)
            else:
                self._read_line(line, is_numbered=len(lines) > 1, may_be_title=number < len(lines))

    def _read_line(self, line: str, *, is_numbered: bool, may_be_title: bool) -> None:
        texts = (each.strip(' "') for each in re.split(r"[\t,;|]", with_decimal_points(line)))
        fields = [_field_of(text) for text in texts if text]
        count = sum(field.candidates for field in fields)
        in_columns = "\t" in line.strip()
        # Such a line describes one microphone, so its small numbers are groups, presets and so on.
        is_record = in_columns or (count == 1 and any(field.has_words for field in fields))
        has_clear = any(field.has_clear for field in fields)
        already_read = len(self._tunings)
        for place, field in enumerate(fields):
            is_incomplete = _VAGUE.search(field.text) or _ALSO_CHANNEL.search(field.text)
            if is_incomplete or is_damaged(field.text):
                self._faults[_Fault.LEFT_OVER].append(field.text)
            is_row_numbered = place == 0 and (
                len(field.figures) > 1 or (is_numbered and count == 1)
            )
            for order, figure in enumerate(field.figures):
                if figure.is_small:
                    if not (is_record or field.has_words or (is_row_numbered and order == 0)):
                        self._faults[_Fault.LEFT_OVER].append(figure.text)
                elif figure.is_clear or not has_clear:
                    self._add(figure)
                else:
                    self._read_whole_number(figure, field, in_columns=in_columns)

        channels = {each for tuning in self._tunings[already_read:] for each in tuning.channels}
        names = [field for field in fields if field.has_words and not field.candidates]
        # In a list, either each frequency has a name, or only the first field is one.
        all_are_names = is_record or 0 < count <= len(names)
        for field in names:
            is_name = all_are_names or (field is fields[0] if count else may_be_title)
            if is_name and (in_columns or not _names_other_channel(field.text, channels)):
                self._names.append(field.text)
            else:
                self._faults[_Fault.LEFT_OVER].append(field.text)

    def _read_whole_number(self, figure: Figure, field: _Field, *, in_columns: bool) -> None:
        """Read a figure such as “500” that stands on a line with an unmistakable frequency."""
        is_in_band = bool(Tuning(figure.lower_mhz, figure.upper_mhz).channels)
        is_name = not is_in_band if field.has_clear else in_columns
        if not figure.follows_word:
            if is_in_band or not in_columns:
                self._add(figure)
        elif is_name:
            self._names.append(figure.text)
        else:
            self._faults[_Fault.NAME_OR_FREQUENCY].append(figure.text)

    def read_report(self, lines: list[str]) -> None:
        """Read a report, whose tables have headings, and whose other lines are titles."""
        table = None
        for line in lines:
            if _SETTINGS_TITLE.fullmatch(line):
                title = quoted(line.strip('",;\t '))
                self._notes.append(f"From {title} on, the report lists settings, not microphones.")
                return
            if heads := _table_of(line):
                table = heads
            elif table and table.separator in line:
                self._read_row(line, table)
            else:
                self._add_unmistakable(line)

    def _read_row(self, line: str, table: _Table) -> None:
        if table.separator == ",":
            # Wireless Workbench writes a decimal comma without quotation marks.
            line = re.sub(r"(?<![\d.])(\d{3}),(\d{3} MHz)", r"\1.\2", line)
        cells = [each.strip() for each in next(csv.reader([line], delimiter=table.separator))]
        by_heading = dict(zip(table.headings, cells, strict=False))
        # Wireless Systems Manager lists bands to search or avoid. Type 0 is a single frequency.
        is_band = by_heading.get("minfrequency") != by_heading.get("maxfrequency")
        if is_band and by_heading.get("type") != "0":
            self._notes.append(f"{quoted(cells[0])} is a band to search or avoid, and is left out.")
            return
        already_read = len(self._tunings)
        without_figures = []
        headings = table.headings + [""] * len(cells)
        for heading, cell in zip(headings, cells, strict=False):
            if _FREQUENCY_HEADING.fullmatch(heading):
                if re.search(r"\d{3}|\d\.\d", cell):
                    self._read_line(cell, is_numbered=False, may_be_title=False)
                elif cell.strip("- "):
                    without_figures.append(cell)
            elif not _LIMIT_HEADING.fullmatch(heading):
                self._add_unmistakable(cell)
        # Some reports put the frequency in the cell after its heading's.
        is_title = _FOOTER.match(line) or "frequenc" in line.lower()
        if without_figures and len(self._tunings) == already_read and not is_title:
            self._faults[_Fault.LEFT_OVER] += without_figures

    def _add_unmistakable(self, text: str) -> None:
        """Add any TV frequency with a fraction or a unit, in text that is not meant to have one."""
        for figure in figures_in(without_names(text)):
            is_written_out = "." in figure.text or "hz" in figure.text.lower()
            if is_written_out and Tuning(figure.lower_mhz, figure.upper_mhz).channels:
                self._add(figure)

    def _add(self, figure: Figure) -> None:
        tuning = Tuning(figure.lower_mhz, figure.upper_mhz)
        lower_37, upper_37 = edges_mhz(RADIO_ASTRONOMY_CHANNEL)
        is_in_37 = lower_37 <= tuning.lower_mhz and tuning.upper_mhz <= upper_37
        is_on_edge = not tuning.is_range and tuning.lower_mhz in (lower_37, upper_37)
        if figure.is_doubtful_range:
            self._faults[_Fault.RANGE].append(figure.text)
        elif tuning.lower_mhz > tuning.upper_mhz:
            self._faults[_Fault.BACKWARDS].append(figure.text)
        elif is_in_37 and not is_on_edge:
            self._faults[_Fault.CHANNEL_37].append(figure.text)
        elif not tuning.channels:
            self._faults[_Fault.OUTSIDE].append(figure.text)
        else:
            self._tunings.append(tuning)


def _names_other_channel(field: str, channels: set[int]) -> bool:
    """Return whether the field may be a TV channel that no frequency on its line is in."""
    named = _CHANNEL.fullmatch(field)
    if not named:
        return False
    # Beside a frequency, a low number is one of a receiver's own channels.
    return not channels or (int(named[1]) >= 14 and int(named[1]) not in channels)
