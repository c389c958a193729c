"""The editions of the rule that an administrator can run."""

from protection.devices import DeviceClass
from protection.editions.edition_2010 import EDITION_2010
from protection.editions.edition_2019 import EDITION_2019
from protection.editions.figures import Edition, KeyholeLimits
from protection.editions.terms import Farthest, Separation

EDITIONS: dict[str, Edition] = {each.name: each for each in (EDITION_2010, EDITION_2019)}
DEFAULT_EDITION = EDITION_2010
# Zones are indexed to the widest distances of any edition, so that one index serves them all.
_BY_EDITION = [edition.farthest for edition in EDITIONS.values()]
FARTHEST = Farthest(*(max(distances) for distances in zip(*_BY_EDITION, strict=True)))

__all__ = [
    "DEFAULT_EDITION",
    "EDITIONS",
    "EDITION_2010",
    "EDITION_2019",
    "FARTHEST",
    "DeviceClass",
    "Edition",
    "KeyholeLimits",
    "Separation",
]
