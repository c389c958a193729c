"""The columns that several kinds of sheet share, and the headings that people give them."""

import re
import unicodedata
from typing import NamedTuple

from registrations.filings.fields import EMAIL_PRIVACY


class Column(NamedTuple):
    """One column that a sheet may have, and the headings by which it is recognised."""

    name: str
    # The help text, for the upload page and the template.
    about: str
    # Regular expressions for a normalised heading. If two headings match one column, a match of
    # `pattern` wins over a match of `weak_pattern`.
    pattern: str
    weak_pattern: str = ""
    required: bool = False
    # This is False for a column that holds a part of another, or is an alternative to it.
    in_template: bool = True

    def match_score(self, heading: str) -> int:
        """Return 2 if a normalised heading matches, 1 if it matches weakly, and 0 otherwise."""
        if re.fullmatch(self.pattern, heading):
            return 2
        if self.weak_pattern and re.fullmatch(self.weak_pattern, heading):
            return 1
        return 0


# Each regular expression, and the standard word that replaces it in a heading.
_SPELLINGS = {
    "lat": "latitude",
    "lon|long|lng": "longitude",
    "ch|chan|chnl": "channel",
    "chs": "channels",
    "call ?signs?|call letters|calls?": "call",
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
    "feet": "ft",
    # These words do not help to identify a column, so they are dropped.
    "the|of|in|for|s|tv|numbers?|no|num|nr|optional|required|local|mhz|gps|decimal|dec|dd|dms|"
    "deg(rees?)?|nad ?83|wgs ?84": "",
}
_SITE = r"((site|head ?end|antenna|tower|received( site)?|receiver|location|venue|device) )?"
_CONTACT = r"((technical|primary|business|work|office) )?(contact (person )?)?"


def normalise_heading(heading: str) -> str:
    """Reduce a heading to lower-case standard words: “Lat (NAD83)” becomes “latitude”."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading[:100]))
    words = " ".join(re.findall(r"[a-z0-9]+", text.casefold()))
    for spellings, word in _SPELLINGS.items():
        words = re.sub(rf"\b({spellings})\b", word, words)
    return " ".join(words.split())


def coordinate_columns(prefix: str = "", *, required: bool = True) -> list[Column]:
    """Return the columns of a position.

    Each coordinate may be spread over columns for degrees, minutes, seconds and a compass letter,
    or one column may hold both coordinates.
    """
    words = f"{prefix} " if prefix else _SITE
    name = f"{prefix}_" if prefix else ""
    introduction = f"The {prefix}'s position. " if prefix else ""
    parts = {"minutes": "minutes", "seconds": "seconds", "letter": "dir(ection)?|hemisphere|e w"}
    columns = []
    for axis, example in (
        ("latitude", "38.89768 or 38 53 51.6 N"),
        ("longitude", "-77.03653 or 77 2 11.5 W"),
    ):
        about = f"{introduction}NAD 83 or GPS, within 50 m: {example}"
        columns.append(
            Column(name + axis, about, words + axis, f"{words}{axis} (n|w|north|west)", required)
        )
        columns += [
            Column(f"{name}{axis}_{part}", "", f"{words}{axis} ({each})", in_template=False)
            for part, each in parts.items()
        ]
    pair = f"{words}(coordinates|coords|position|latitude (and )?longitude)"
    return [*columns, Column(f"{name}position", "", pair, in_template=False)]


CONTACT = [
    Column(
        "owner",
        "The company or person responsible",
        "owner( name)?",
        "((cable|mvpd|owner) )?(company|operator|organization|licensee|business|mso|mvpd)( name)?",
        required=True,
    ),
    Column(
        "contact_name",
        "Whom to call about it",
        f"{_CONTACT}(contact( person)?( name)?|name contact)",
        "name|person|(chief )?engineer|poc|point contact",
        required=True,
    ),
    Column(
        "address",
        "Street, city, state and ZIP code. Those may have columns of their own",
        "((contact|mailing|postal|owner|company) )?address",
        f"{_CONTACT}(street( address)?|address( line)? 1)",
        required=True,
    ),
    Column("street_2", "", "address( line)? 2|suite", in_template=False),
    Column("city", "", f"{_CONTACT}(city|town)", in_template=False),
    Column("state", "", f"{_CONTACT}(state|st)", in_template=False),
    Column("zip", "", f"{_CONTACT}(zip|postal|post) ?(code|4)?", in_template=False),
    Column("phone", "With its area code", f"{_CONTACT}phone( phone)?", required=True),
    Column(
        "email",
        EMAIL_PRIVACY.removesuffix("."),
        f"{_CONTACT}(email|mail)( address)?",
    ),
]
_RECEIVED = "(received|input|source|parent|primary|originating|off air)"
RECEIVED_CALL_SIGN = Column(
    "received_call_sign",
    "The station that is received over the air",
    f"{_RECEIVED} (station|call|station call)|(station|call|station call|call station) received",
    "(broadcast )?station( call)?|call",
    required=True,
)
RECEIVED_CHANNEL = Column(
    "channel",
    "Its broadcast (RF) channel. If empty, it is looked up",
    f"({_RECEIVED} )?(rf|physical|broadcast|actual|ota)( rf)?( channel)?|"
    f"{_RECEIVED} channel|channel (rf|received)",
    "(station )?channel",
)
WAIVER = [
    Column(
        "waiver_commenced",
        "Only beyond 80 km: when the site began to operate",
        "(waiver )?commenced",
    ),
    Column(
        "waiver_justification",
        "Only beyond 80 km: why it needs a waiver",
        "(waiver )?justification",
    ),
]
SCHEDULE = [
    Column(
        "start",
        "Local time at the site: 2027-03-05 19:30",
        "(starts?|begins?|from)( date| date time)?",
        "date",
        required=True,
    ),
    Column("start_time", "", "(start|begin) time", in_template=False),
    Column(
        "end",
        "Local time. A time with no date is the next such time after the start",
        "(ends?|finish|stop|to)( date| date time)?",
        required=True,
    ),
    Column("end_time", "", "(end|finish|stop) time", in_template=False),
    Column(
        "repeat",
        "Daily, weekly, or a rule: FREQ=WEEKLY;BYDAY=FR,SA",
        "repeats?( rule)?|rrule|recurrence",
    ),
    Column("last_day", "The last day on which it repeats", "last (day|date)|(repeat )?until"),
    Column(
        "dates_left_out",
        "Dates on which it does not repeat, between semicolons",
        "(dates )?left out|exdates|except|dark (days|dates)",
    ),
]
PLACES = [
    *coordinate_columns(required=False),
    Column("points", "In place of one position: several, between semicolons", "points|positions"),
    Column(
        "areas",
        "Or the corners of areas, four each, between semicolons",
        "areas?|quadrilaterals?|corners",
    ),
]
CHANNELS = [
    Column("channels", "Such as 21, 23-25", "(rf )?channels?"),
    Column("frequencies", "In MHz, besides or in place of channels", "frequencies"),
]
