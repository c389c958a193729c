"""Parse TV channels, given by number or by a microphone's frequency."""

import re

from protection.channels import RADIO_ASTRONOMY_CHANNEL, channels_between, edges_mhz
from registrations.parsing.text import UnreadableError, quoted, with_plain_dashes

_LABEL = re.compile(r"\b(channels?|chan|chs?|rf|dtv|tv)(?![a-z])\.?|#", re.IGNORECASE)
_CHANNEL = re.compile(r"(\d{1,3})(?:[.,]0+)?", re.ASCII)
_VIRTUAL = re.compile(r"\d{1,2} ?[.,-] ?\d{1,2}", re.ASCII)
_RANGE = re.compile(r"(\d{1,2})-(\d{1,2})", re.ASCII)
_FIGURE = re.compile(
    r"(?<![\w.])(\d+(?:\.\d+|,\d+(?![.,]?\d))?) ?([kmg]hz)?(?!\w|\.\d)", re.I | re.A
)
_TO_MHZ = {"khz": 0.001, "mhz": 1, "ghz": 1000}
# 47 CFR 74.861(e)(5) allows a microphone a bandwidth of 200 kHz.
_HALF_WIDTH_MHZ = 0.1


class VirtualChannelError(UnreadableError):
    """The text is a virtual channel, such as 5.1, which need not be the broadcast channel."""


def read_channel(typed: str) -> int:
    """Return the number in text such as “19”, “Ch 19” or “19.0”."""
    plain = _LABEL.sub("", with_plain_dashes(typed)).strip(" :-")
    found = _CHANNEL.fullmatch(plain)
    is_negative = typed.lstrip().startswith("-")
    if found and not is_negative:
        return int(found[1])
    if _VIRTUAL.fullmatch(plain):
        raise VirtualChannelError(
            f"{quoted(typed)} is a number that viewers know. Give the broadcast (RF) channel."
        )
    raise UnreadableError(f"{quoted(typed)} is not one channel. Give its number, such as 19.")


def read_channels(typed: str) -> list[int]:
    """Return the sorted channels of a list such as “21, 23-25”. A range skips channel 37."""
    plain = " ".join(_LABEL.sub(" ", with_plain_dashes(typed)).split())
    plain = re.sub(r" ?(-|\bto\b) ?", "-", plain)
    # A spreadsheet may have turned 21 into 21.0.
    plain = re.sub(r"[.,]0+\b", "", plain)
    channels = set[int]()
    for part in filter(None, re.split(r"[\s,;/|&]+|and", plain)):
        span = _RANGE.fullmatch(part)
        if span and int(span[1]) < int(span[2]):
            channels |= set(range(int(span[1]), int(span[2]) + 1)) - {RADIO_ASTRONOMY_CHANNEL}
        elif part.isascii() and part.isdecimal() and len(part) <= 2:
            channels.add(int(part))
        else:
            raise UnreadableError(f"{quoted(part)} is not a channel. List them as 21, 23-25.")
    return sorted(channels)


def read_frequencies(typed: str) -> dict[float, list[int]]:
    """Return each frequency in MHz with its TV channel, or with two if it straddles an edge.

    Lists from coordination software also number their rows, groups and presets. Those numbers are
    skipped.
    """
    found: dict[float, list[int]] = {}
    _require_unambiguous_commas([figure for figure, _ in _FIGURE.findall(typed) if "," in figure])
    for line in typed.splitlines():
        figures = [
            (figure, unit)
            for figure, unit in _FIGURE.findall(line)
            if unit or not _is_row_number(figure)
        ]
        if not figures and re.fullmatch(r"[\d\s,;]*\d[\s,;]*", line):
            raise UnreadableError(f"{quoted(line)} has no frequency in MHz, such as 518.200.")
        for figure, unit in figures:
            megahertz = _megahertz(figure, unit.lower())
            found[megahertz] = _channels_of(megahertz)
    if not found:
        raise UnreadableError("There is no frequency in this. Give them in MHz, such as 518.200.")
    return found


def _is_row_number(figure: str) -> bool:
    return figure.isdecimal() and len(figure) <= 2


def _require_unambiguous_commas(figures: list[str]) -> None:
    """Refuse a figure such as “518,542”, if every comma could equally separate two frequencies."""
    fractions = (figure.partition(",")[2] for figure in figures)
    if figures and all(len(each) == 3 and 470 <= int(each) <= 698 for each in fractions):
        raise UnreadableError(
            f"{quoted(figures[0])} could be one frequency or two. "
            "Use a decimal point, or put a space after the comma."
        )


def _megahertz(figure: str, unit: str) -> float:
    """Convert a figure to MHz. With no unit, it is in kHz if it is too large to be in MHz."""
    value = float(figure.replace(",", "" if unit == "khz" else "."))
    if not unit:
        unit = "khz" if value > 50_000 else "mhz"
    return round(value * _TO_MHZ[unit], 4)


def _channels_of(megahertz: float) -> list[int]:
    lower, upper = edges_mhz(RADIO_ASTRONOMY_CHANNEL)
    if lower < megahertz < upper:
        raise UnreadableError(
            f"{megahertz:g} MHz is in channel 37, which is kept for radio astronomy and medical "
            "telemetry. Retune that microphone."
        )
    edges = (round(megahertz + side * _HALF_WIDTH_MHZ, 4) for side in (-1, 1))
    if channels := channels_between(*edges):
        return channels
    raise UnreadableError(
        f"{megahertz:g} MHz is in no TV channel from 2 to 51, so no device uses it. Leave it out."
    )
