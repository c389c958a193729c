"""Find the figures in a list of frequencies, and tell them from models' names and other numbers."""

import re
from typing import NamedTuple

from protection.channels import band_of, channels_between

_UNIT = r"[kmg]?hz"
_NUMBER = r"\d{1,10}(?:\.\d{1,12})?"
_FIGURE = re.compile(
    rf"(?<![^\W_])(?<!\d\.)(?P<lower>{_NUMBER}) ?(?P<lower_unit>{_UNIT})?"
    rf"(?: ?(?:--?|~|\.\.|to|thru|through) ?(?P<upper>{_NUMBER}) ?(?P<upper_unit>{_UNIT})?)?"
    r"(?![^\W_]|\.\d)",
    re.IGNORECASE | re.ASCII,
)
_BETWEEN = re.compile(rf"between ({_NUMBER} ?(?:{_UNIT})?) and", re.IGNORECASE)
# Another way to join a range's ends, the first of which may have a label: “470 (ch 14) up to 488”.
_OTHER_JOIN = re.compile(
    rf"(\d ?(?:{_UNIT})?)(?: ?\([^()]{{1,20}}\) ?(?:-|to|thru|through)"
    r"| ?(?:up to|until|→|->))(?= ?\d)",
    re.IGNORECASE,
)
_TO_MHZ = {"hz": 1e-6, "khz": 0.001, "mhz": 1, "ghz": 1000}
# No TV channel is below this many MHz.
_LOWEST_MHZ = 54
_LOWEST_UHF_MHZ = 470
# Microphones were once allowed up to this many MHz, so older ones' ranges may end here.
_HIGHEST_MHZ = 806

