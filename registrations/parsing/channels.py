"""Parse TV channels, and describe them with their frequencies."""

import re
from collections.abc import Iterable
from itertools import groupby

from protection.channels import RADIO_ASTRONOMY_CHANNEL, edges_mhz
from registrations.parsing.frequencies import read_frequencies
from registrations.parsing.text import UnreadableError, quoted, quoted_list, with_plain_dashes

_LABEL = re.compile(r"\b(channels?|chan|chs?|rf|dtv|tv)(?![a-z])\.?|#", re.IGNORECASE)
_CHANNEL = re.compile(r"(\d{1,3})(?:[.,]0+)?", re.ASCII)
_VIRTUAL = re.compile(r"\d{1,2} ?[.,-] ?\d{1,2}", re.ASCII)
_RANGE = re.compile(r"(\d{1,2})-(\d{1,2})", re.ASCII)
# A bare 518 is not taken for a frequency here, because 201 is as likely a slip for 21.
_FREQUENCY = re.compile(r"\d ?[kmg]hz|\d{3}[.,]\d*[1-9]|\d{3}-\d{3}|\d{6}", re.IGNORECASE)
_CHANNELS_AMONG_FREQUENCIES = re.compile(
    r"(?<![\d.-])(?<!\d{3},)\d\d?(?:-\d\d?)?(?![\d.-]| ?.hz)", re.I
)


class VirtualChannelError(UnreadableError):
    """The text is a virtual channel, such as 5.1, which need not be the broadcast channel."""


def read_channel(typed: str) -> int:
    """Return the number in text such as “19”, “Ch 19”, “19.0” or “503 MHz”."""
    if _FREQUENCY.search(typed) and len(channels := read_channels(typed)) == 1:
        return channels[0]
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
    """Return the sorted channels of a list such as “21, 23-25”, which may have frequencies too.

    A range skips channel 37.
    """
    plain = " ".join(_LABEL.sub(" ", with_plain_dashes(typed)).split())
    plain = re.sub(r" ?(-|\bto\b|\bthru\b|\bthrough\b) ?", "-", plain)
    channels = set[int]()
    if _FREQUENCY.search(plain):
        if re.search(r"(?i)[a-z]", re.sub(r"(?i)[kmg]hz|and", "", plain)):
            # Among names, a small number is not a channel.
            return read_frequencies(typed).channels
        channels.update(read_frequencies(_CHANNELS_AMONG_FREQUENCIES.sub(" ", plain)).channels)
        plain = " ".join(_CHANNELS_AMONG_FREQUENCIES.findall(plain))
    # A spreadsheet may have turned 21 into 21.0.
    plain = re.sub(r"[.,]0+\b", "", plain)
    unreadable = []
    for part in filter(None, re.split(r"[\s,;/|&]+|and", plain)):
        span = _RANGE.fullmatch(part)
        if span and int(span[1]) < int(span[2]):
            channels |= set(range(int(span[1]), int(span[2]) + 1)) - {RADIO_ASTRONOMY_CHANNEL}
        elif part.isascii() and part.isdecimal() and len(part) <= 2:
            channels.add(int(part))
        else:
            unreadable.append(part)
    if unreadable:
        raise UnreadableError(f"Not a channel: {quoted_list(unreadable)}. List them as 21, 23-25.")
    return sorted(channels)


def describe_channels(channels: Iterable[int]) -> str:
    """Return each run of neighbouring channels, with its frequencies in brackets."""

    def run_of(numbered: tuple[int, int]) -> tuple[int, int]:
        """Return what the channels share that follow each other in number and in frequency."""
        index, channel = numbered
        lower_mhz, upper_mhz = edges_mhz(channel)
        return channel - index, lower_mhz - index * (upper_mhz - lower_mhz)

    parts = []
    for _, numbered in groupby(enumerate(sorted(channels)), run_of):
        run = [channel for _, channel in numbered]
        numbers = f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0])
        parts.append(f"{numbers} ({edges_mhz(run[0])[0]}–{edges_mhz(run[-1])[1]} MHz)")
    return ", ".join(parts)
