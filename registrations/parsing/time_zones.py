"""Parse a time zone as people, Windows and calendar programs name it."""

import re
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

from registrations.parsing.text import UnreadableError, in_plain_characters, quoted

# Each zone's usual name, its name in the time zone database, and its other spellings. People write
# EST all year round, so an abbreviation means the region's clock and not a fixed offset.
_ZONES = {
    "Eastern": ("America/New_York", "e[sd]?t|east coast|new york"),
    "Central": ("America/Chicago", "c[sd]?t"),
    "Mountain": ("America/Denver", "m[sd]?t"),
    "Arizona": ("America/Phoenix", "az|us mountain"),
    "Pacific": ("America/Los_Angeles", "p[sd]?t|west coast"),
    "Alaska": ("America/Anchorage", "alaskan|ak[sd]?t"),
    "Hawaii": ("Pacific/Honolulu", "hawaiian|ha?s?t"),
    "Atlantic": ("America/Puerto_Rico", "ast"),
    "Chamorro": ("Pacific/Guam", "chst"),
    "Samoa": ("Pacific/Pago_Pago", "sst"),
    "UTC": ("UTC", "gmt|zulu|z|coordinated universal"),
}
ZONE_NAMES = tuple(_ZONES)
LOCAL = "local"
# This matches a zone's name or abbreviation. Use it without regard to case.
ZONE_PATTERN = "|".join(f"{name}|{others}" for name, (_, others) in _ZONES.items())

_FILLER = re.compile(
    r"\(?us (&|and) canada\)?|\bus/|tzone://microsoft/|"
    r"\b(standard|daylight|savings?|prevailing|time|zone)\b|[()]"
)
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-]) ?(\d\d?)(?:[:.]?00)?")
# Windows begins a zone's label with its offset: (UTC-05:00) Eastern Time (US & Canada).
_LABEL_OFFSET = re.compile(r"^\((?:utc|gmt)[^)]*\) *(?=\w)")


@lru_cache(maxsize=1024)
def read_zone_name(typed: str) -> str:
    """Return one of `ZONE_NAMES`, or `LOCAL`, or a name from the time zone database."""
    plain = " ".join(in_plain_characters(typed[:200]).lower().split())
    label = _LABEL_OFFSET.sub("", plain)
    words = " ".join(_FILLER.sub(" ", label).split())
    for name, (_, others) in _ZONES.items():
        if re.fullmatch(f"{name}|{others}", words, re.IGNORECASE):
            return name
    if words in (LOCAL, "site", "venue"):
        return LOCAL
    if offset := _OFFSET.fullmatch(words):
        # The database's names for fixed offsets have the opposite sign.
        words = f"etc/gmt{-int(offset[1] + offset[2]):+d}"
    # Such a label may list several cities.
    for city in words.split(", ") if label != plain else [words]:
        if key := _database_names().get(city.replace(" ", "_")):
            return key
    raise UnreadableError(
        f"{quoted(typed)} is not a known time zone. Give one such as Eastern or America/Denver."
    )


def zone_named(name: str, site_zone: ZoneInfo) -> ZoneInfo:
    """Return the zone for a result of `read_zone_name`, as it is meant at a site."""
    # Arizona keeps Mountain time too, but does not change its clocks.
    if name == LOCAL or (name == "Mountain" and site_zone.key == "America/Phoenix"):
        return site_zone
    return ZoneInfo(_ZONES[name][0] if name in _ZONES else name)


@cache
def _database_names() -> dict[str, str]:
    """Return the database's zones by their names in lower case, and by their cities alone."""
    keys = sorted(key for key in available_timezones() if "/" in key)
    cities = {key.rpartition("/")[2].lower(): key for key in keys if not key.startswith("Etc/")}
    return cities | {key.lower(): key for key in keys}
