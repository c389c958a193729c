"""Recognize a column by its heading alone."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from registrations.parsing.time_zones import LOCAL
from registrations.sheets import conventions
from registrations.sheets.layouts import layout_of

# Each regular expression, and the standard word that replaces it in a heading.
_SPELLINGS = {
    "lat": "latitude",
    "lon|long|lng": "longitude",
    "latd": "latitude",
    "long?d": "longitude",
    "ch|chan|chnl": "channel",
    "chs": "channels",
    "call ?signs?|call letters|calls?": "call",
    "stations": "station",
    "e mail": "email",
    "tel|telephone|ph|mobile|cell": "phone",
    "addr": "address",
    "organisation|org": "organization",
    "rx|rcvd|recd|receives?|receiving|reception": "received",
    "tx|xmtr": "transmitter",
    "freqs?|frequency": "frequencies",
    "mins?|minute": "minutes",
    "secs?|second": "seconds",
    "meters?|metres?": "m",
    "feet|foot": "ft",
    "ht|hgt": "height",
    "ant": "antenna",
    # These words do not help to identify a column, so they are dropped.
    "the|of|in|for|tv|numbers?|no|num|nr|optional|required|local|[km]hz|gps|decimal|dec|dd|dms|"
    "ddd|d?ddmmss|deg(rees?)?|yyyy mm|hh mm( ss)?|24 ?(h|hr|hour)": "",
}
# Each mark or ending, and the word that it stands for.
_MARKS = {
    r"['’]s\b|\(s\)": "",
    r"\(in\.?\)|(?<=height) ?\(?\"": " inches",
    r"(?<=height) ?\(?['′’]|(?<=agl) ?\(?['′’]": " ft",
}
_FURTHER = "backup|spare|additional|other|2 ?nd|3 ?rd|seconds|third|secondary|alt|alternate|also"
_NUMBERED = re.compile(rf"(.+) (?:\d\d?|[a-d]|{_FURTHER})|(?:{_FURTHER}) (.+)")


class Match(NamedTuple):
    """The column that a heading names, and how surely. A higher score wins a tie."""

    column: str
    score: int
    # Whether it is one of several, as “Station 2” is.
    is_numbered: bool = False


def normalise_heading(heading: str) -> str:
    """Reduce a heading to lower-case standard words: “Site Lat. (deg)” becomes “site latitude”."""
    text = unicodedata.normalize("NFKC", heading[:100])
    text = re.sub(r"(?<=[a-z])(?=[A-Z](?!z\b)|\d)|(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold()
    for marks, word in _MARKS.items():
        text = re.sub(marks, word, text)
    words = " ".join(re.findall(r"[a-z0-9]+", text))
    for spellings, word in _SPELLINGS.items():
        words = re.sub(rf"\b({spellings})\b", word, words)
    return " ".join(words.split())


@lru_cache(maxsize=8192)
def recognise(heading: str, kind: str) -> Match | None:
    """Return the column of this kind of sheet that a heading names, or None."""
    plain = conventions.without_conventions(heading[:100].replace("_", " "))
    found = _best_match(normalise_heading(plain), kind)
    if not found:
        # “Central” is a time zone only in a heading for times. “Time (Central Time)” has one too.
        words = normalise_heading(conventions.without_zone(plain)).replace("time time", "time")
        found = _best_match(words, kind)
        if not (found and conventions.CONVENTIONS["time_zone"].applies_to(found.column)):
            return None
    # If a sheet gives a value twice, the one that needs no conversion is taken.
    stated = conventions.stated_in_heading(heading)
    needs_conversion = stated.get("datum") == "nad27" or stated.get("time_zone", LOCAL) != LOCAL
    is_sexagesimal = "dms" in heading.lower()
    return found._replace(score=found.score - 2 * needs_conversion - is_sexagesimal)


def _best_match(words: str, kind: str) -> Match | None:
    columns = layout_of(kind).columns
    best = max(columns, key=lambda each: each.match_score(words))
    if score := best.match_score(words):
        return Match(best.name, score)
    if numbered := _NUMBERED.fullmatch(words):
        base = numbered[1] or numbered[2]
        for column in columns:
            if column.may_repeat and (score := column.match_score(base)):
                return Match(column.name, score, is_numbered=True)
    return None
