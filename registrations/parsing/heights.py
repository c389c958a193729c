"""Parse an antenna's height, in meters or in feet."""

import re

from registrations.parsing.text import UnreadableError, quoted

METRES_IN = {"m": 1, "ft": 0.3048}

_UNITS = {"m": r"m|mtrs?|meters?|metres?|metric", "ft": r"ft|feet|foot|imperial|['′’]"}
_HEIGHT = re.compile(
    r"(?P<number>-?(?:\d{1,9}(?:\.\d*|,\d{1,2})?|\.\d+)(?:e\+0\d)?)[ -]?(?P<unit>[a-z]+|['′’])?\.?"
    r"(?:[ -]*(?P<inches>\d\d?) ?(?:in\.?|inch(?:es)?|[\"″”]|''))?",
    re.ASCII,
)
_ABOVE_GROUND = re.compile(r" ?\(?(agl|above (the )?ground( level)?)\)?$")


def read_unit(typed: str) -> str:
    """Return "m" or "ft"."""
    plain = _ABOVE_GROUND.sub("", typed.lower()).strip(" .()")
    for unit, spellings in _UNITS.items():
        if re.fullmatch(spellings, plain):
            return unit
    raise UnreadableError(f"{quoted(typed)} is not a unit of height. Write m or ft.")


def read_height(typed: str) -> tuple[float, str | None]:
    """Return a height's number, and its unit if the text has one."""
    found = _HEIGHT.fullmatch(_ABOVE_GROUND.sub("", " ".join(typed.lower().split())))
    unit = read_unit(found["unit"]) if found and found["unit"] else None
    if not found or (found["inches"] and unit != "ft"):
        raise UnreadableError(
            f"{quoted(typed)} is not a height above ground, such as 12.5 m or 40 ft."
        )
    return float(found["number"].replace(",", ".")) + int(found["inches"] or 0) / 12, unit
