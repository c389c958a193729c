"""Parse the TV stations that a text names, each with any channel that is written beside it."""

import re
from collections.abc import Callable
from typing import NamedTuple

from registrations.parsing.text import UnreadableError, quoted, quoted_list, with_plain_dashes

_CALL_SIGN = r"[KW][A-Z]{2,3}(?:TV|DT|LD|LP|CD|CA)?|[KW]\d\d[A-Z]{2}D?|[CX][A-Z]{3,4}"
_SUFFIX = r"(?:TV|DT|HD|LD|LP|CD|CA|D|TDT)\d?"
_NETWORKS = {
    *("ABC", "CBC", "CBS", "CTV", "CW", "FOX", "IND", "INDEPENDENT", "ION", "METV", "MNT", "MYTV"),
    *("NBC", "PBS", "TBN", "TELEMUNDO", "UNIMAS", "UNIVISION", "COZI", "COMET"),
}
_FILLERS = {"AND", "CH", "CH.", "CHANNEL", "RF", "ON", "-", ":", "#"}
# This is one call sign, perhaps with a suffix, which is what nearly every cell holds.
_SINGLE = re.compile(rf"[A-Z0-9]+(?:[- ]{_SUFFIX})?", re.IGNORECASE)
# Canadian stations that share a call sign have a number in brackets, as in CKCO-DT(1).
_TOKEN = re.compile(r"[()\[\]]|[^\s,;/|&+:()\[\]]+(?:\(\d\))?")
_HYPHEN_BETWEEN_STATIONS = re.compile(rf"-(?=(?:{_CALL_SIGN})(?![A-Z0-9]))")
_NUMBER = re.compile(r"(?:CH|RF|#)?\.?(\d\d?)([.-]\d\d?)?")


class NamedStation(NamedTuple):
    call_sign: str
    channel: str = ""


def read_stations(
    typed: str, is_known: Callable[[str], object]
) -> tuple[list[NamedStation], list[str]]:
    """Return the stations in text such as “WAAA 26 (PBS), WBBB-TV”, and the words about them.

    ``is_known`` tells whether a word is a station's call sign, whatever it looks like.
    """
    if _SINGLE.fullmatch(typed):
        return [NamedStation(typed)], []
    call_signs: list[str] = []
    # Each number, and how many stations come before it.
    numbers: list[tuple[str, int]] = []
    descriptions: list[str] = []
    left_over: list[str] = []
    in_brackets = False
    plain = _HYPHEN_BETWEEN_STATIONS.sub(" ", with_plain_dashes(typed).upper())
    for token in _TOKEN.findall(plain):
        number = _NUMBER.fullmatch(token)
        if token in "()[]":
            in_brackets = token in "(["
        elif token in _FILLERS:
            continue
        elif call_signs and re.fullmatch(f"-?{_SUFFIX}", token):
            call_signs[-1] += f"-{token.lstrip('-')}"
        elif number and not number[2]:
            numbers.append((number[1], len(call_signs)))
        elif number or token in _NETWORKS:
            descriptions.append(token)
        elif is_known(token) or not (in_brackets or (call_signs and not _looks_like_one(token))):
            call_signs.append(token)
        else:
            (descriptions if in_brackets else left_over).append(token)
    # A station's number follows it, unless the text begins with a number.
    shift = 0 if numbers and numbers[0][1] == 0 else -1
    channels = {place + shift: number for number, place in numbers}
    if left_over or len(channels) < len(numbers) or len(call_signs) in {0, *channels}:
        unclear = quoted_list(left_over or [number for number, _ in numbers] or [typed])
        raise UnreadableError(
            f"Not understood in {quoted(typed)}: {unclear}. Give only call signs, such as WAAA-TV."
        )
    stations = (
        NamedStation(each, channels.get(place, "")) for place, each in enumerate(call_signs)
    )
    return list(dict.fromkeys(stations)), descriptions


def require_one_call_sign(typed: str) -> str:
    """Return the text, unless it has a second call sign, which would be taken for a suffix."""
    if not _SINGLE.fullmatch(typed):
        words = [each for each in re.findall(r"\w+", typed.upper())[1:] if each not in _NETWORKS]
        if any(re.fullmatch(_CALL_SIGN, each) for each in words):
            raise UnreadableError(f"{quoted(typed)} has several call signs. Give only one here.")
    return typed


def _looks_like_one(token: str) -> bool:
    return bool(re.fullmatch(_CALL_SIGN, token.partition("-")[0]))