# The prefixes of the makers' model numbers, and other words that a serial number follows.
_NUMBERED = (
    "ew|xsw|sk[mp]?|e[mk]|sr|mk[eh]|mm[dk]|e|psm|axt|ur|ksm|sm|beta|atw|[dw]ms|dsr|dpt|dht|ivm|"
    "dpa|ucr|re|uwp|dwt|dwr|act|mcr|mtp|evolution|model|room|row|no|#"
)
_NOT_FREQUENCIES = re.compile(
    "|".join(
        [
            r"\bew ?\d{3}-\d{3}[ -]G[1-4]\b",
            rf"(?<!\w)(?:{_NUMBERED})\.?[ -]?\d{{1,4}}(?![\w.]| ?{_UNIT}| ?- ?\d{{3}}(?![\d.]))",
            r"(?<![\d.])\d{3,4}[ -](?:G[1-4]|series)\b",
            r"(?<![\d.])-?\d+(?:\.\d+)? ?(?:(?:db[mi]?|mw|ms)\b|%)",
            r"(?<![\d.])\d\d?(?:\.\d)? ?[wv]\b",
            r"\b(?:s/?n|serial)\b\W{0,3}\d+(?![\d.])|\(?\b\d{3}\)?[ -]\d{3}-\d{4}\b",
            r"(?<![\d.])0\d+(?![\d.])",
            # Dates, times and version numbers.
            r"\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{2,4}|(?<=[a-z] )20[2-9]\d\b",
            r"\d\d?:\d\d(?![\d.]) ?(?:[ap]m)?",
            r"(?<![\d.])\d\d?(?:\.\d+){2,}",
            # The number of a row or a microphone, with a dash or a bracket.
            r"(?<![\d.])(?:[1-4]?\d|5[0-3])(?: ?--?(?= ?\d{3})|\)(?= ?\d{3}))",
        ]
    ),
    re.IGNORECASE,
)
_DAMAGED = re.compile(
    "|".join(
        [
            # A letter in place of a digit, or a second decimal point.
            r"\d[lOoI][\dlOoI]?\.\d|\d{3}\.(?![km]?hz|to)\d*[a-z](?<![kmght])|[a-z]\d{3}\.\d",
            r"\d{3}\.\d+\.\d|\d{3}\.\d+(?!to|thr|[kmg]?hz)[a-z]|\d{11}",
            r"[a-z]\d\d\.\d{3}",
            # A space in place of the decimal point.
            r"(?<![\d.])[4-6]\d\d [0-37-9]\d\d(?![\d.])|\d{3}\. \d{3}(?![\d.])",
            # A range that has one end, or three.
            r"\d{3}(\.\d+)? ?([km]hz)? ?(-|\+|to|thru|through)\s*$|^-\d{3}",
            r"\d{3}(\.\d+)?( ?- ?\d{3}(\.\d+)?){2}",
        ]
    ),
    re.IGNORECASE,
)
_CONNECTIVE = re.compile(r"and|or|from|on|at|freq\w*|[km]hz", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(
    r"(?<![\w.])(?<!\d{3},)(5[4-9]|[6-9]\d|\d{3}),(\d{1,4})(?!\d|\.\d|,\d{3}(?!\d))"
)
_GROUPED_HZ = re.compile(r"(?<![\d.,])(\d{2,3}),(\d{3}),(\d{3}(?= ?hz)|000\b(?![.,]\d))", re.I)
_GROUPS_OF_THREE = re.compile(r"(?<![\d.])\d{3}(?:,\d{3})+(?!\d|\.\d| ?k?hz)", re.IGNORECASE)


class Figure(NamedTuple):
    """A number or a range in the text, taken as a frequency."""

    text: str
    lower_mhz: float
    upper_mhz: float
    # Whether it has a unit, a fraction, two ends or the size of kHz, and so cannot be a name.
    is_clear: bool
    # Whether it has no unit and is too small for a frequency, as the number of a row is.
    is_small: bool
    follows_word: bool
    # Whether it looks like a range, and may be a name and a frequency, or a mistyped one.
    is_doubtful_range: bool


def figures_in(text: str) -> list[Figure]:
    """Return the figures in text that has no decimal commas."""
    text = _BETWEEN.sub(r"\1 to", text)
    return [_figure(found) for found in _FIGURE.finditer(text)]


def _figure(found: re.Match[str]) -> Figure:
    lower = found["lower"]
    upper = found["upper"] or lower
    lower_unit = found["lower_unit"] or found["upper_unit"]
    upper_unit = found["upper_unit"] or lower_unit
    largest = max(float(lower), float(upper))
    is_whole = found[0].strip().isdecimal()
    is_small = not lower_unit and largest < (100 if is_whole else _LOWEST_MHZ)
    before = found.string[max(found.start() - 20, 0) : found.start()]
    word = re.search(r"([a-z]+)[ -]$", before, re.IGNORECASE)
    follows_word = bool(word and not _CONNECTIVE.fullmatch(word[1]))
    lower_mhz, upper_mhz = _megahertz(lower, lower_unit), _megahertz(upper, upper_unit)
    # In “Pack 101 - 518.200” the two ends are not written alike.
    may_be_name = not found["lower_unit"] and lower.isdecimal() and len(lower) <= 3 < len(upper)
    crosses_bands = lower_mhz < _LOWEST_UHF_MHZ <= upper_mhz
    return Figure(
        text=found[0].strip(),
        lower_mhz=lower_mhz,
        upper_mhz=upper_mhz,
        is_clear=not is_small and (not is_whole or largest > 50_000),
        is_small=is_small,
        follows_word=follows_word,
        is_doubtful_range=(may_be_name and (follows_word or crosses_bands))
        or (not upper_unit and lower_mhz < _HIGHEST_MHZ < upper_mhz),
    )


def _megahertz(number: str, unit: str | None) -> float:
    """Convert a number to MHz. With no unit, its size tells whether it is in MHz, kHz or Hz."""
    value = float(number)
    if unit is None:
        unit = "hz" if value > 50_000_000 else "khz" if value > 50_000 else "mhz"
    return round(value * _TO_MHZ[unit.lower()], 4)


def without_names(text: str) -> str:
    """Blank out the numbers that are not frequencies: models, signal levels, dates and the like."""
    return _NOT_FREQUENCIES.sub(" _ ", " ".join(text.split()))


def is_damaged(text: str) -> bool:
    """Return whether the text has something that was meant as a frequency, and is mistyped."""
    return bool(_DAMAGED.search(without_names(text)))


def with_plain_ranges(text: str) -> str:
    """Rewrite a range such as “470 up to 488” or “470 → 488” as “470 to 488”."""
    return _OTHER_JOIN.sub(r"\1 to ", text)


def with_decimal_points(line: str) -> str:
    """Replace the comma in “518,200” by a point. In kHz or in MHz, the frequency is the same."""
    line = _GROUPED_HZ.sub(r"\1\2\3", line)
    line = re.sub(r"(?i)(?<![\d.])(\d{2,3}),(\d{3})(?=(?: ?- ?\d+,\d{3})? ?khz)", r"\1\2", line)
    return _DECIMAL_COMMA.sub(r"\1.\2", line)


def unclear_commas(text: str) -> list[str]:
    """Return the figures such as “518,542”, whose commas may or may not separate frequencies."""
    unclear = []
    pairs = []
    for run in _GROUPS_OF_THREE.findall(text):
        groups = list(map(int, run.split(",")))
        if len(groups) == 2:
            pairs.append(run)
        # Microphones are tuned in steps of 25 kHz, so these groups could be fractions.
        elif len(groups) % 2 == 0 and all(each % 25 == 0 for each in groups[1::2]):
            unclear.append(run)
    # One figure that must have a decimal comma shows that the others have one too.
    if all(map(_is_two_frequencies, pairs)):
        unclear += pairs
    return unclear


def _is_two_frequencies(pair: str) -> bool:
    first, second = (channels_between(int(each), int(each)) for each in pair.split(","))
    return bool(first and second and band_of(first[0]) == band_of(second[0]))
