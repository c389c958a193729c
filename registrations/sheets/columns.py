"""The columns that several kinds of sheet share, and the headings that people give them."""

import re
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
    # A required column may be absent if the sheet has one of these.
    alternatives: tuple[str, ...] = ()
    # Whether a sheet may have several, as in “Station 1” and “Station 2”.
    may_repeat: bool = False

    @property
    def label(self) -> str:
        return _LABELS.get(self.name) or self.name.replace("_", " ").capitalize()

    def match_score(self, heading: str) -> int:
        """Return 2 if a normalised heading matches, 1 if it matches weakly, and 0 otherwise."""
        if re.fullmatch(self.pattern, heading):
            return 2
        if self.weak_pattern and re.fullmatch(self.weak_pattern, heading):
            return 1
        return 0


_LABELS = {
    "fcc_id": "FCC ID",
    "zip": "Contact's ZIP code",
    "address": "Contact's address",
    "street_2": "Contact's address, second line",
    "city": "Contact's city",
    "state": "Contact's state",
    "position": "Latitude and longitude together",
    "height_m": "Antenna height",
    "height_ft": "Antenna height in feet",
    "start_half": "Start's AM or PM",
    "end_half": "End's AM or PM",
}
_SITE = r"((site|head ?end|antenna|tower|received( site)?|receiver|location|venue|device) )?"
_CONTACT = r"((technical|primary|business|work|office) )?(contact (person )?)?"
_ADDRESSEE = rf"({_CONTACT}|(mailing|company|owner) )"


def coordinate_columns(prefix: str = "", *, required: bool = True) -> list[Column]:
    """Return the columns of a position.

    Each coordinate may be spread over columns for degrees, minutes, seconds and a compass letter,
    or one column may hold both coordinates.
    """
    words = f"{prefix} " if prefix else _SITE
    name = f"{prefix}_" if prefix else ""
    introduction = f"The {prefix}'s position. " if prefix else ""
    columns = []
    for axis, example, side, letters in (
        ("latitude", "38.89768 or 38 53 51.6 N", "n|north", "n s|ns"),
        ("longitude", "-77.03653 or 77 2 11.5 W", "w|west|e|east", "e w|ew|w e"),
    ):
        columns.append(
            Column(
                name + axis,
                f"{introduction}NAD 83 or GPS, within 50 m: {example}",
                f"{words}{axis}( d)?",
                f"{words}({axis} ({side})|({side}) {axis})",
                required,
                alternatives=(f"{name}position",),
            )
        )
        parts = {
            "minutes": f"{axis} (minutes|m)",
            "seconds": f"{axis} (seconds|s)",
            "letter": f"{axis} (dir(ection)?|hem(isphere)?)|({axis} )?({letters})",
        }
        columns += [
            Column(f"{name}{axis}_{part}", "", f"{words}({each})", in_template=False)
            for part, each in parts.items()
        ]
    pair = f"{words}(coordinates|coords|position|latitude (and )?longitude)"
    return [*columns, Column(f"{name}position", "", pair, in_template=False)]


SITE_NAME = Column(
    "site_name",
    "Your name for the place",
    "((received )?site|head ?end|hub|tower|location|system) name|head ?end( site)?",
    "(received )?site|hub|tower|location|(site|head ?end) id|he( name)?|"
    "(facility|community)( name)?",
)
DATUM = Column(
    "datum",
    "",
    "((horizontal|geodetic|map|coordinates?) )?datum|(coordinates?|coords?) (sys(tem)?|reference)|"
    "crs|epsg( code)?|srid",
    in_template=False,
)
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
        f"{_ADDRESSEE}(street( address)?|address( line)? 1)",
        required=True,
    ),
    Column("street_2", "", f"{_ADDRESSEE}(address( line)? 2|suite)", in_template=False),
    Column("city", "", f"{_ADDRESSEE}(city( (state|st)( zip)?)?|town)", in_template=False),
    Column("state", "", f"{_ADDRESSEE}(state|st)", in_template=False),
    Column("zip", "", f"{_ADDRESSEE}(zip|postal|post) ?(code|4)?", in_template=False),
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
    "The station that is received over the air, or several",
    f"{_RECEIVED} (station|call|station call)|(station|call|station call|call station) received",
    "(broadcast )?station( call)?|call",
    required=True,
    may_repeat=True,
)
RECEIVED_CHANNEL = Column(
    "channel",
    "Its broadcast (RF) channel. If empty, it is looked up",
    f"({_RECEIVED} )?(rf|physical|broadcast|actual|ota)( rf)?( channel)?|"
    f"{_RECEIVED} channel|channel (rf|received)",
    "(station )?channels?",
    may_repeat=True,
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
        "(starts?|begins?|from)( date| date time)?|first (day|date)",
        "date (and )?time|when",
        required=True,
        alternatives=("start_time", "date"),
    ),
    Column("date", "", "((event|show|performance) )?dates?", in_template=False),
    Column(
        "start_time",
        "",
        "(start|begin) time|time from",
        "((show|event) )?times?",
        in_template=False,
    ),
    Column("start_half", "", "start am pm", in_template=False),
    Column(
        "end",
        "Local time. A time with no date is the next such time after the start",
        "(ends?|finish|stop|to)( date| date time)?",
        required=True,
        # A start's time may be a range, which has the end too.
        alternatives=("end_time", "duration", "start_time"),
    ),
    Column("end_time", "", "(end|finish|stop) time|time to", in_template=False),
    Column("end_half", "", "end am pm", in_template=False),
    Column("duration", "", "(duration|length)( (hours|hrs|h|minutes))?", in_template=False),
    Column(
        "time_zone",
        "",
        "((start|end) )?(time ?zone|tz)|(utc|gmt) offset",
        in_template=False,
        may_repeat=True,
    ),
    Column(
        "repeat",
        "Such as Weekly, or Fri, Sat, or a rule: FREQ=WEEKLY;BYDAY=FR,SA",
        "(repeats?|recurrence)( rule| pattern)?|rrule|recurring|recurs|repeating|how often",
    ),
    Column(
        "repeat_days",
        "",
        "days week|(repeat|week) ?days|repeats? on",
        "days?|day week",
        in_template=False,
    ),
    Column(
        "last_day",
        "The last day on which it repeats",
        "last (day|date)|(repeats? )?(until|through|thru)|(repeat|recurrence) ends?( date)?|"
        "ends on|closing( date| night)?",
    ),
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
FREQUENCIES = Column(
    "frequencies",
    "Such as 518.200 or 470-494 MHz, besides or in place of channels",
    "((mic|microphone|rf) )?frequencies( (list|ranges?|used))?",
    may_repeat=True,
)
CHANNELS = [
    Column("channels", "Such as 21, 23-25", "(rf )?channels?", may_repeat=True),
    FREQUENCIES,
]
